"""Each model, fitted once to each split and read once for all that the question needs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import joblib
import numpy as np

from ..._data.arrays import Floats, Ints
from ..._data.cohort import sort_target
from ..._data.messages import HeldWarning, NotEstimableError, held_back
from ..._data.warning_classes import ModelWarning
from ..._model_selection.landmark_risks import Outcomes
from ..._model_selection.scorer_base import Scorer
from ..._models.choices import Choice, chosen_settings
from ..._models.convergence import convergence_as_caveats, is_about_convergence
from ..._models.fitting import check_fit_weight, fit_copy, is_model, takes_kernel
from ..._models.inner_folds import parts_that_name_rows
from ..._models.quick_cox import NotTheSameFitError, quick_twin
from ..._models.responses import NoRisksError, Predictor
from ..._parallel import run_tasks
from ..designs.design import Design
from ..out_of_fold import OutOfFold
from ..predictions import Failure, NoRisks, Outputs, Predictions
from .given import GivenValues
from .memory import FitMemory, fingerprint
from .stored_fits import StoredFits, as_out_of_fold, matched_fits, positions_of_splits


class _Fit(NamedTuple):
    """A fitted model, or the Failure to fit it, and what fitting warned of."""

    model: Any
    warnings: Sequence[HeldWarning] = ()
    #: The positions of its training rows, if it takes a kernel with a column for each.
    columns: Ints | None = None


class _SplitOutcome(NamedTuple):
    """What comes of fitting one model on one split."""

    #: By the number of the split whose test rows were predicted.
    outputs: dict[int, Outputs]
    warnings: Sequence[HeldWarning] = ()
    choices: Sequence[Choice] = ()
    #: Only if the fits are to be kept. Without that, no worker sends a model back.
    fit: _Fit | None = None


class Fitter:
    """Turns models into predictions.

    `models` holds estimators, fitted models and GivenValues, by name. Those in `out_of_fold` were
    fitted before. `scorers` says how to read a model, for each of the question's requests.
    """

    def __init__(
        self,
        design: Design,
        models: Mapping[Any, Any],
        out_of_fold: Mapping[Any, OutOfFold],
        scorers: Mapping[Any, Scorer],
        *,
        keeps_fits: bool,
        memory: Any,
    ) -> None:
        self._design, self._study = design, design.study
        self._models, self._scorers, self._keeps_fits = dict(models), scorers, keeps_fits
        for name, brought in out_of_fold.items():
            if is_model(models[name]):
                self._models[name] = matched_fits(name, brought, design)
            else:
                positions_of_splits(name, brought, design)  # refuses other splits
        self._to_fit = [name for name in design.trained if name not in out_of_fold]
        self._check_options()
        self._memory = None if memory is None else FitMemory(memory)
        self._keys = {} if memory is None else self._memory_keys()
        self._times = [self._times_to_read(split.test) for split in design.splits]

    def predict_all(self) -> tuple[Predictions, dict[Any, OutOfFold]]:
        """Return the predictions, and if they are to be kept, the fits that this call made."""
        design, settings = self._design, self._study.settings
        tasks = [(model, split) for split in design.whole for model in self._models]
        options = {"n_jobs": settings.n_jobs, "progress": settings.progress}
        finished = run_tasks(
            Fitter._fit_and_predict, self, tasks, **options, label="Models and folds"
        )
        outcomes = dict(zip(tasks, finished, strict=True))
        by_own_fit, by_second_fit = {}, {}
        for (model, split), outcome in outcomes.items():
            by_own_fit[model, split] = outcome.outputs.pop(split)
            for other_split, outputs in outcome.outputs.items():
                by_second_fit[model, other_split] = outputs
        predictions = replace(
            self._as_predictions(by_own_fit),
            by_second_fit=self._as_predictions(by_second_fit) if by_second_fit else None,
            warnings=[(task[0], held) for task in tasks for held in outcomes[task].warnings],
            choices={
                task: outcome.choices for task, outcome in outcomes.items() if outcome.choices
            },
        )
        kept = {}
        for name in self._to_fit:
            fits = [fit for split in design.whole if (fit := outcomes[name, split].fit)]
            if len(fits) == len(design.splits):
                stored = StoredFits([fit.model for fit in fits], [fit.warnings for fit in fits])
                kept[name] = as_out_of_fold(stored, design)
        return predictions, kept

    def refit(self, counts: Ints) -> Predictions:
        """Fit the trained models to a resample, and predict the first split's test rows.

        `counts` says how often each row of the study is in the resample.
        """
        outputs, warnings = {}, []
        for name in self._design.trained:
            fit = self._fit(name, 0, counts)
            # What a search's scorer says of an inner fold, some resample will say by chance.
            warnings += [
                (name, warning)
                for warning in fit.warnings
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

    def _check_options(self) -> None:
        design, weight = self._design, self._study.fit_weight
        nothing_fitted = "no model is fitted here: all are ready, frozen or under cv='prefit'"
        if self._keeps_fits and design.n_refits:
            raise ValueError(
                "return_estimator= keeps the fits of folds, and cannot be used with "
                "cv='bootstrap'. To keep its refits for another run, pass memory=."
            )
        if self._keeps_fits and not design.trained:
            raise ValueError(f"return_estimator= keeps the fits of folds, and {nothing_fitted}.")
        if weight is None:
            return
        if not design.trained:
            raise ValueError(
                f"fit_weight= is for fitting, and {nothing_fitted}. To weight the metrics, pass "
                "sample_weight=."
            )
        for name in self._to_fit:
            try:
                check_fit_weight(self._models[name], weight)
            except ValueError as error:
                raise ValueError(f"models[{name!r}] cannot use fit_weight=. {error}") from None

    def _memory_keys(self) -> dict[Any, tuple[str, str]]:
        """Return, for each model, a digest of it and of all the study's data that a fit can see."""
        study, keys = self._study, {}
        for name in self._to_fit:
            try:
                keys[name] = fingerprint(self._models[name])
            except Exception as error:
                raise ValueError(
                    f"models[{name!r}] cannot use memory=, since it cannot be pickled: {error}"
                ) from error
        groups = None if study.groups is None else np.asarray(study.groups)
        data = joblib.hash((study.X, study.y, groups, study.fit_weight)) if keys else ""
        return {name: (key, data) for name, key in keys.items()}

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
        provenance, others = design.provenance[name], []
        if provenance.is_trained and provenance.is_model:
            others = [other for other in design.whole if design.second_fit(other) == split]
        is_read = any(self._times[number] for number in (split, *others))
        if not (is_read or self._keeps_fits):
            return _SplitOutcome({number: {} for number in (split, *others)})
        fit = self._fit(name, split)
        with held_back(Warning) as held:
            outputs = {split: self._predict(fit, split)}
        with held_back(Warning):
            outputs |= {other: self._predict(fit, other) for other in others}
        has_fit = (
            provenance.is_trained and provenance.is_model and not isinstance(fit.model, Failure)
        )
        return _SplitOutcome(
            outputs,
            [*fit.warnings, *held] if is_read else [],
            chosen_settings(fit.model) if has_fit and is_read else [],
            fit if has_fit and self._keeps_fits and name in self._to_fit else None,
        )

    def _fit(self, name: Any, split: int, counts: Ints | None = None) -> _Fit:
        """Return the model for a split. `counts` says how often to repeat each row of the study."""
        design, model = self._design, self._models[name]
        train = design.splits[split].train
        if isinstance(model, StoredFits):
            fitted = model.fits[split]
            return _Fit(fitted, model.warnings[split], train if takes_kernel(fitted) else None)
        if name not in self._to_fit:
            return _Fit(model)
        repeated = None if counts is None else np.repeat(np.arange(len(train)), counts[train])
        columns = None
        if takes_kernel(model):
            columns = train if repeated is None else train[repeated]
        target, y = design.training_outcomes(split)

        def fit() -> tuple[Any, list[tuple[str, type[Warning]]]]:
            X, weight = design.covariates(train), self._study.fit_weight
            X = X if columns is None else np.asarray(X)[:, columns]
            weight, groups = None if weight is None else weight[train], self._kept_together(train)
            with held_back(Warning) as held, convergence_as_caveats("the model"):
                fitted = None
                if counts is not None and (twin := self._quick_twin(model)) is not None:
                    with suppress(NotTheSameFitError):
                        fitted = fit_copy(twin, X, target, y, groups, weight=weight, rows=repeated)
                if fitted is None:
                    fitted = fit_copy(model, X, target, y, groups, weight=weight, rows=repeated)
            return fitted, [(text, category) for text, category in held]

        try:
            if self._memory is None:
                fitted, warnings = fit()
            else:
                key = self._keys[name], joblib.hash((train, repeated, target.time))
                fitted, warnings = self._memory.recall(key, fit)
        except Exception as error:
            return _Fit(Failure.of(error))
        held = [HeldWarning(*pair) for pair in warnings]
        if len(design.splits) > 1:
            held += _folds_that_name_rows(model, "site" if design.site_names else "fold")
        return _Fit(fitted, held, columns)

    def _quick_twin(self, model: Any) -> Any | None:
        """Return a faster form of a model for refits, which no user's code gets to see."""
        requests = self._study.question.requests.values()
        return None if any(r.is_read_by_user for r in requests) else quick_twin(model)

    def _kept_together(self, rows: Ints) -> Any:
        """Return what a search on these rows must not split: groups, or else repeated subjects."""
        if self._study.groups is not None:
            return np.asarray(self._study.groups)[rows]
        subject = self._study.target.subject
        return None if subject is None or subject.max() + 1 == len(subject) else subject[rows]

    def _predict(self, fit: _Fit, split: int) -> Outputs:
        """Return a model's output on a split's test rows, for each request."""
        times, test = self._times[split], self._design.splits[split].test
        if isinstance(fit.model, Failure):
            return dict.fromkeys(times, fit.model)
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
        outcomes = Outcomes(study.question.causes, entry, study.target.time[test])
        return lambda request: self._scorers[request].read(predictor, times[request], outcomes)


def _folds_that_name_rows(model: Any, part: str) -> list[HeldWarning]:
    return [
        HeldWarning(
            f"The folds of {search} name rows by their positions, which stand for other rows in "
            f"each {part}. Give it a number of folds, or a splitter such as cv=SurvivalKFold().",
            ModelWarning,
        )
        for search in parts_that_name_rows(model)[:1]
    ]
