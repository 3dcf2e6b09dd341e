"""Each candidate, fitted once to each fold and scored. Only plain arrays are kept of a fit."""

from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config

from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .._data.messages import HeldWarning, NotEstimableError, held_back
from .._data.progress import inner_bars
from .._data.rows import take_rows
from .._models.fitting import fit_copy, takes_kernel, weight_option
from .._parallel import run_tasks
from .._results.bootstrap import Resampling, draw_seed
from .._results.curve import Curve
from .._results.result import Result
from .search import Tuning

# For a method without analytic errors. These are the defaults of compare_models.
_N_RESAMPLES, _SEED = 200, draw_seed(0)


class FoldScore(NamedTuple):
    """One candidate's result on one test fold."""

    value: float
    #: The effective number of cases or controls, and the systematic error that limits allow for.
    size: float
    bias: float
    #: Numbers whose squares sum to the variance, and whose products with another candidate's sum
    #: to the covariance: each subject's or group's influence, or else each resample's deviation.
    influences: Floats
    #: Whether they are the subjects' or groups' own, and so can be compared between two fits.
    is_analytic: bool


class Fit(NamedTuple):
    """What is kept of one candidate's fit to one fold, by metric."""

    scores: dict[str, FoldScore]
    #: Its influences on the previous fold's test rows, which show how unstable the candidate is.
    previous_influences: dict[str, Floats]
    errors: dict[str, str]
    warnings: list[HeldWarning]


def fit_candidates(tuning: Tuning, n_jobs: int | None, progress: bool) -> list[list[Fit]]:
    """Return the fits by candidate, and then by fold."""
    n_folds = len(tuning.splits)
    tasks = [(k, fold) for k in range(len(tuning.candidates)) for fold in range(n_folds)]
    options = {"n_jobs": n_jobs, "progress": progress, "label": "Candidates and folds"}
    fits = run_tasks(_fit_and_score, tuning, tasks, **options)
    return [fits[start : start + n_folds] for start in range(0, len(fits), n_folds)]


def _fit_and_score(tuning: Tuning, task: tuple[int, int]) -> Fit:
    candidate, fold = task
    train, previous = tuning.splits[fold].train, (fold - 1) % len(tuning.splits)
    unfitted = tuning.model(candidate)  # a setting that does not exist raises, as in the search
    with held_back(Warning) as warnings, inner_bars(shown=False):
        fit = Fit({}, {}, {}, warnings)
        try:
            model = _fitted(tuning, unfitted, train)
        except Exception as error:
            return fit._replace(errors=dict.fromkeys(tuning.scorers, _reported(tuning, error)))
        for metric in tuning.scorers:
            try:
                result = _result(tuning, metric, model, train, fold)
                fit.scores[metric] = _fold_score(tuning, result, fold)
            except NotEstimableError as error:
                raise NotEstimableError(
                    f"Fold {fold} cannot be scored, so the search has no winner. {error} Use "
                    "cv=SurvivalKFold(), fewer folds, or other horizons."
                ) from None
            except Exception as error:
                fit.errors[metric] = _reported(tuning, error)
    with held_back(Warning), inner_bars(shown=False):
        for metric, score in fit.scores.items():
            if score.is_analytic and previous != fold:
                try:
                    result = _result(tuning, metric, model, train, previous)
                    fit.previous_influences[metric] = _influences(tuning, result, previous)
                except Exception:
                    continue  # the candidate then counts as being as unstable as any can be
    return fit


def _reported(tuning: Tuning, error: Exception) -> str:
    if tuning.raises_errors:
        raise error
    return f"{type(error).__name__}: {error}"


def _covariates(tuning: Tuning, model: Any, rows: Ints, train: Ints) -> Any:
    """Return these rows of X. A kernel keeps a column for each training row."""
    X = take_rows(tuning.X, rows)
    return np.asarray(X)[:, train] if takes_kernel(model) else X


def _fitted(tuning: Tuning, model: Any, train: Ints) -> Any:
    target = tuning.target.take(train)
    data = _covariates(tuning, model, train, train), target, take_rows(tuning.y, train), target.unit
    if tuning.fit_weight is None:
        return fit_copy(model, *data)
    weight = tuning.fit_weight[train]
    if get_config()["enable_metadata_routing"]:
        return fit_copy(model, *data, {"sample_weight": weight})
    if (option := weight_option(model)) is None:
        return fit_copy(model, *data, weight=weight)  # which repeats rows, or says why it cannot
    # As an option, the weights reach the model just as they are, which is what the search does.
    return fit_copy(model, *data, {option: weight})


def _result(tuning: Tuning, metric: str, model: Any, train: Ints, fold: int) -> Result:
    """Return the one number that the scorer gives on a fold's test rows, with its uncertainty."""
    test, weight = tuning.splits[fold].test, tuning.score_weights[metric]
    result: Result = tuning.scorers[metric].evaluate(
        model,
        _covariates(tuning, model, test, train),
        tuning.target.take(test),
        None if weight is None else weight[test],
    )
    if not isinstance(result, Curve):
        return result
    is_one_number = len(result.times) == 1 and not np.isnan(result.basis.values[0])
    return result if is_one_number else result.mean()


def _fold_score(tuning: Tuning, result: Result, fold: int) -> FoldScore:
    basis = result.basis
    value = float(basis.values[0])
    if basis.sample.is_one_unit:  # one group has no spread of its own
        return FoldScore(value, 1.0, 0.0, np.empty(0), is_analytic=False)
    size = np.asarray(result.effective_size).item()
    bias = np.asarray(basis.statistic.bias(basis.sample.weight)).item()
    if basis.statistic.analytic:
        return FoldScore(value, size, bias, _influences(tuning, result, fold), is_analytic=True)
    # All candidates draw the same resamples of a fold, so that their gaps are paired.
    resampling = Resampling.read(_N_RESAMPLES, _SEED + fold, n_jobs=None, progress=False)
    resamples = result.resampled(resampling).resamples[:, 0]
    n_defined = np.isfinite(resamples).sum()
    deviations = np.nan_to_num(resamples - np.nanmean(resamples)) / np.sqrt(n_defined - 1)
    return FoldScore(value, size, bias, deviations, is_analytic=False)


def _influences(tuning: Tuning, result: Result, fold: int) -> Floats:
    """Return one for each of the fold's units, in an order that is the same for every metric."""
    (cohort,), test = result.basis.sample.cohorts, tuning.splits[fold].test
    by_row = cohort.weight * result.basis.statistic.gradient(cohort.weight)(np.ones(1))
    unit = tuning.target.take(test).unit
    if unit is None:
        unit = np.arange(len(test))
    return sum_by(unit[cohort.rows], by_row, int(unit.max()) + 1)
