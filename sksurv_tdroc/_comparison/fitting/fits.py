"""Each model, fitted once to each split and read once for all that the question needs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats, Ints
from ..._data.cohort import sort_target
from ..._data.messages import HeldWarning, NotEstimableError, held_back, warn
from ..._data.warning_classes import ModelWarning
from ..._model_selection.landmark_risks import Outcomes
from ..._model_selection.scorer_base import Scorer
from ..._models.convergence import convergence_as_caveats, is_about_convergence
from ..._models.fitting import check_fit_weight, fit_copy, takes_kernel
from ..._models.inner_folds import parts_that_name_rows
from ..._models.responses import NoRisksError, Predictor
from ..._parallel import run_tasks
from ..designs.design import Design
from ..predictions import Failure, NoRisks, Outputs, Predictions
from .given import GivenValues


class _Fit(NamedTuple):
    """A fitted model. One that takes a kernel needs the `columns` of its training rows."""

    model: Any
    columns: Ints | None = None


class _SplitOutcome(NamedTuple):
    """What comes of fitting one model on one split."""

    #: By the number of the split whose test rows were predicted.
    outputs: dict[int, Outputs]
    warnings: list[HeldWarning]


class Fitter:
    """Turns models into predictions. `scorers` says how to read them, for each request."""

    def __init__(
        self, design: Design, models: Mapping[Any, Any], scorers: Mapping[Any, Scorer]
    ) -> None:
        self._design, self._study = design, design.study
        self._models, self._scorers = models, scorers
        if self._study.fit_weight is not None:
            self._check_fit_weight(self._study.fit_weight)
        self._times = [self._times_to_read(split.test) for split in design.splits]

    def predict_all(self) -> Predictions:
        settings = self._study.settings
        tasks = [(model, split) for split in self._design.whole for model in self._models]
        options = {"n_jobs": settings.n_jobs, "progress": settings.progress}
        outcomes = run_tasks(
            Fitter._fit_and_predict, self, tasks, **options, label="Models and folds"
        )
        by_own_fit, by_second_fit, warnings = {}, {}, []
        for (model, split), outcome in zip(tasks, outcomes, strict=True):
            by_own_fit[model, split] = outcome.outputs.pop(split)
            for other_split, outputs in outcome.outputs.items():
                by_second_fit[model, other_split] = outputs
            warnings += [(model, warning) for warning in outcome.warnings]
        return replace(
            self._as_predictions(by_own_fit),
            by_second_fit=self._as_predictions(by_second_fit) if by_second_fit else None,
            warnings=warnings,
        )

    def refit(self, counts: Ints) -> Predictions:
        """Fit the trained models to a resample, and predict the first split's test rows.

        `counts` says how often each row of the study is in the resample.
        """
        outputs, warnings = {}, []
        for name in self._design.trained:
            with held_back(Warning) as held:
                fit = self._fit(name, 0, counts)
            # What a search's scorer says of an inner fold, some resample will say by chance.
            warnings += [
                (name, warning)
                for warning in held
                if warning.category is ModelWarning or is_about_convergence(warning.category)
            ]
            with held_back(Warning):
                outputs[name, 0] = self._predict(fit, 0)
        return replace(self._as_predictions(outputs), warnings=warnings)

    def _as_predictions(self, outputs: dict[tuple[Any, int], Outputs]) -> Predictions:
        return Predictions(
            question=self._study.question,
            splits=self._design.splits,
            provenance=self._design.provenance,
            times=self._times,
            outputs=outputs,
        )

    def _check_fit_weight(self, weight: Floats) -> None:
        if not self._design.trained:
            raise ValueError(
                "fit_weight= is for fitting, and no model is fitted here: all are ready, frozen or "
                "under cv='prefit'. To weight the metrics, pass sample_weight=."
            )
        for name in self._design.trained:
            try:
                check_fit_weight(self._models[name], weight)
            except ValueError as error:
                raise ValueError(f"models[{name!r}] cannot use fit_weight=. {error}") from None

    def _times_to_read(self, test: Ints) -> dict[Any, Floats]:
        """Return the times for each request, leaving out any for which these rows have no case."""
        cohort, times = sort_target(self._study.target.take(test), self._study.weights(test)), {}
        for request, scorer in self._scorers.items():
            with suppress(NotEstimableError):
                times[request] = scorer.times_asked(cohort)
        return times

    def _fit_and_predict(self, task: tuple[Any, int]) -> _SplitOutcome:
        """Fit one model on one split, and predict its test rows.

        Also predict the test rows of any split for which the design wants this as a second fit,
        from which the adaptive correction measures instability.
        """
        (name, split), design = task, self._design
        others = []
        if name in design.trained:
            others = [other for other in design.whole if design.second_fit(other) == split]
        if not any(self._times[number] for number in (split, *others)):
            return _SplitOutcome({number: {} for number in (split, *others)}, [])
        with held_back(Warning) as held:
            fit = self._fit(name, split)
            outputs = {split: self._predict(fit, split)}
        with held_back(Warning):
            outputs |= {other: self._predict(fit, other) for other in others}
        return _SplitOutcome(outputs, held)

    def _fit(self, name: Any, split: int, counts: Ints | None = None) -> _Fit | Failure:
        """Return the model for a split. `counts` says how often to repeat each row of the study."""
        design, study, model = self._design, self._study, self._models[name]
        if name not in design.trained:
            return _Fit(model)
        train = design.splits[split].train
        repeated = None if counts is None else np.repeat(np.arange(len(train)), counts[train])
        try:
            X, columns = design.covariates(train), None
            if takes_kernel(model):
                columns = train if repeated is None else train[repeated]
                X = np.asarray(X)[:, columns]
            target, y = design.training_outcomes(split)
            weight = None if study.fit_weight is None else study.fit_weight[train]
            groups = self._kept_together(train)
            with convergence_as_caveats("the model"):
                fitted = fit_copy(model, X, target, y, groups, weight=weight, rows=repeated)
            if len(design.splits) > 1:
                _warn_if_folds_name_rows(model, "site" if design.site_names else "fold")
        except Exception as error:
            return Failure.of(error)
        return _Fit(fitted, columns)

    def _kept_together(self, rows: Ints) -> Any:
        """Return what a search on these rows must not split: groups, or else repeated subjects."""
        if self._study.groups is not None:
            return np.asarray(self._study.groups)[rows]
        subject = self._study.target.subject
        return None if subject is None or subject.max() + 1 == len(subject) else subject[rows]

    def _predict(self, fit: _Fit | Failure, split: int) -> Outputs:
        """Return a model's output on a split's test rows, for each request."""
        times, test = self._times[split], self._design.splits[split].test
        if isinstance(fit, Failure):
            return dict.fromkeys(times, fit)
        try:
            read = self._reader(fit, test, times)
        except Exception as error:
            return dict.fromkeys(times, Failure.of(error))
        outputs: Outputs = {}
        for request in times:
            try:
                outputs[request] = read(request)
            except NoRisksError as error:
                outputs[request] = NoRisks(str(error))
            except Exception as error:
                outputs[request] = Failure.of(error)
        return outputs

    def _reader(
        self, fit: _Fit, test: Ints, times: Mapping[Any, Floats]
    ) -> Callable[[Any], Floats | NoRisks]:
        """Return a function that answers one request. All requests share the model's curves."""
        study, requests = self._study, self._study.question.requests
        if isinstance(given := fit.model, GivenValues):
            return lambda request: given.read(requests[request], test)
        X = self._design.covariates(test)
        if fit.columns is not None:
            X = np.asarray(X)[:, fit.columns]
        landmarks = [requests[request].landmarks for request in times]
        every_time = np.hstack([[], *times.values(), *(at for at in landmarks if at is not None)])
        predictor = Predictor(fit.model, X, every_time[every_time >= 0])
        entry = None if study.target.entry is None else study.target.entry[test]
        outcomes = Outcomes(study.question.causes, entry)
        return lambda request: self._scorers[request].ask(predictor, times[request], outcomes)


def _warn_if_folds_name_rows(model: Any, part: str) -> None:
    if searches := parts_that_name_rows(model):
        warn(
            f"The folds of {searches[0]} name rows by their positions, which stand for other rows "
            f"in each {part}. Give it a number of folds, or a splitter such as cv=SurvivalKFold().",
            ModelWarning,
        )
