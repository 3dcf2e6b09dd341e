"""Assembling a cumulative AUC from its landmarks, horizons and method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_cohort, read_outcome
from .._data.horizons import (
    is_automatic,
    read_landmarks,
    read_times,
    refuse_too_many_cells,
    warn_of_rounding,
)
from .._data.landmark import warn_of_visits_without_subject
from .._data.ordering import Ranking
from .._data.rows import count_rows, take_rows
from .._data.scores import read_scores
from .._methods.censoring_model import ModelledCensoring
from .._methods.combinations import Assembled, Part
from .._methods.conditional_km import ConditionalKaplanMeier
from .._methods.cumulative import CumulativeGroups
from .._methods.ipcw import IPCW
from .._methods.nearest_neighbours import NearestNeighbours, default_span
from .._methods.statistic import AUCMethod
from .._models.fitting import is_model
from .._results.auc_curve import AUCCurve
from .._results.timeline import Timeline
from .follow_up import REASONS_UNDEFINED, FollowUp
from .undefined import explain_undefined


@dataclass(frozen=True)
class CumulativeOptions:
    method: str
    others_are_controls: bool
    censoring: Any
    X: Any
    span: float | None

    def __post_init__(self) -> None:
        if is_model(self.censoring) != (self.X is not None):
            raise ValueError(
                "X holds the covariates of a censoring model, so the two go together: pass both "
                "censoring=<an estimator> and X=, or neither."
            )
        if self.X is not None and not hasattr(self.censoring, "predict_survival_function"):
            raise TypeError(
                f"censoring={type(self.censoring).__name__} has no predict_survival_function. "
                "Use a model that has, such as CoxPHSurvivalAnalysis or RandomSurvivalForest."
            )


def cumulative_curve(
    y_true: Any,
    y_score: Any,
    times: Any,
    landmark: Any,
    sample_weight: Any,
    cause: int | None,
    options: CumulativeOptions,
    name: str,
) -> AUCCurve:
    cohort, cause = read_outcome(y_true, cause, sample_weight, y_score=y_score, X=options.X)
    if options.X is not None and count_rows(options.X) != cohort.n_input:
        raise ValueError(
            f"X has {count_rows(options.X)} rows and y_true has {cohort.n_input}; pass the "
            "covariates of the same rows."
        )
    landmarks = read_landmarks(landmark, times)
    follow_ups = _follow_ups(cohort, cause, landmarks, options)
    first = next(iter(follow_ups.values()))
    horizons = first.automatic_times(times) if is_automatic(times) else read_times(times)
    warn_of_rounding(cohort.time, horizons)
    if options.method != "ipcw" or options.X is not None:
        what = "A censoring model" if options.method == "ipcw" else f"method={options.method!r}"
        refuse_too_many_cells(len(cohort), len(horizons), what)
    scores = read_scores(y_score, cohort, horizons, times)
    if landmarks is not None:
        landmarks = np.broadcast_to(landmarks, horizons.shape).copy()
    if options.method == "nne" and options.span is None:
        fullest = max((follow_up.cohort for follow_up in follow_ups.values()), key=len) or cohort
        options = replace(options, span=default_span(fullest.weight))

    parts: list[Part[AUCMethod]] = []
    faults = np.zeros((len(REASONS_UNDEFINED), len(horizons)), dtype=bool)
    n_cases, n_controls = np.zeros((2, len(horizons)), dtype=np.intp)
    what_works = ""
    for start, follow_up in follow_ups.items():
        own = np.arange(len(horizons)) if landmarks is None else np.flatnonzero(landmarks == start)
        groups = follow_up.groups(horizons[own])
        n_cases[own], n_controls[own] = groups.n_cases, groups.n_controls
        faults[:, own] = follow_up.faults(groups)
        defined = own[~faults[:, own].any(axis=0)]
        if len(defined) < len(own):
            groups = follow_up.groups(horizons[defined])
            what_works = what_works or follow_up.what_works()
        if defined.size:
            parts += _parts(follow_up, groups, defined, scores, options)
    reasons = dict(zip(REASONS_UNDEFINED, faults, strict=True))
    advice = explain_undefined(horizons, reasons, what_works)
    return AUCCurve(
        Assembled(parts, len(horizons)),
        Timeline(cohort, cause, horizons, landmarks, advice),
        name,
        counts=(n_cases, n_controls),
        incident=False,
        span=options.span,
    )


def _follow_ups(
    cohort: Cohort, cause: int, landmarks: Floats | None, options: CumulativeOptions
) -> dict[float | None, FollowUp]:
    training = None
    if options.censoring is not None and not is_model(options.censoring):
        training = read_cohort(options.censoring, name="censoring")
    if landmarks is not None:
        warn_of_visits_without_subject(cohort)
    starts = [None] if landmarks is None else np.unique(landmarks).tolist()
    return {
        start: FollowUp(cohort, cause, options.others_are_controls, start, training)
        for start in starts
    }


def _parts(
    follow_up: FollowUp,
    groups: CumulativeGroups,
    positions: Ints,
    scores: Floats,
    options: CumulativeOptions,
) -> list[Part[AUCMethod]]:
    """Build the method for the horizons in `groups`, which are at `positions` of the curve."""
    rows = follow_up.rows
    columns = [scores[0]] if len(scores) == 1 else [scores[k] for k in positions]
    rankings = [Ranking(column if rows is None else column.take(rows)) for column in columns]
    if options.method == "ipcw":
        censoring = follow_up.censoring
        if options.X is not None:
            X = take_rows(options.X, follow_up.input_rows)
            censoring = ModelledCensoring(options.censoring, X, groups)
        return [Part(IPCW(groups, rankings, censoring), positions, rows)]
    parts: list[Part[AUCMethod]] = []
    shares = np.split(np.arange(len(positions)), len(rankings))
    for ranking, own in zip(rankings, shares, strict=True):
        own_groups = replace(groups, times=groups.times[own])
        method: AUCMethod
        if options.span is None:
            method = ConditionalKaplanMeier(own_groups, ranking)
        else:
            method = NearestNeighbours(own_groups, ranking, options.span)
        parts.append(Part(method, positions[own], rows))
    return parts
