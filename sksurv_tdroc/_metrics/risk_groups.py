"""The observed risk in groups of a score."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_outcome
from .._data.columns import as_column, as_numbers, check_same_length
from .._data.horizons import AT_ENTRY, read_landmark, read_times, warn_of_rounding
from .._data.landmark import at_landmark, warn_of_visits_without_subject
from .._data.messages import NotEstimableError, listed, shown, warn
from .._data.options import read_cuts
from .._data.typing import Column, Landmark, Numbers, TargetLike
from .._data.warning_classes import InputWarning
from .._methods.combinations import Assembled, Part
from .._methods.cut_points import group_of, quantile_cut_points
from .._methods.risk_groups import ObservedRisk, rows_of_group
from .._results.asked import asked_by
from .._results.curve import Curve
from .._results.measure import OBSERVED
from .._results.risk_groups import RiskGroups
from .._results.timeline import Timeline
from .calling import public_metric
from .description import for_cause
from .follow_up import REASONS_UNDEFINED, end_of_follow_up
from .undefined import explain_undefined

# The test's cost is the rows times the square of the groups, and no figure could show more groups.
_MOST_GROUPS = 20


@public_metric
def risk_groups(
    y_true: TargetLike,
    y_score: ArrayLike,
    times: Numbers,
    *,
    cuts: int | Column = 3,
    cause: int | None = None,
    landmark: Landmark = None,
    sample_weight: ArrayLike | None = None,
) -> RiskGroups:
    """Divide the subjects by their score, and estimate and compare the groups' risks over time.

    Risks are one minus Kaplan-Meier, or Aalen-Johansen with competing risks. The cut-points must
    not be chosen on these outcomes, and the score must not be fitted to them: either makes the
    groups look further apart than they are, and the p-value false.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; see :func:`make_target`.
    y_score : array-like of shape (n,)
        A marker, a risk score, or the number of a risk class.
    times : float or array-like
        The horizons of the table. The test and the figure take the whole follow-up.
    cuts : int or array-like, default=3
        The number of groups, of about equal size, or a list of cut-points in rising order. A
        score above a cut-point is in the higher group. Equal scores stay together, and a score
        with no more distinct values than `cuts` has a group for each. At most 20 groups.
    cause : int, optional
        The cause whose risk is estimated; needed if there are several.
    landmark : float or "entry", optional
        Group those at risk after this time, by the score that holds just after it. With "entry",
        each subject's clock starts at its own first entry.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors and the test treat them as
        sampling weights.

    Returns
    -------
    RiskGroups
        A risk is NaN, with a warning, at a horizon after its group's follow-up has ended.

    References
    ----------
    Mantel N (1966). Evaluation of survival data and two new rank order statistics arising in its
    consideration. Cancer Chemotherapy Reports 50, 163-170.

    Gray RJ (1988). A class of K-sample tests for comparing the cumulative incidence of a competing
    risk. Annals of Statistics 16, 1141-1154.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import risk_groups
    >>> X, y = load_gbsg2()
    >>> groups = risk_groups(y, X["pnodes"], times=1825, cuts=[3, 9])
    >>> groups
    RiskGroups('≤ 3', '> 3 to 9', '> 9'; Log-rank test, p < 0.001)
    >>> groups.to_frame()["estimate"].round(2).tolist()
    [0.38, 0.61, 0.8]
    """
    if times is None or isinstance(times, str):
        raise ValueError(
            f"times must be the horizons of the table, as numbers; got {shown(times)}."
        )
    horizons, start = read_times(times), read_landmark(landmark)
    asked_cuts = read_cuts("cuts", cuts)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score)
    score = as_column(as_numbers(y_score, "y_score"), "y_score")
    check_same_length({"y_true": np.empty(cohort.n_input), "y_score": score})
    warn_of_rounding(cohort.time, horizons)
    followed, rows = _followed_from(cohort, start)
    score = score.take(cohort.rows.take(rows))
    cut_points, group, names = _divide(score, followed.weight, asked_cuts)

    landmarks = None if start is None else np.full(len(horizons), start)
    timeline = Timeline(cohort, code, horizons, landmarks, asked=asked_by({}, code))
    curves = {}
    for number, name in enumerate(names):
        is_member = group == number
        members = rows_of_group(followed, is_member)
        defined, advice = _defined_horizons(members, horizons, start, name)
        risk = ObservedRisk(members, code, horizons.take(defined))
        parts = [Part(risk, defined, rows.compress(is_member))] if defined.size else []
        title = f"Risk{for_cause(cause)} where the score is {name}"
        own_timeline = replace(timeline, advice=advice)
        curves[name] = Curve(Assembled(parts, len(horizons)), own_timeline, OBSERVED, title)
    origin = 0.0 if start is None or start == AT_ENTRY else start
    return RiskGroups(curves, cut_points, followed, group, code, origin, for_cause(cause))


def _followed_from(cohort: Cohort, landmark: float | None) -> tuple[Cohort, Ints]:
    """Return those at risk at any landmark, with their units, and their rows in the cohort."""
    followed = at_landmark(cohort, landmark)
    if landmark is None:
        return followed, np.arange(len(cohort))
    warn_of_visits_without_subject(cohort)
    if not len(followed):
        raise NotEstimableError(
            f"Nobody is at risk at landmark {landmark:g}; the last time in y_true is "
            f"{cohort.time[-1]:g}. Choose a landmark within follow-up."
        )
    units = None if cohort.unit is None else cohort.unit.take(followed.rows)
    return replace(followed, cluster=units), followed.rows


def _divide(score: Floats, weight: Floats, cuts: int | Floats) -> tuple[Floats, Ints, list[str]]:
    """Return the cut-points, each row's group, and the names of the groups that have anyone."""
    if (n_asked := cuts if isinstance(cuts, int) else len(cuts) + 1) > _MOST_GROUPS:
        raise ValueError(f"cuts asks for {n_asked} groups, and the limit is {_MOST_GROUPS}.")
    cut_points = quantile_cut_points(score, weight, cuts) if isinstance(cuts, int) else cuts
    group = group_of(score, cut_points)
    names = _name_groups(cut_points)
    if isinstance(cuts, int):
        distinct = np.unique(score)
        if len(distinct) == len(names):
            names = _distinctly_written(distinct)
        elif len(names) < n_asked:
            warn(
                f"So many scores are equal that there are {len(names)} groups and not {n_asked}: "
                f"{listed(names)}. To choose others, pass the cut-points as cuts=[...].",
                InputWarning,
            )
    is_used = np.bincount(group, minlength=len(names)) > 0
    if not is_used.all():
        warn(
            f"Groups with nobody in them are left out: {listed(np.array(names)[~is_used])}. The "
            f"scores run from {score.min():g} to {score.max():g}; check the scale of cuts.",
            InputWarning,
        )
    used_names = [name for name, used in zip(names, is_used, strict=True) if used]
    return cut_points, (is_used.cumsum() - 1).take(group), used_names


def _name_groups(cut_points: Floats) -> list[str]:
    if not (cuts := _distinctly_written(cut_points)):
        return ["all"]
    return [f"≤ {cuts[0]}", *(f"> {a} to {b}" for a, b in pairwise(cuts)), f"> {cuts[-1]}"]


def _distinctly_written(numbers: Floats) -> list[str]:
    """Write numbers as a user would have typed them, or else with enough digits to differ."""
    # Six digits are tried first, and are used only if they lose nothing.
    for digits in (6, *range(3, 18)):
        rounded = [float(f"{number:.{digits}g}") for number in numbers]
        is_exact = np.allclose(rounded, numbers, rtol=1e-12, atol=0)
        if len(set(rounded)) == len(numbers) and (digits != 6 or is_exact):
            break
    return [repr(number).removesuffix(".0") for number in rounded]


def _defined_horizons(
    members: Cohort, horizons: Floats, landmark: float | None, name: str
) -> tuple[Ints, str]:
    """Return the positions of the horizons at which a group has a risk, and why others lack one."""
    too_early, _, ended, _ = REASONS_UNDEFINED
    reasons = {
        too_early: horizons <= (-1 if landmark is None else landmark),
        ended: horizons > end_of_follow_up(members),
    }
    what_works = f"That group is followed until time {members.time[-1]:.10g}."
    advice = explain_undefined(f"risk of group {name!r}", horizons, reasons, what_works)
    return np.flatnonzero(~(reasons[too_early] | reasons[ended])), advice
