"""Telling from the outcomes whether several rows are one person.

Slides, stacked imputations and stacked landmarks repeat a person's one event in several rows. Two
eyes, relatives and recurrent events do not: they may be censored together, but their events
differ. So the evidence here is always about events, and never about tied censoring times alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from .arrays import Bools, Floats, Ints
from .target import Target

# Fewer repeated events than this are evidence of nothing.
FEWEST_REPEATS = 5
# A few faulty records must not hide the copies: one label may disagree for this many that agree.
_AGREEING_PER_FAULT = 20
# Many columns are tried in every call, so a pattern must be this unlikely to be a coincidence.
_COINCIDENCE = 1e-7
# Two independent counts, not both 0, are equal at most about this often.
_CHANCE_OF_EQUAL_COUNTS = 0.4
_MOST_LANDMARKS = 100
# In a stack of landmarks, most cases show the gap between the first two. With a window and uneven
# landmarks, late cases show other gaps. Relatives with close times have ties well before this.
_LEAST_SHARE_WITH_ONE_GAP = 1 / 3


class Agreement(NamedTuple):
    """Counts of the labels that have several rows, by whether those rows have one outcome."""

    same_event: int
    same_censoring: int
    different: int

    @property
    def repeats_events(self) -> bool:
        return self.same_event >= max(FEWEST_REPEATS, _AGREEING_PER_FAULT * self.different)


def agreement(target: Target, label: Ints) -> Agreement:
    """Compare the outcomes of the rows that share a label. Labels are numbered from 0."""
    n_labels = int(label.max()) + 1
    last_time, cause = np.zeros(n_labels), np.zeros(n_labels, dtype=target.event.dtype)
    # The fields of a structured array are not aligned, which makes ufunc.at many times slower.
    time, event = np.ascontiguousarray(target.time), np.ascontiguousarray(target.event)
    np.maximum.at(last_time, label, time)
    np.maximum.at(cause, label, event)
    is_last = time == last_time.take(label)
    agrees = is_last & (event == cause.take(label))
    if target.entry is not None:
        # The row of an early landmark may have been censored at the end of its window.
        agrees |= ~is_last & (event == 0)
    is_different = _count(label, ~agrees) > 0
    return Agreement(
        same_event=int(np.sum(~is_different & (_count(label, event > 0) > 1))),
        same_censoring=int(np.sum(~is_different & (cause == 0) & (_count(label, is_last) > 1))),
        different=int(is_different.sum()),
    )


def _count(label: Ints, among: Bools) -> Ints:
    """Count the chosen rows of each label."""
    return np.bincount(label.compress(among), minlength=label.max() + 1)


def are_copies(target: Target, unit: Ints) -> bool:
    """Tell whether the subjects, or groups, that the user named each repeat one outcome."""
    if unit.max() + 1 == len(unit):
        return False
    if target.entry is not None and unit is target.subject:
        return False  # a subject's start/stop rows may not overlap, so none repeats another
    found = agreement(target, unit)
    if found.repeats_events or found.different:
        return found.repeats_events
    # Perhaps only the censored are repeated. Were these rows eyes, some would have had events.
    share_of_cases = np.mean(_count(unit, target.event > 0) > 0)
    return bool((1 - share_of_cases) ** found.same_censoring < _COINCIDENCE)


def is_one_person_each(target: Target, unit: Ints) -> bool:
    """Tell whether each subject or group has a single outcome, however many rows show it."""
    return (
        are_copies(target, unit)
        or _has_restarted_clocks(target, unit)
        or are_restarted_landmarks(target, unit)
    )


def _has_restarted_clocks(target: Target, unit: Ints) -> bool:
    """Notice rows that count the time to one outcome from several visits or landmarks.

    Their times differ, but a person's rows are either all events or all censored.
    """
    if target.entry is not None or unit.max() + 1 == len(unit):
        return False
    n_events, n_lost = _count(unit, target.event > 0), _count(unit, _is_lost(target))
    if ((n_events > 0) & (n_lost > 0)).any():
        return False
    return bool(min(np.sum(n_events > 1), np.sum(n_lost > 1)) >= 2 * FEWEST_REPEATS)


def _is_lost(target: Target) -> Bools:
    """Mark the censored rows, except at the end of a common window, which an event may follow."""
    is_lost: Bools = (target.event == 0) & ~np.isclose(target.time, target.time.max())
    return is_lost


def are_restarted_landmarks(target: Target, label: Ints, *, is_sample: bool = False) -> bool:
    """Tell whether each label's rows count the time to one event from several landmarks.

    A case's rows are then all events, and their times differ by the gaps between the landmarks,
    which are the same for everyone. In a random sample of the rows, a case shows any of the gaps.
    """
    if target.entry is not None:
        return False
    is_event = target.event > 0
    n_events = _count(label, is_event)
    n_repeated = int(np.sum(n_events > 1))
    if n_repeated < FEWEST_REPEATS:
        return False
    n_faults = int(np.sum((n_events > 0) & (_count(label, _is_lost(target)) > 0)))
    if n_repeated < _AGREEING_PER_FAULT * n_faults:
        return False

    order = np.argsort(target.time[is_event])
    time, case = target.time[is_event][order], label[is_event][order]
    if np.count_nonzero(np.diff(case)) < np.count_nonzero(n_events):
        return False  # the labels are stretches of time, such as the year of death
    tolerance = 1e-6 * time[-1]
    gaps = _gaps_between_longest_times(time, case)
    n_faults += int(np.sum(gaps <= tolerance))
    if n_repeated < _AGREEING_PER_FAULT * n_faults:
        return False
    gaps = np.sort(gaps[gaps > tolerance])
    n_alike = _count_near(gaps, gaps, tolerance)
    gap, n_with_gap = gaps[n_alike.argmax()], int(n_alike.max())
    if n_with_gap < max(FEWEST_REPEATS, 0 if is_sample else _LEAST_SHARE_WITH_ONE_GAP * n_repeated):
        return False
    # Coarse times make any two events likely to lie that far apart.
    chance = _count_near(time, time + gap, tolerance).sum() / (len(time) * (len(time) - 1) / 2)
    return bool(bdtrc(n_with_gap - 1, n_repeated, chance) < _COINCIDENCE)


def _gaps_between_longest_times(sorted_time: Floats, label: Ints) -> Floats:
    """Return the gap between the two longest times of each label that has several."""
    order = np.argsort(label, kind="stable")
    is_same_as_next = np.diff(label[order]) == 0
    is_last_pair = is_same_as_next & ~np.r_[is_same_as_next[1:], False]
    gaps: Floats = np.diff(sorted_time[order])[is_last_pair]
    return gaps


def _count_near(sorted_values: Floats, points: Floats, tolerance: float) -> Ints:
    """Count the values that lie within the tolerance of each point."""
    end = sorted_values.searchsorted(points + tolerance, "right")
    return end - sorted_values.searchsorted(points - tolerance)


def behaves_as_id(target: Target, label: Ints) -> bool:
    """Tell whether rows that share a label share their event, more often than ties explain."""
    found = agreement(target, label)
    if not found.repeats_events:
        return False
    is_event = target.event > 0
    times, n_tied = np.unique(target.time[is_event], return_counts=True)
    chance_of_a_tie = np.sum((n_tied / n_tied.sum()) ** 2)
    if chance_of_a_tie**found.same_event > _COINCIDENCE:
        return False
    # A label that never tells two tied events apart may be the time itself, in other words.
    causes = np.unique(target.event[is_event])
    n_outcomes = sum(len(np.unique(target.time[target.event == cause])) for cause in causes)
    tells_ties_apart = np.count_nonzero(_count(label, is_event)) > n_outcomes
    return bool(tells_ties_apart or not _rounding_explains_ties(times, n_tied))


def _rounding_explains_ties(times: Floats, n_tied: Ints) -> bool:
    """Rounding makes times that are one step apart about twice as common as equal ones."""
    gaps = np.diff(times)
    n_neighbours = np.sum(gaps < 1.5 * gaps.min())
    return bool(np.sum(n_tied > 1) < 2 * n_neighbours)


def number_of_copies(target: Target) -> int:
    """Return m if every outcome occurs a multiple of m times, as in m stacked imputations."""
    common = 0
    for time in target.time[:: max(len(target) // 8, 1)]:  # a few rows settle it for most cohorts
        common = np.gcd(common, np.count_nonzero(target.time == time))
        if common == 1:
            return 1
    n_events = np.unique(target.time[target.event > 0], return_counts=True)[1]
    n_censored = np.unique(target.time[target.event == 0], return_counts=True)[1]
    counts = np.r_[n_events, n_censored]
    if len(n_events) < FEWEST_REPEATS or 0.5 ** len(counts) > _COINCIDENCE:
        return 1
    return int(np.gcd.reduce(counts))


def holds_copies_together(target: Target, unit: Ints, n_copies: int) -> bool:
    """Tell whether events also occur a multiple of `n_copies` times within the units.

    A few may not, as when one of a patient's slides was filed under another hospital.
    """
    n_rows = np.bincount(_number_events(target, unit))
    return bool(np.sum(n_rows[n_rows % n_copies > 0]) <= n_rows.sum() / 10)


def _number_events(target: Target, unit: Ints | None) -> Ints:
    """Give the rows with an event a number, which is the same for the same time and unit."""
    is_event = target.event > 0
    number = np.unique(target.time[is_event], return_inverse=True)[1]
    if unit is None:
        return number
    return np.unique(number * (int(unit.max()) + 1) + unit[is_event], return_inverse=True)[1]


def are_stacked_landmarks(target: Target, within: Ints | None = None) -> bool:
    """Tell, without ids, whether the events after each entry time recur in the rows of the next.

    With `within`, an event counts as recurring only in the same unit.
    """
    if target.entry is None:
        return False
    is_event = target.event > 0
    entry, time = target.entry[is_event], target.time[is_event]
    landmarks = np.unique(entry)
    if not 1 < len(landmarks) <= _MOST_LANDMARKS:
        return False
    number = _number_events(target, within)
    n_equal = n_compared = 0
    later = np.flatnonzero(entry == landmarks[0])
    for landmark in landmarks[1:]:
        earlier, later = later, np.flatnonzero(entry == landmark)
        # Both data sets cover the time from the later landmark to the end of the earlier window.
        shared = earlier[time[earlier] > landmark], later[time[later] <= time[earlier].max()]
        events, place = np.unique(number[np.concatenate(shared)], return_inverse=True)
        sign = np.repeat([1, -1], [len(shared[0]), len(shared[1])])
        n_equal += int(np.sum(np.bincount(place, sign) == 0))
        n_compared += len(events)
    if n_equal < max(FEWEST_REPEATS, 0.7 * n_compared):
        return False
    return bool(bdtrc(n_equal - 1, n_compared, _CHANCE_OF_EQUAL_COUNTS) < _COINCIDENCE)
