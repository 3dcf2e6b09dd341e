"""The comparison of a search's candidates."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats, Ints
from .._data.messages import HeldWarning, warn
from .._data.options import check_flag, read_confidence_level
from .._data.typing import Column, Covariates, ModelTarget, SupportsFit
from .._data.warning_classes import ModelFailedWarning, ModelWarning
from .._models.description import describe_settings
from .fits import Fit, fit_candidates
from .result import CandidateComparison, MetricSummary
from .scores import CandidateScores
from .search import Tuning, read_tuning
from .selection import corrected_score, gaps_to_best
from .simplest import Picker

# Our scores reproduce those that a fitted search stored if none differs by more than this.
_SAME_SCORE = 1e-6


def compare_candidates(
    search: SupportsFit,
    X: Covariates,
    y: ModelTarget,
    *,
    groups: Column | None = None,
    sample_weight: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_jobs: int | None = None,
    progress: bool = True,
) -> CandidateComparison:
    """Score a search's winner, allowing for its having been picked, and compare the candidates.

    A search's ``best_score_`` is the best of many noisy scores, and so is too good. This corrects
    it without nested folds: each candidate is fitted once to each of the search's own folds.

    Parameters
    ----------
    search : GridSearchCV or RandomizedSearchCV
        Fitted or not; it is left as it is. Its ``scoring`` must be one of this package's scorers,
        or a dict of them in which ``refit`` names the one that picks the winner. ``refit`` may
        also be a :class:`SimplestWithin`.
    X : array-like of shape (n, n_features)
        The covariates that the search is fitted to.
    y : structured array, DataFrame or dict of columns
        The target; the form that the estimator's own library takes also serves.
    groups : array-like of shape (n,), optional
        Larger units than subjects, such as families. They go to the search's splitter, which must
        keep them whole, and errors are clustered by them.
    sample_weight : array-like of shape (n,), optional
        As in the search's ``fit``: they weight the fits and the scores, or, with metadata routing,
        whichever request them. A model that takes none is fitted to repeated rows, which needs
        whole numbers.
    confidence_level : float, default=0.95
        The level of the intervals, and the chance that the best candidate is a contender.
    n_jobs : int, optional
        The number of joblib workers; by default, the search's own.
    progress : bool, default=True
        Whether to show a bar after a few seconds.

    Returns
    -------
    CandidateComparison

    See Also
    --------
    compare_models : Scores a search by nested folds, and compares it with other models.

    Notes
    -----
    Normal errors e are drawn with the covariance of the candidates' mean scores s. In each draw
    the winner is picked by s + e and judged by s - e, which is independent of it. The corrected
    score is the mean over the draws, and is never better than the winner's own s.

    References
    ----------
    Tsamardinos I, Greasidou E, Borboudakis G (2018). Bootstrapping the out-of-sample predictions
    for efficient and accurate cross-validation. Machine Learning 107, 1895-1922.

    Lei J (2020). Cross-validation with confidence. Journal of the American Statistical Association
    115, 1978-1997.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sksurv.datasets import load_whas500
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import ConcordanceScorer, SurvivalKFold, compare_candidates
    >>> X, y = load_whas500()
    >>> search = GridSearchCV(
    ...     CoxPHSurvivalAnalysis(),
    ...     {"alpha": [1, 1e3, 1e5]},
    ...     scoring=ConcordanceScorer(tau=1825),
    ...     cv=SurvivalKFold(3),
    ... )
    >>> result = compare_candidates(search, X[["age", "bmi", "hr"]], y)
    >>> round(result.apparent, 3), round(result.estimate, 3)
    (0.742, 0.74)
    """
    level = read_confidence_level(confidence_level)
    check_flag("progress", progress)
    tuning = read_tuning(search, X, y, groups, sample_weight)
    fits = fit_candidates(tuning, tuning.n_jobs if n_jobs is None else n_jobs, progress)
    failures = [
        (candidate, metric, fold, error)
        for candidate, row in enumerate(fits)
        for fold, fit in enumerate(row)
        for metric, error in fit.errors.items()
    ]
    scores = {
        metric: CandidateScores(fits, metric, scorer.result_measure, tuning.splits)
        for metric, scorer in tuning.scorers.items()
        if any(all(metric in fit.scores for fit in row) for row in fits)
    }
    if tuning.deciding_metric not in scores:
        error = next(error for _, metric, _, error in failures if metric == tuning.deciding_metric)
        raise ValueError(f"Every candidate failed in at least one fold. The first error: {error}")

    deciding = scores[tuning.deciding_metric]
    fold_scores = deciding.sign * deciding.spread_out(deciding.values, np.nan)
    means = fold_scores.mean(axis=1)  # as the search adds them up, so that ties fall the same way
    pick = _best if tuning.rule is None else tuning.rule.picker(tuning.candidates, fold_scores)
    winner = int(pick(np.where(deciding.is_scored, means, -np.inf)[None])[0])

    _repeat_warnings(tuning, fits, winner)
    _warn_of_failures(tuning, failures)
    _warn_if_another_run(search, tuning.deciding_metric, means)
    summaries, refusals = {}, {}
    for metric in tuning.scorers:
        if reason := _why_not_judged(deciding, scores.get(metric), winner):
            refusals[metric] = reason
        else:
            summaries[metric] = _summary(deciding, scores[metric], pick, winner, level, progress)
    return CandidateComparison(
        tuning.candidates, winner, tuning.deciding_metric, summaries, refusals, failures, level
    )


def _best(scores: Floats) -> Ints:
    picks: Ints = scores.argmax(axis=1)
    return picks


def _why_not_judged(
    deciding: CandidateScores, judged: CandidateScores | None, winner: int
) -> str | None:
    """Say why the winner has no corrected score by another metric, if it has none."""
    if judged is None or not judged.is_scored[winner]:
        return "that scorer failed on the winner. See failures"
    if judged is not deciding and (deciding.is_resampled or judged.is_resampled):
        return (
            "it, or the scorer that picked the winner, has no analytic errors, so it is not known "
            "how their errors go together. Pass the search to compare_models"
        )
    return None


def _summary(
    deciding: CandidateScores,
    judged: CandidateScores,
    pick: Picker,
    winner: int,
    level: float,
    progress: bool,
) -> MetricSummary:
    means, sign = judged.means, judged.sign
    place = int(judged.is_scored[:winner].sum())
    corrected = sign * min(
        sign * corrected_score(deciding, judged, pick), sign * means.values[place]
    )
    low, high = means.interval(level)
    gaps = gaps_to_best(judged, level, progress)
    columns = {
        "estimate": means.values,
        "standard_error": means.standard_error,
        "low": low,
        "high": high,
        "gap": gaps.gap,
        "gap_low": gaps.low,
        "gap_high": gaps.high,
    }
    return MetricSummary(
        measure=judged.measure.as_plain(),
        corrected=float(means.scale.clip(np.array(corrected))),
        error_of_limits=float(means.errors[place]),
        size=float(means.sizes[place]),
        is_extreme=bool(means.extreme[place]),
        columns={name: judged.spread_out(column, np.nan) for name, column in columns.items()}
        | {"contender": judged.spread_out(gaps.is_contender, False)},
    )


def _repeat_warnings(tuning: Tuning, fits: list[list[Fit]], winner: int) -> None:
    """Give each of our warnings once, however many fits gave it, and in the winner's words."""
    examples: dict[str, tuple[int, HeldWarning]] = {}
    affected: dict[str, set[int]] = {}
    for candidate in (winner, *range(len(fits))):
        for caveat in (caveat for fit in fits[candidate] for caveat in fit.warnings):
            without_numbers = re.sub(r"\d[\d.,e+ -]*", "", caveat.text)
            examples.setdefault(without_numbers, (candidate, caveat))
            affected.setdefault(without_numbers, set()).add(candidate)
    for key, (candidate, caveat) in examples.items():
        which = "the winner" if candidate == winner else "not the winner"
        warn(
            f"In some folds of {len(affected[key])} of {len(fits)} candidates, such as "
            f"{describe_settings(tuning.candidates[candidate])} ({which}): {caveat.text}",
            caveat.category or ModelWarning,
        )


def _warn_of_failures(tuning: Tuning, failures: list[tuple[int, str, int, str]]) -> None:
    if not failures:
        return
    first, _, fold, error = failures[0]
    warn(
        f"{len({failure[0] for failure in failures})} of {len(tuning.candidates)} candidates "
        "failed in at least one fold, and have no score there or overall. The result's failures "
        f"lists them. The first is {describe_settings(tuning.candidates[first])}, in fold {fold}: "
        f"{error}",
        ModelFailedWarning,
    )


def _warn_if_another_run(search: Any, metric: str, means: Floats) -> None:
    """Warn if a fitted search stored other scores, since it may then have another winner."""
    stored = getattr(search, "cv_results_", {}).get(f"mean_test_{metric}")
    if stored is None or np.allclose(stored, means, rtol=0, atol=_SAME_SCORE, equal_nan=True):
        return
    warn(
        "The candidates' scores are not those that the fitted search stored, so this is the result "
        "of another run of the search, and its best_params may differ. Fix the random_state of the "
        "splitter and of the model, and pass the X, y, groups and weights that the search was "
        "fitted to.",
        ModelWarning,
    )
