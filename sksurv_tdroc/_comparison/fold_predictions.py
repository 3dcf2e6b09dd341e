"""The first step: fitting one model on one fold, and asking it for all that the metrics need."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.arrays import Floats
from .._data.cohort import sort_target
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .._model_selection.scorer_base import Scorer
from .._models.fitting import fit_copy, takes_kernel
from .._models.responses import NoRisksError, Predictor
from .ready import Ready
from .study import Study


class Failure(NamedTuple):
    """What a user's model raised. It is reported, and the other models go on."""

    error: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


class NoRisks(NamedTuple):
    """The answer of a model that only ranks, when it is asked for risks. It is no failure."""

    reason: str


#: For each metric or probe, one model's output on one fold's test rows.
Outputs: TypeAlias = dict[Any, Floats | Failure | NoRisks]


def times_asked(study: Study, fold: int) -> dict[Any, Floats]:
    """Return when each metric reads the models on a fold, unless the fold has no case for it."""
    test = study.splits[fold].test
    cohort, asked = sort_target(study.target.take(test), study.weights(test)), {}
    for metric, scorer in study.questions.items():
        try:
            asked[metric] = scorer.times_asked(cohort)
        except NotEstimableError:
            continue
    return asked


def predict_fold(study: Study, task: tuple[Any, int, dict[Any, Floats]]) -> Outputs:
    name, fold, asked = task
    model, test = study.models[name], study.splits[fold].test
    if isinstance(model, Ready):
        return _answers(study, asked, lambda scorer, times: model.columns_for(scorer)[test])
    if not asked:
        return {}
    try:
        predictor = Predictor(*_fitted(study, name, fold), np.unique(np.hstack([*asked.values()])))
    except Exception as error:
        return dict.fromkeys(asked, Failure.of(error))
    return _answers(study, asked, lambda scorer, times: scorer.ask(predictor, times, study.target))


def _answers(
    study: Study, asked: dict[Any, Floats], ask: Callable[[Scorer, Floats], Floats]
) -> Outputs:
    outputs: Outputs = {}
    for question, times in asked.items():
        try:
            outputs[question] = ask(study.questions[question], times)
        except NoRisksError as error:
            outputs[question] = NoRisks(str(error))
        except Exception as error:
            outputs[question] = Failure.of(error)
    return outputs


def _fitted(study: Study, name: Any, fold: int) -> tuple[Any, Any]:
    """Return the model to test, and the test rows of X as it takes them."""
    model, (train, test) = study.models[name], study.splits[fold]
    if train is None:
        return model, study.X
    X = take_rows(study.X, test)
    if not study.is_trained(name):
        return model, X
    X_train = take_rows(study.X, train)
    if takes_kernel(model):
        X_train, X = (np.asarray(kernel)[:, train] for kernel in (X_train, X))
    target, y = study.target.take(train), take_rows(study.y, train)
    return fit_copy(model, X_train, target, y, study.kept_together(train)), X
