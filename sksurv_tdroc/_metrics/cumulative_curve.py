"""Assembling a cumulative AUC from its landmarks, horizons and method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort, read_cause, read_cohort
from .._data.columns import check_same_row_order
from .._data.horizons import (
    automatic_times,
    is_automatic,
    read_landmarks,
    read_times,
    refuse_too_many_cells,
)
from .._data.landmark import at_landmark
from .._data.messages import NotEstimableError
from .._data.options import read_span, refuse_unused
from .._data.ordering import Ranking
from .._data.rows import count_rows, take_rows
from .._data.scores import read_scores
from .._methods.censoring import Censoring, FixedCensoring, OwnCensoring, follow_up_end
from .._methods.censoring_model import ModelledCensoring
from .._methods.combinations import Assembled, Part
from .._methods.conditional_km import ConditionalKaplanMeier
from .._methods.cumulative import CumulativeGroups
from .._methods.ipcw import IPCW
from .._methods.nearest_neighbours import NearestNeighbours, default_span
from .._methods.statistic import AUCMethod
from .._results.auc_curve import AUCCurve
from .._results.timeline import Timeline
from .undefined import explain_undefined

_REASONS = ("no case yet", "follow-up has ended", "no control left")


def is_model(censoring: Any) -> bool:
    return callable(getattr(censoring, "fit", None))


@dataclass(frozen=True)
class CumulativeOptions:
    method: str
    others_are_controls: bool
    censoring: Any
    X: Any
    span: float | None

    def __post_init__(self) -> None:
        if self.method != "ipcw":
            refuse_unused(self.method, censoring=self.censoring, X=self.X)
        if self.method != "nne":
            refuse_unused(self.method, span=self.span)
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


class _Start:
    """The cohort that is followed from one landmark, or from time 0."""

    def __init__(
        self, cohort: Cohort, cause: int, landmark: float | None, training: Cohort | None
    ) -> None:
        self.cause, self.cohort = cause, at_landmark(cohort, landmark)
        self.rows = None if landmark is None else self.cohort.rows
        self.input_rows = cohort.rows if self.rows is None else cohort.rows[self.rows]
        time, event = self.cohort.time, self.cohort.event
        self.end = follow_up_end(time, ends_censored=len(time) > 0 and event[-1] == 0)
        self.censoring: Censoring = OwnCensoring()
        if training is not None:
            self.censoring = FixedCensoring(at_landmark(training, landmark, "censoring"))
            self.end = min(self.end, self.censoring.end)

    def groups(self, times: Floats, options: CumulativeOptions) -> CumulativeGroups:
        return CumulativeGroups(self.cohort, self.cause, options.others_are_controls, times)

    def faults(self, groups: CumulativeGroups) -> Bools:
        """Return which of the reasons for being undefined apply at each horizon."""
        return np.array([groups.n_cases == 0, groups.times >= self.end, groups.n_controls == 0])

    def usable_case_times(self, options: CumulativeOptions) -> Floats:
        times = self.cohort.case_times(self.cause)
        return times[~self.faults(self.groups(times, options)).any(axis=0)]

    def automatic_times(self, times: Any, options: CumulativeOptions) -> Floats:
        horizons = automatic_times(times, self.cohort.case_times(self.cause))
        horizons = horizons[~self.faults(self.groups(horizons, options)).any(axis=0)]
        if not horizons.size:
            raise NotEstimableError(
                "No case time has a control, so there is no horizon to estimate the AUC at. "
                "Check the target and any landmark, or use a larger sample."
            )
        return horizons

    def what_works(self, options: CumulativeOptions) -> str:
        usable = self.usable_case_times(options)
        if not usable.size:
            return "No case time in this sample has a control."
        last = float(self.cohort.time[-1])
        end = (
            self.end
            if self.groups(np.array([last]), options).n_controls[0]
            else min(self.end, last)
        )
        until = f" up to, but not including, {end:.10g}" if end < np.inf else " on"
        return f"It is defined from time {usable[0]:.10g}{until}."

    def parts(
        self, groups: CumulativeGroups, positions: Ints, scores: Floats, options: CumulativeOptions
    ) -> list[Part[AUCMethod]]:
        columns = [scores[0]] if len(scores) == 1 else [scores[k] for k in positions]
        rankings = [Ranking(col if self.rows is None else col.take(self.rows)) for col in columns]
        if options.method == "ipcw":
            censoring = self.censoring
            if options.X is not None:
                X = take_rows(options.X, self.input_rows)
                censoring = ModelledCensoring(options.censoring, X, groups)
            return [Part(IPCW(groups, rankings, censoring), positions, self.rows)]
        parts: list[Part[AUCMethod]] = []
        for ranking, own in zip(
            rankings, np.split(np.arange(len(positions)), len(rankings)), strict=True
        ):
            own_groups = replace(groups, times=groups.times[own])
            method: AUCMethod
            if options.span is None:
                method = ConditionalKaplanMeier(own_groups, ranking)
            else:
                method = NearestNeighbours(own_groups, ranking, options.span)
            parts.append(Part(method, positions[own], self.rows))
        return parts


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
    cohort = read_cohort(y_true, sample_weight)
    check_same_row_order(
        {"y_true": y_true, "y_score": y_score, "sample_weight": sample_weight, "X": options.X}
    )
    cause = read_cause(cohort, cause)
    if options.X is not None and count_rows(options.X) != cohort.n_input:
        raise ValueError(
            f"X has {count_rows(options.X)} rows and y_true has {cohort.n_input}; pass the "
            "covariates of the same rows."
        )
    landmarks = read_landmarks(landmark, times)
    starts = _starts(cohort, cause, landmarks, options.censoring)
    first = next(iter(starts.values()))
    horizons = first.automatic_times(times, options) if is_automatic(times) else read_times(times)
    if options.method != "ipcw" or options.X is not None:
        what = "A censoring model" if options.method == "ipcw" else f"method={options.method!r}"
        refuse_too_many_cells(len(cohort), len(horizons), what)
    scores = read_scores(y_score, cohort, horizons, times)
    if landmarks is not None:
        landmarks = np.broadcast_to(landmarks, horizons.shape).copy()
    if options.span is not None:
        options = replace(options, span=read_span(options.span))
    elif options.method == "nne":
        followed = max((start.cohort for start in starts.values()), key=len)
        options = replace(
            options, span=default_span(followed.weight if len(followed) else cohort.weight)
        )

    parts: list[Part[AUCMethod]] = []
    faults = np.zeros((len(_REASONS), len(horizons)), dtype=bool)
    n_cases, n_controls = np.zeros((2, len(horizons)), dtype=np.intp)
    what_works = ""
    for begin, start in starts.items():
        own = np.arange(len(horizons)) if landmarks is None else np.flatnonzero(landmarks == begin)
        groups = start.groups(horizons[own], options)
        n_cases[own], n_controls[own] = groups.n_cases, groups.n_controls
        faults[:, own] = start.faults(groups)
        defined = own[~faults[:, own].any(axis=0)]
        if len(defined) < len(own):
            groups = start.groups(horizons[defined], options)
            after = "" if begin is None else f"Landmark {begin:g}: "
            what_works = what_works or after + start.what_works(options)
        if defined.size:
            parts += start.parts(groups, defined, scores, options)
    advice = explain_undefined(horizons, dict(zip(_REASONS, faults, strict=True)), what_works)
    return AUCCurve(
        Assembled(parts, len(horizons)),
        Timeline(cohort, cause, horizons, landmarks, advice),
        name,
        counts=(n_cases, n_controls),
        incident=False,
        span=options.span,
    )


def _starts(
    cohort: Cohort, cause: int, landmarks: Floats | None, censoring: Any
) -> dict[float | None, _Start]:
    training = None
    if censoring is not None and not is_model(censoring):
        training = read_cohort(censoring, name="censoring")
    begins = [None] if landmarks is None else np.unique(landmarks).tolist()
    return {begin: _Start(cohort, cause, begin, training) for begin in begins}
