"""The first step: fitting one model on one fold, and asking it for all that the metrics need."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.arrays import Floats
from .._data.cohort import sort_target
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .._models.fitting import fit_copy, is_model, takes_kernel
from .._models.responses import Predictor
from .study import Study


class Failure(NamedTuple):
    """What a user's model raised. It is reported, and the other models go on."""

    error: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


#: For each metric, one model's output on one fold's test rows.
Outputs: TypeAlias = dict[Any, Floats | Failure]


def times_asked(study: Study, fold: int) -> dict[Any, Floats]:
    """Return when each metric reads the models on a fold, unless the fold has no case for it."""
    test = study.splits[fold].test
    cohort, asked = sort_target(study.target.take(test), study.weights(test)), {}
    for metric, scorer in study.scorers.items():
        try:
            asked[metric] = scorer.times_asked(cohort)
        except NotEstimableError:
            continue
    return asked


def predict_fold(study: Study, task: tuple[Any, int, dict[Any, Floats]]) -> Outputs:
    name, fold, asked = task
    test = study.splits[fold].test
    if not is_model(study.models[name]):
        return dict.fromkeys(asked, study.models[name][test])
    if not asked:
        return {}
    try:
        model, X = _fitted(study, name, fold)
    except Exception as error:
        return dict.fromkeys(asked, Failure.of(error))
    predictor = Predictor(model, X, np.unique(np.concatenate(list(asked.values()))))
    outputs: Outputs = {}
    for metric, times in asked.items():
        try:
            outputs[metric] = study.scorers[metric].ask(predictor, times, study.target)
        except Exception as error:
            outputs[metric] = Failure.of(error)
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
