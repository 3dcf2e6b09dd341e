"""Assembling a curve of cumulative cases from its landmarks, horizons and method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_cohort
from .._data.horizons import (
    is_automatic,
    read_landmarks,
    read_times,
    refuse_too_many_cells,
    warn_of_rounding,
)
from .._data.landmark import warn_of_visits_without_subject
from .._methods.combinations import Assembled, Part
from .._methods.cumulative import CumulativeGroups
from .._methods.description import Options
from .._methods.statistic import Statistic
from .._results.asked import asked_by
from .._results.timeline import Timeline
from .censoring_option import check_covariates
from .follow_up import REASONS_UNDEFINED, FollowUp
from .undefined import explain_undefined

S = TypeVar("S", bound=Statistic)


class Landmarked(NamedTuple):
    """The defined horizons of one landmark, and the columns of scores for its rows."""

    follow_up: FollowUp
    groups: CumulativeGroups
    columns: list[Floats]


@dataclass(frozen=True)
class Assembly(Generic[S]):
    statistic: Assembled[S]
    timeline: Timeline
    counts: tuple[Ints, Ints]


class CumulativeLayout:
    """The horizons of a call, and who is followed to each from its landmark.

    `options` holds ``times``, ``landmark``, ``censoring`` and ``X`` as the user passed them.
    """

    def __init__(
        self, cohort: Cohort, cause: int, options: Options, *, others_are_controls: bool
    ) -> None:
        self._cohort, self._cause = cohort, cause
        self._asked = asked_by(options, cause)
        times, censoring, X = options["times"], options["censoring"], options["X"]
        check_covariates(censoring, X, cohort)
        if censoring is not None and X is None:
            censoring = read_cohort(censoring, name="censoring")
        landmarks = read_landmarks(options["landmark"], times)
        if landmarks is not None:
            warn_of_visits_without_subject(cohort)
        self._follow_ups = {
            start: FollowUp(cohort, cause, others_are_controls, start, censoring, X)
            for start in ([None] if landmarks is None else np.unique(landmarks).tolist())
        }
        #: Those followed from the earliest landmark.
        self.first = first = next(iter(self._follow_ups.values()))
        self.horizons = first.automatic_times(times) if is_automatic(times) else read_times(times)
        warn_of_rounding(cohort.time, self.horizons)
        if X is not None:
            refuse_too_many_cells(len(cohort), len(self.horizons), "A censoring model")
        self.landmarks = (
            None if landmarks is None else np.broadcast_to(landmarks, self.horizons.shape).copy()
        )

    @property
    def fullest(self) -> Cohort:
        """The largest cohort that is followed from any landmark."""
        return max((each.cohort for each in self._follow_ups.values()), key=len) or self._cohort

    def assemble(
        self,
        scores: Floats,
        build: Callable[[Landmarked], list[S]],
        measure: str,
        *,
        needs_pairs: bool = True,
    ) -> Assembly[S]:
        """Build the statistics of each landmark: one for all its horizons, or one for each."""
        horizons, landmarks = self.horizons, self.landmarks
        parts: list[Part[S]] = []
        faults = np.zeros((len(REASONS_UNDEFINED), len(horizons)), dtype=bool)
        n_cases, n_controls = np.zeros((2, len(horizons)), dtype=np.intp)
        what_works = ""
        for start, follow_up in self._follow_ups.items():
            own = np.arange(len(horizons))
            own = own if landmarks is None else own[landmarks == start]
            groups = follow_up.groups(horizons[own])
            n_cases[own], n_controls[own] = groups.n_cases, groups.n_controls
            faults[:, own] = follow_up.faults(groups, needs_pairs)
            defined = own[~faults[:, own].any(axis=0)]
            if len(defined) < len(own):
                groups = follow_up.groups(horizons[defined])
                what_works = what_works or follow_up.what_works(needs_pairs)
            if defined.size:
                rows = follow_up.rows
                columns = [scores[0]] if len(scores) == 1 else [scores[k] for k in defined]
                columns = columns if rows is None else [column.take(rows) for column in columns]
                built = build(Landmarked(follow_up, groups, columns))
                shares = zip(built, defined.reshape(len(built), -1), strict=True)
                parts += [Part(statistic, positions, rows) for statistic, positions in shares]
        reasons = dict(zip(REASONS_UNDEFINED, faults, strict=True))
        advice = explain_undefined(measure, horizons, reasons, what_works)
        timeline = Timeline(self._cohort, self._cause, horizons, landmarks, advice, self._asked)
        return Assembly(Assembled(parts, len(horizons)), timeline, (n_cases, n_controls))
