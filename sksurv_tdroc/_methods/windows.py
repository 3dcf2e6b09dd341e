"""The windows of case times over which ranks are averaged, and the choice of their width."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._counting.sums import ratio, sum_before
from .._data.arrays import Floats, Ints

_CANDIDATES = 60


class Windows(NamedTuple):
    """For each horizon, two ranges [start, stop) of case times and their shares: shape (K, 2)."""

    start: Ints
    stop: Ints
    share: Floats

    def select(self, horizons: Ints) -> "Windows":
        return Windows(self.start[horizons], self.stop[horizons], self.share[horizons])

    def nearest(self) -> tuple[Ints, Ints]:
        """Return the start and stop of each horizon's range with the larger share."""
        larger = np.arange(len(self.share)), self.share.argmax(axis=1)
        return self.start[larger], self.stop[larger]

    def count_within(self, slots: Ints) -> Ints:
        """Count the ascending `slots` that lie in either of each horizon's ranges."""
        return np.searchsorted(slots, self.stop[:, 1]) - np.searchsorted(slots, self.start[:, 0])

    def totals(self, per_slot: Floats) -> Floats:
        running = sum_before(per_slot)
        return running.take(self.stop) - running.take(self.start)

    def mean(self, total: Floats, weight: Floats) -> Floats:
        """Return each horizon's weighted mean, from each case time's total and weight."""
        mean: Floats = (self.share * ratio(self.totals(total), self.totals(weight))).sum(axis=1)
        return mean


def half_width(n_times: int, span: float) -> int:
    """Return the largest distance within ``n_times * span / 2``, forgiving rounding."""
    return math.floor(n_times * span / 2 + 1e-9)


def span_ranges(n_times: int, span: float) -> tuple[Ints, Ints]:
    slots, reach = np.arange(n_times), half_width(n_times, span)
    return np.maximum(slots - reach, 0), np.minimum(slots + reach + 1, n_times)


def bandwidth_ranges(case_times: Floats, times: Floats, bandwidth: float) -> tuple[Ints, Ints]:
    # A time exactly one bandwidth away is outside, in whatever unit times were rounded.
    reach = bandwidth * (1 - 1e-12)
    start = np.minimum(
        case_times.searchsorted(times - reach, "right"), case_times.searchsorted(times)
    )
    stop = np.maximum(
        case_times.searchsorted(times + reach), case_times.searchsorted(times, "right")
    )
    return start, stop


def interpolated(case_times: Floats, times: Floats, start: Ints, stop: Ints) -> Windows:
    """Mix the windows of the case times on either side; beyond the ends, take the nearest."""
    before = np.maximum(np.searchsorted(case_times, times, "right") - 1, 0)
    after = np.minimum(np.searchsorted(case_times, times, "left"), len(case_times) - 1)
    part = ratio(times - case_times[before], case_times[after] - case_times[before], 0.0)
    sides = np.column_stack([before, after])
    return Windows(start[sides], stop[sides], np.column_stack([1 - part, part]))


def windows_at(
    case_times: Floats, times: Floats, span: float | None, bandwidth: float | None
) -> Windows:
    """Return the windows of a span or of a bandwidth; with neither, they hold all case times.

    A bandwidth is centred on the horizon itself, unless that window holds no case.
    """
    if bandwidth is None:
        return interpolated(case_times, times, *span_ranges(len(case_times), span or 2.0))
    start, stop = bandwidth_ranges(case_times, times, bandwidth)
    windows = interpolated(case_times, times, *bandwidth_ranges(case_times, case_times, bandwidth))
    filled = stop > start
    windows.start[filled], windows.stop[filled] = start[filled, None], stop[filled, None]
    windows.share[filled] = (1, 0)
    return windows


def cross_validated_span(ranks: Sequence[Floats], weight: Floats) -> float:
    n_times = len(weight)
    widest = max(n_times // 2, 1)
    reaches = np.arange(1.0, widest + 1)
    if widest > 4 * _CANDIDATES:
        reaches = np.unique(np.geomspace(1, widest, _CANDIDATES).round())
    spans = np.minimum(2 * reaches / n_times, 1)
    return _best(spans, lambda span: span_ranges(n_times, span), ranks, weight)


def cross_validated_bandwidth(ranks: Sequence[Floats], weight: Floats, case_times: Floats) -> float:
    extent = float(case_times[-1] - case_times[0]) or float(case_times[0]) or 1.0
    bandwidths = extent * np.geomspace(0.99 / len(case_times), 0.99, _CANDIDATES)
    return _best(bandwidths, lambda h: bandwidth_ranges(case_times, case_times, h), ranks, weight)


def _best(
    widths: Floats,
    ranges: Callable[[float], tuple[Ints, Ints]],
    ranks: Sequence[Floats],
    weight: Floats,
) -> float:
    """Find the width whose windows best predict each case time's mean rank from the others.

    `ranks` holds the mean ranks of each column of scores, and `weight` each time's cases.
    """
    running_weight = sum_before(weight)
    running_totals = [sum_before(weight * rank) for rank in ranks]
    errors = np.zeros(len(widths))
    for index, width in enumerate(widths):
        start, stop = ranges(float(width))
        alone = stop - start == 1  # then all the other times predict it
        start, stop = np.where(alone, 0, start), np.where(alone, len(weight), stop)
        others = running_weight[stop] - running_weight[start] - weight
        for rank, running in zip(ranks, running_totals, strict=True):
            predicted = ratio(running[stop] - running[start] - weight * rank, others, 0.5)
            errors[index] += weight @ (predicted - rank) ** 2
    # Of widths that do equally well up to rounding, take the widest.
    return float(widths[np.flatnonzero(errors <= errors.min() + 1e-12 * weight.sum())[-1]])
