"""The weighted mean rank (Saha-Chaudhuri and Heagerty 2013)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._counting.risk_sets import CaseControlPairs, RiskSets, count_controls
from .._counting.sums import ratio, sum_before, sum_by, sum_from
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .._data.options import read_finite, read_span
from .._data.ordering import Ranking
from .description import Citation, Options
from .distributions import Distributions
from .incident import IncidentCases, IncidentRecipe, Smoothing
from .members import Members
from .statistic import RATE_ROUNDING, AUCMethod, Gradient, Measure, ROCPoints, Statistic
from .windows import (
    Windows,
    bandwidth_ranges,
    cross_validated_bandwidth,
    cross_validated_span,
    windows_at,
)


def default_span(n_times: int) -> float:
    """Return a span narrow enough for intervals to cover, from the target alone."""
    return float(0.4 * n_times ** (-1 / 5))


def mean_ranks(sets: RiskSets, score: Floats, weight: Floats) -> Floats:
    """Return the unsmoothed mean rank of the cases at each case time."""
    pairs = CaseControlPairs(sets, Ranking(score).levels(), 0, len(sets))
    below = sum_by(pairs.slots, weight[pairs.cases] * pairs.controls_below(weight), len(sets))
    return below / (sets.case_total(weight) * sets.control_total(weight))


class MeanRankRecipe(IncidentRecipe):
    name = "wmr"
    options = ("span", "bandwidth")
    wording = "the weighted mean rank"
    citations = (
        Citation(
            "Saha-Chaudhuri and Heagerty 2013",
            "Saha-Chaudhuri P, Heagerty PJ (2013). Non-parametric estimation of a time-dependent "
            "predictive accuracy curve. Biostatistics 14, 42-59.",
        ),
    )
    counts_pairs = True

    def check(self, options: Options) -> None:
        if all(options.get(width) is not None for width in self.options):
            raise ValueError("span and bandwidth both set the width of the windows; pass only one.")
        _given_widths(options)

    def smoothing(self, cases: IncidentCases, scores: Floats, options: Options) -> Smoothing:
        sets, weight = cases.sets, cases.cohort.weight
        if not (_is_cv(options["span"]) or _is_cv(options["bandwidth"])):
            given = _given_widths(options)
            return given if any(given) else Smoothing(default_span(len(sets)))
        ranks = [mean_ranks(sets, score, weight) for score in scores]
        if options["bandwidth"] is None:
            return Smoothing(cross_validated_span(ranks, sets.case_total(weight)))
        return Smoothing(
            None, cross_validated_bandwidth(ranks, sets.case_total(weight), sets.times)
        )

    def undefined(self, cases: IncidentCases, times: Floats, options: Options) -> dict[str, Bools]:
        at_risk = count_controls(cases.cohort, times, and_failing=True)
        reasons = {"no control is at risk": at_risk == 0}
        if (bandwidth := _given_widths(options).bandwidth) is not None:
            start, stop = bandwidth_ranges(cases.sets.times, times, bandwidth)
            reasons["no case within the bandwidth"] = stop <= start
        return reasons

    def build(
        self,
        cases: IncidentCases,
        score: Floats,
        times: Floats,
        smoothing: Smoothing,
        options: Options,
    ) -> AUCMethod:
        windows = windows_at(cases.sets.times, times, *smoothing)
        return WeightedMeanRank(cases.cohort, cases.sets, score, times, windows)


def _is_cv(width: object) -> bool:
    return isinstance(width, str) and width == "cv"


def _given_widths(options: Options) -> Smoothing:
    span, bandwidth = (None if _is_cv(w := options.get(name)) else w for name in Smoothing._fields)
    return Smoothing(
        None if span is None else read_span(span),
        None if bandwidth is None else read_finite("bandwidth", bandwidth, positive=True),
    )


class WeightedMeanRank(AUCMethod):
    """A case's rank is the share of its controls that it outscores; windows average the cases."""

    analytic = True

    def __init__(
        self, cohort: Cohort, sets: RiskSets, score: Floats, times: Floats, windows: Windows
    ) -> None:
        self.cohort, self.score, self.times = cohort, score, times
        self._sets, self._windows = sets, windows
        self._level = Ranking(score).levels()
        self._pairs = self._pairs_in(windows)

    @property
    def risk_sets(self) -> RiskSets:
        return self._sets

    @property
    def windows(self) -> Windows:
        return self._windows

    def _pairs_in(self, windows: Windows) -> CaseControlPairs:
        return CaseControlPairs(self._sets, self._level, windows.start.min(), windows.stop.max())

    def _case_weights(self, pairs: CaseControlPairs, weight: Floats) -> tuple[Floats, Floats]:
        """Return each case's weight, 0 if it is left without controls, and its controls'."""
        controls = self._sets.control_total(weight).take(pairs.slots)
        return weight.take(pairs.cases) * (controls > 0), controls

    def _smooth(self, per_case: Floats, case_weight: Floats) -> Floats:
        slots, size = self._pairs.slots, len(self._sets)
        total = sum_by(slots, case_weight * per_case, size)
        return self._windows.mean(total, sum_by(slots, case_weight, size))

    def value(self, weight: Floats) -> Floats:
        case_weight, controls = self._case_weights(self._pairs, weight)
        return self._smooth(ratio(self._pairs.controls_below(weight), controls, 0), case_weight)

    def members(self, weight: Floats) -> Iterator[Members]:
        start, stop = self._windows.nearest()
        yield Members.cases_within(self._sets, start, stop)
        yield Members.controls(self._sets, (start + stop - 1) // 2)

    def gradient(self, weight: Floats) -> Gradient:
        sets, all_pairs = self._sets, self._pairs
        case_weight, controls = self._case_weights(all_pairs, weight)
        rank = all_pairs.controls_below(weight) / controls
        window_weight = self._windows.totals(sum_by(all_pairs.slots, case_weight, len(sets)))
        window_total = self._windows.totals(sum_by(all_pairs.slots, case_weight * rank, len(sets)))
        window_mean = window_total / window_weight

        def gradient(coefficients: Floats) -> Floats:
            used = np.flatnonzero(coefficients)
            windows = self._windows.select(used)
            pairs = self._pairs_in(windows)
            begin = np.searchsorted(all_pairs.slots, windows.start.min())
            own = slice(begin, begin + len(pairs.cases))
            slope = coefficients[used, None] * windows.share / window_weight[used]
            share = _spread(windows, slope, pairs.slots)
            per_pair = share * case_weight[own] / controls[own]
            # As a control, a row moves the rank of each case that it is compared with.
            total = pairs.cases_above(per_pair)
            total -= sets.over_control_slots(sum_by(pairs.slots, per_pair * rank[own], len(sets)))
            pulled = _spread(windows, slope * window_mean[used], pairs.slots)
            total[pairs.cases] += share * rank[own] - pulled
            return total

        return gradient

    def _placements(self, pairs: CaseControlPairs, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each case's weight, and the false positive rates between which it is caught."""
        case_weight, controls = self._case_weights(pairs, weight)
        low, high = (1 - ratio(pairs.controls_below(weight, tie), controls, 0) for tie in (1, 0))
        return case_weight, low.clip(0, 1).round(12), high.clip(0, 1).round(12)

    def sensitivity_at_fpr(self, weight: Floats, fpr: float) -> Floats:
        case_weight, low, high = self._placements(self._pairs, weight)
        caught = np.where(high <= fpr + RATE_ROUNDING, 1, ratio(fpr - low, high - low, 0))
        return self._smooth(caught.clip(0, 1), case_weight)

    def roc(self, weight: Floats, horizon: int) -> ROCPoints:
        """Average the cases' own ROC curves, each against the controls at its time."""
        windows = self._windows.select(np.array([horizon]))
        pairs, ranking = self._pairs_in(windows), Ranking(self.score)
        if pairs.slots[0] == pairs.slots[-1]:
            case = ranking.by_level(sum_by(pairs.cases, weight[pairs.cases], len(weight)))
            control = ranking.by_level(weight * self._sets.is_control(pairs.slots[0]))
            return Distributions(ranking, case, control, control).roc()
        case_weight, low, high = self._placements(pairs, weight)
        fpr, tpr = _sum_of_ramps(low, high, self._case_shares(windows, pairs, case_weight))
        # No one score gives a rate in every risk set; report the horizon's own.
        control = ranking.by_level(self.controls_at(horizon, weight))
        at_horizon = Distributions(ranking, control, control, control).roc()
        reached = np.searchsorted(at_horizon.fpr, fpr - RATE_ROUNDING)
        return ROCPoints(fpr, tpr, at_horizon.thresholds.take(reached, mode="clip"))

    def _case_shares(
        self, windows: Windows, pairs: CaseControlPairs, case_weight: Floats
    ) -> Floats:
        """Return each case's share in the mean over one horizon's windows."""
        window_weight = windows.totals(sum_by(pairs.slots, case_weight, len(self._sets)))
        return case_weight * _spread(windows, ratio(windows.share, window_weight), pairs.slots)

    def optimal_threshold(self, weight: Floats, horizon: int) -> float:
        """Set the window's cases against the horizon's controls, as `at_threshold` does."""
        windows = self._windows.select(np.array([horizon]))
        pairs, ranking = self._pairs_in(windows), Ranking(self.score)
        shares = self._case_shares(windows, pairs, self._case_weights(pairs, weight)[0])
        case = ranking.by_level(sum_by(pairs.cases, shares, len(weight)))
        control = ranking.by_level(self.controls_at(horizon, weight))
        return Distributions(ranking, case, control, control).optimal_threshold()

    def controls_at(self, horizon: int, weight: Floats) -> Floats:
        """Return the weights of the controls at a horizon, or else at the last case time."""
        time, cohort = self.times[horizon], self.cohort
        is_control = (cohort.time > time) | ((cohort.time == time) & (cohort.event == 0))
        if cohort.entry is not None:
            is_control &= cohort.entry < time
        if not is_control.any():
            is_control = self._sets.is_control(max(int(self._sets.times.searchsorted(time)) - 1, 0))
        controls: Floats = weight * is_control
        return controls

    def sensitivity(self, weight: Floats, threshold: float) -> Floats:
        positive = self.score.take(self._pairs.cases) > threshold
        return self._smooth(positive * 1.0, self._case_weights(self._pairs, weight)[0])

    def has_score(self, score: float) -> bool:
        return score in self.score

    def at_threshold(self, threshold: float, measure: Measure) -> Statistic:
        return _RankThresholdMeasure(self, threshold, measure)


@dataclass(eq=False)
class _RankThresholdMeasure(Statistic):
    method: WeightedMeanRank
    threshold: float
    measure: Measure

    def value(self, weight: Floats) -> Floats:
        if self.measure == "sensitivity":
            return self.method.sensitivity(weight, self.threshold)
        negative = self.method.score <= self.threshold
        controls = (self.method.controls_at(k, weight) for k in range(len(self.method.times)))
        return np.array([ratio(control @ negative, control.sum()) for control in controls])

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.method.measured(weight, self.threshold, self.measure)


def _spread(windows: Windows, per_window: Floats, slots: Ints) -> Floats:
    """For each of the ascending `slots`, sum a quantity over the windows that hold it."""
    start, stop = windows.start.ravel() - slots[0], windows.stop.ravel() - slots[0]
    size, values = int(stop.max()) + 1, per_window.ravel()
    change = sum_by(start, values, size) - sum_by(stop, values, size)
    held: Floats = change.cumsum().take(slots - slots[0])
    return held


def _sum_of_ramps(low: Floats, high: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a curve that gains each mass evenly between its low and high."""
    rates, index = np.unique(np.r_[low, high, 0, 1], return_inverse=True)
    begin, end, size = index[: len(low)], index[len(low) : -2], len(rates)
    steepness = ratio(mass, high - low, 0)
    slope = sum_from(sum_by(end, steepness, size) - sum_by(begin, steepness, size))[1:-1]
    rises = np.zeros(2 * size - 1)
    rises[::2] = sum_by(begin, mass * (begin == end), size)
    rises[1::2] = np.maximum(slope, 0) * np.diff(rates)
    fpr, tpr = np.repeat(rates, 2), sum_before(rises)
    distinct = np.r_[True, (np.diff(fpr) > 0) | (rises != 0)]
    return fpr[distinct], ratio(tpr[distinct], tpr[-1])
