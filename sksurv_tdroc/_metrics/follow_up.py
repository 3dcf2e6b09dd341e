"""The cohort that a cumulative metric follows from one landmark, and its defined horizons."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort
from .._data.horizons import AT_ENTRY, automatic_times
from .._data.landmark import at_landmark
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .._methods.censoring import Censoring, FixedCensoring, OwnCensoring
from .._methods.cox_censoring import modelled_censoring
from .._methods.cumulative import CumulativeGroups
from .foreign_censoring import warn_if_censored_otherwise

REASONS_UNDEFINED = (
    "not after the landmark; times count from 0, not from it",
    "no case yet",
    "follow-up has ended",
    "no control left",
)


class FollowUp:
    """`rows` locates its rows in the whole cohort (None: all).

    `censoring` is None, the cohort to estimate it on, or a model of it on the user's `X`.
    """

    def __init__(
        self,
        cohort: Cohort,
        cause: int,
        others_are_controls: bool,
        landmark: float | None,
        censoring: Any,
        X: Any,
    ) -> None:
        self.cohort, self._landmark = at_landmark(cohort, landmark), landmark
        self._cause, self._others_are_controls = cause, others_are_controls
        self.rows = None if landmark is None else self.cohort.rows
        if self.rows is not None and cohort.unit is not None:
            self.cohort = replace(self.cohort, cluster=cohort.unit.take(self.rows))
        self._end = end_of_follow_up(self.cohort)
        self._source, self._X = censoring, X
        if X is not None:
            self._X = take_rows(X, cohort.rows if self.rows is None else cohort.rows[self.rows])
        elif censoring is not None:
            self._source = at_landmark(censoring, landmark, "censoring")
            self._end = min(self._end, end_of_follow_up(self._source))

    def censoring(self, groups: CumulativeGroups) -> Censoring:
        if self._X is not None:
            return modelled_censoring(self._source, self._X, groups)
        if self._source is None:
            return OwnCensoring()
        warn_if_censored_otherwise(groups, self._source)
        return FixedCensoring(self._source, self.cohort)

    def groups(self, times: Floats) -> CumulativeGroups:
        return CumulativeGroups(self.cohort, self._cause, self._others_are_controls, times)

    def faults(self, groups: CumulativeGroups, needs_pairs: bool = True) -> Bools:
        """Return which of REASONS_UNDEFINED apply at each horizon.

        A measure that `needs_pairs` is undefined without a case, and without a control.
        """
        early = groups.times <= (-1 if self._landmark is None else self._landmark)
        ended = np.where(groups.closes, groups.times > self._end, groups.times >= self._end)
        no_case, no_control = (needs_pairs & (n == 0) for n in (groups.n_cases, groups.n_controls))
        return np.array([early, no_case, ended | (len(self.cohort) == 0), no_control])

    def _defined(self, times: Floats) -> Floats:
        return times[~self.faults(self.groups(times)).any(axis=0)]

    def automatic_times(self, times: Any) -> Floats:
        horizons = automatic_times(times, self.cohort.case_times(self._cause))
        horizons = self._defined(horizons[horizons < self._end])
        if not horizons.size:
            raise NotEstimableError(
                "No case time has a control, so there is no horizon to estimate anything at. "
                "Check the target and any landmark, or use a larger sample."
            )
        return horizons

    def what_works(self, needs_pairs: bool = True) -> str:
        after = "" if self._landmark is None else f" after landmark {self._landmark:g}"
        after = " after entry" if self._landmark == AT_ENTRY else after
        if not needs_pairs:
            last = min(self._end, self.cohort.time.max(initial=0))
            return (
                f"Follow-up{after} lasts until time {last:.10g}." if last else "Nobody is followed."
            )
        usable = self._defined(self.cohort.case_times(self._cause))
        if not usable.size:
            return f"No case time{after} has a control."
        last = self.cohort.time[-1:]
        closes = self._defined(last).size > 0
        end = self._end if closes else min(self._end, float(last[0]))
        until = "up to and including" if closes else "up to, but not including,"
        until = f"{until} {end:.10g}" if end < np.inf else "on"
        return f"It is defined{after} from time {usable[0]:.10g} {until}."


def end_of_follow_up(cohort: Cohort) -> float:
    """Return the time from which the censoring curve is 0."""
    return float(cohort.time[-1]) if len(cohort) and cohort.event[-1] == 0 else np.inf
