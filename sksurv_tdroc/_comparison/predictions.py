"""Each model, fitted once to each split and asked once for all that the question needs."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.cohort import sort_target
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .._model_selection.scorer_base import Scorer
from .._models.fitting import fit_copy, takes_kernel
from .._models.responses import NoRisksError, Predictor
from .._parallel import run_tasks
from .._report.findings import COLUMNS
from .._report.views import stacked
from .designs.design import Design, Part
from .question import Output
from .ready import NoRisks, Ready


class Failure(NamedTuple):
    """What a user's model raised. It is reported, and the other models go on."""

    error: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


#: One model's answers on one split's test rows, for each of the question's readers.
Answers: TypeAlias = dict[Any, Floats | Failure | NoRisks]


class Predictions:
    def __init__(self, design: Design) -> None:
        self.design, study, settings = design, design.study, design.settings
        #: For each split, the times at which each reader asks the models.
        self.times = {split: _times_asked(design, split) for split in range(len(design.splits))}
        tasks = [(m, split, times) for split, times in self.times.items() for m in study.models]
        answers = run_tasks(
            _predict,
            design,
            tasks,
            n_jobs=settings.n_jobs,
            progress=settings.progress,
            label="Models and folds",
        )
        self._answers = {task[:2]: own for task, own in zip(tasks, answers, strict=True)}

    def _of_kind(self, kind: type) -> Iterator[tuple[Any, Any, int, Any]]:
        for (model, split), answers in self._answers.items():
            yield from ((key, model, split, a) for key, a in answers.items() if isinstance(a, kind))

    def failures(self) -> list[tuple[Any, Any, int, str]]:
        """List the reader, model, split and error of each."""
        return [(*where, failure.error) for *where, failure in self._of_kind(Failure)]  # type: ignore[misc]

    def without_risks(self) -> dict[Any, str]:
        """Give the reason for each model that had no risks when it was asked."""
        return {model: answer.reason for _, model, _, answer in self._of_kind(NoRisks)}

    def values(self, model: Any, reader: Any, part: Part) -> Floats | None:
        """Return a model's output on a part's rows, if it gave one for all of them."""
        found = [self._answers[model, split].get(reader) for split in part]
        if reader is Output.RISKS:
            found = [own.some if isinstance(own, NoRisks) else own for own in found]
        arrays = [own for own in found if isinstance(own, np.ndarray)]
        if len(arrays) < len(part) or len({own.shape[1:] for own in arrays}) > 1:
            return None
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    def columns(self, model: Any, reader: Any, part: Part) -> Floats | None:
        """Return the same with a column for each of the question's times."""
        values, times = self.values(model, reader, part), self.design.study.question.times
        shape = len(self.design.rows(part)), 1 if times is None else len(times)
        if values is None or values.shape not in (shape, shape[:1], (shape[0], 1)):
            return None
        return np.broadcast_to(values.reshape(len(values), -1), shape)

    def frame(self) -> pd.DataFrame:
        design, question, blocks = self.design, self.design.study.question, []
        (part,) = design.parts(pooled=True)
        times = np.array([np.nan]) if question.times is None else question.times
        folds = np.repeat(
            np.array(part, np.int32), [len(design.splits[split].test) for split in part]
        )
        # An answer of one column to a question about several times holds at all of them.
        scored_by = list(question.metrics) if question.times is None else [Output.SCORES]
        for model in design.study.models:
            scores = (self.columns(model, reader, part) for reader in scored_by)
            found = {"score": next((own for own in scores if own is not None), None)}
            found["risk"] = self.columns(model, Output.RISKS, part)
            columns = {name: values for name, values in found.items() if values is not None}
            for place in np.unique(times, return_index=True)[1] if columns else ():
                block = {"model": model, "row": design.rows(part), "fold": folds}
                block["time"] = np.full(len(folds), times[place])
                blocks.append(block | {name: values[:, place] for name, values in columns.items()})
        return stacked(blocks, ["model"], COLUMNS["predictions"][1:])


def _times_asked(design: Design, split: int) -> dict[Any, Floats]:
    """A reader for which the test rows have no case is left out."""
    study, test = design.study, design.splits[split].test
    cohort, asked = sort_target(study.target.take(test), study.weights(test)), {}
    for reader, scorer in study.question.readers.items():
        with suppress(NotEstimableError):
            asked[reader] = scorer.times_asked(cohort)
    return asked


def _predict(design: Design, task: tuple[Any, int, dict[Any, Floats]]) -> Answers:
    name, split, asked = task
    study, (train, test) = design.study, design.splits[split]
    model, readers = study.models[name], study.question.readers

    def answers(ask: Callable[[Scorer, Floats], Floats | NoRisks]) -> Answers:
        found: Answers = {}
        for reader, times in asked.items():
            try:
                found[reader] = ask(readers[reader], times)
            except NoRisksError as error:
                found[reader] = NoRisks(str(error))
            except Exception as error:
                found[reader] = Failure.of(error)
        return found

    if isinstance(model, Ready) or not asked:
        return answers(lambda scorer, times: model.columns_for(scorer, test))
    try:
        X = design.covariates(test)
        if name in design.trained:
            X_train = design.covariates(train)
            if takes_kernel(model):
                X_train, X = (np.asarray(kernel)[:, train] for kernel in (X_train, X))
            target, y = study.target.take(train), take_rows(study.y, train)
            model = fit_copy(model, X_train, target, y, study.kept_together(train))
        predictor = Predictor(model, X, np.hstack([*asked.values()]))
    except Exception as error:
        return dict.fromkeys(asked, Failure.of(error))
    return answers(lambda scorer, times: scorer.ask(predictor, times, study.target))
