"""Each model, fitted once to each split and asked once for all that the question needs."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.cohort import sort_target
from .._data.messages import Caveat, NotEstimableError, held_back, warn
from .._data.rows import take_rows
from .._data.warning_classes import ModelWarning
from .._model_selection.landmark_risks import Outcomes
from .._model_selection.scorer_base import Scorer
from .._models.convergence import convergence_as_caveats, listening
from .._models.fitting import fit_copy, takes_kernel
from .._models.inner_folds import parts_that_name_rows
from .._models.responses import NoRisksError, Predictor
from .._parallel import run_tasks
from .._report.findings import COLUMNS
from .._table.views import stacked
from .designs.design import Design, Part
from .fitting.given import NoRisks, Ready
from .question import Horizon, Output, landmarks_of


class Failure(NamedTuple):
    """What a user's model raised. It is reported, and the other models go on."""

    error: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


#: One model's answers on one split's test rows, for each of the question's readers.
Answers: TypeAlias = dict[Any, Floats | Failure | NoRisks]


@dataclass(frozen=True)
class Predictions:
    design: Design
    #: For each split, the times at which each reader asks the models.
    times: list[dict[Any, Floats]]
    #: By model and split.
    answers: dict[tuple[Any, int], Answers]
    #: What the design's other fit of each trained model gives on the same rows, if it has one.
    other: "Predictions | None" = None
    #: Our warnings from fitting and asking, each with its model. `Refits` adds its own.
    warnings: list[tuple[Any, Caveat]] = field(default_factory=list)

    def _of_kind(self, kind: type) -> Iterator[tuple[Any, Any, int, Any]]:
        for (model, split), answers in self.answers.items():
            yield from ((key, model, split, a) for key, a in answers.items() if isinstance(a, kind))

    def failures(self) -> list[tuple[Any, Any, int, str]]:
        """List the reader, model, split and error of each."""
        return [(*where, failure.error) for *where, failure in self._of_kind(Failure)]  # type: ignore[misc]

    def without_risks(self) -> dict[Any, str]:
        """Give the reason for each model that had no risks when it was asked."""
        return {model: answer.reason for _, model, _, answer in self._of_kind(NoRisks)}

    def values(self, model: Any, reader: Any, part: Part) -> Floats | None:
        """Return a model's output on a part's rows, if it gave one for all of them."""
        found = [self.answers[model, split].get(reader) for split in part]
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

    def score(self, model: Any, part: Part) -> Floats | None:
        """Return the ranking at the last horizon; without horizons, the first metric's last."""
        question = self.design.study.question
        if question.times is not None:
            columns = self.columns(model, Output.SCORES, part)
            return None if columns is None else columns[:, question.last.place]
        found = (self.values(model, metric, part) for metric in question.metrics)
        return next((own.reshape(len(own), -1)[:, -1] for own in found if own is not None), None)

    def frame(self) -> pd.DataFrame:
        design, question, blocks = self.design, self.design.study.question, []
        part, horizons = design.whole, sorted(question.horizons, key=lambda own: own.time)
        slides = len({horizon.landmark for horizon in horizons}) > 1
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
            for place, time, landmark in (horizons or [Horizon(0, np.nan, None)]) * bool(columns):
                block = {"model": model, "row": design.rows(part), "fold": folds}
                block["time"] = np.full(len(folds), time)
                block["landmark"] = np.full(len(folds), landmark, dtype=float)
                blocks.append(block | {name: values[:, place] for name, values in columns.items()})
        return stacked(blocks, ["model"], COLUMNS["predictions"][1:] + ["landmark"] * slides)


def predict_all(design: Design) -> Predictions:
    settings = design.settings
    times = [_times_asked(design, split) for split in design.whole]
    tasks = [(model, split) for split in design.whole for model in design.study.models]
    options = {"n_jobs": settings.n_jobs, "progress": settings.progress}
    with listening():
        found = run_tasks(_predict, (design, times), tasks, **options, label="Models and folds")
    own, said = {}, []
    other: dict[tuple[Any, int], Answers] = {}
    for (model, split), (answers, held) in zip(tasks, found, strict=True):
        own[model, split] = answers.pop(split)
        other |= {(model, scored): theirs for scored, theirs in answers.items()}
        said += [(model, caveat) for caveat in held]
    return Predictions(
        design, times, own, Predictions(design, times, other) if other else None, said
    )


def _times_asked(design: Design, split: int) -> dict[Any, Floats]:
    """A reader for which the test rows have no case is left out."""
    study, test = design.study, design.splits[split].test
    cohort, asked = sort_target(study.target.take(test), study.weights(test)), {}
    for reader, scorer in study.question.readers.items():
        with suppress(NotEstimableError):
            asked[reader] = scorer.times_asked(cohort)
    return asked


def _predict(
    shared: tuple[Design, list[dict[Any, Floats]]], task: tuple[Any, int]
) -> tuple[dict[int, Answers], list[Caveat]]:
    """Fit one model on one split, and predict its test rows.

    Also predict the test rows of any split for which the design wants this as a second fit, from
    which the adaptive correction measures instability.
    """
    (design, times), (name, split) = shared, task
    others = [k for k in design.whole if design.other_fit(k) == split and name in design.trained]
    with held_back(Warning) as held:
        is_needed = any(times[k] for k in (split, *others))
        model = fit(design, name, split) if is_needed else None
        answers = {split: ask(design, model, split, times[split])}
    with held_back(Warning):
        return answers | {k: ask(design, model, k, times[k]) for k in others}, held


def fit(design: Design, name: Any, split: int, counts: Ints | None = None) -> Any:
    """Return the model for a split, or its Failure. `counts` repeats the training rows."""
    study, train = design.study, design.splits[split].train
    if name not in design.trained:
        return study.models[name]
    try:
        model, X, y = study.models[name], design.covariates(train), take_rows(study.y, train)
        rows = None if counts is None else np.repeat(np.arange(len(train)), counts[train])
        if takes_kernel(model):
            X = np.asarray(X)[:, train if rows is None else train[rows]]
        weight = None if study.fit_weight is None else study.fit_weight[train]
        target, groups = study.target.take(train), study.kept_together(train)
        with convergence_as_caveats("the model"):
            fitted = fit_copy(model, X, target, y, groups, weight=weight, rows=rows)
        if len(design.splits) > 1 and (parts := parts_that_name_rows(model)):
            warn(
                f"The folds of {parts[0]} name rows by their positions, which stand for other "
                f"rows in each {design.part_word}. Give it a number of folds, or a splitter such "
                "as cv=SurvivalKFold().",
                ModelWarning,
            )
    except Exception as error:
        return Failure.of(error)
    return (
        _OnKernel(fitted, train if rows is None else train[rows]) if takes_kernel(model) else fitted
    )


class _OnKernel(NamedTuple):
    """A model whose X has a column for each of its training rows."""

    model: Any
    columns: Ints


def ask(design: Design, model: Any, split: int, asked: dict[Any, Floats]) -> Answers:
    """Return a fitted or ready model's answers on a split's test rows."""
    study, test = design.study, design.splits[split].test

    def answers(read: Callable[[Scorer, Floats], Floats | NoRisks]) -> Answers:
        found: Answers = {}
        for reader, times in asked.items():
            try:
                found[reader] = read(study.question.readers[reader], times)
            except NoRisksError as error:
                found[reader] = NoRisks(str(error))
            except Exception as error:
                found[reader] = Failure.of(error)
        return found

    if isinstance(model, Failure):
        return dict.fromkeys(asked, model)
    if isinstance(model, Ready) or not asked:
        return answers(lambda scorer, times: model.columns_for(scorer, test))
    try:
        X = design.covariates(test)
        if isinstance(model, _OnKernel):
            model, X = model.model, np.asarray(X)[:, model.columns]
        starts = [landmarks_of(study.question.readers[reader]) for reader in asked]
        ahead = np.hstack([*asked.values(), *(own for own in starts if own is not None)])
        predictor = Predictor(model, X, ahead[ahead >= 0])
    except Exception as error:
        return dict.fromkeys(asked, Failure.of(error))
    entry = None if study.target.entry is None else study.target.entry[test]
    return answers(
        lambda scorer, times: scorer.ask(predictor, times, Outcomes(study.causes, entry))
    )
