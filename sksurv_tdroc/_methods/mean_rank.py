"""The weighted mean rank (Saha-Chaudhuri and Heagerty 2013)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._counting.column_pairs import Columns
from .._counting.risk_sets import CaseControlPairs, RiskSets, count_controls
from .._counting.sums import ratio, sum_before, sum_by, sum_from
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .._data.options import read_finite, read_span
from .._data.ordering import Ranking
from .censoring import GERDS, GivenCensoring, describe_censoring
from .censoring_curves import refuse_no_chance
from .control_sums import CensoredControlSums, ControlSums, PlainControlSums
from .description import Citation, Options, Wording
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


def mean_ranks(cases: IncidentCases, score: Floats) -> tuple[Floats, Floats]:
    """Return, at each case time, the unsmoothed mean rank of the cases and their weight."""
    sets, weight = cases.sets, cases.cohort.weight
    level = Ranking(score).levels()
    pairs = CaseControlPairs(sets, level, 0, len(sets))
    controls = _control_sums(sets, pairs, level, cases.censoring, weight)
    case_weight = weight[pairs.cases] * controls.stands_for(pairs.cases)
    ranks = sum_by(pairs.slots, case_weight * controls.below() / controls.total(), len(sets))
    refuse_no_chance(ranks)
    per_time = sum_by(pairs.slots, case_weight, len(sets))
    return ranks / per_time, per_time


def _control_sums(
    sets: RiskSets,
    pairs: CaseControlPairs,
    level: Ints,
    censoring: GivenCensoring | None,
    weight: Floats,
) -> ControlSums:
    """Return the sums over the controls of the cases in `pairs`."""
    if censoring is None:
        return PlainControlSums(sets, pairs.cases, weight, pairs)
    columns = Columns(level[None].astype(np.float64), np.zeros_like(pairs.cases))
    within = replace(sets, cases=pairs.cases)
    return CensoredControlSums(within, weight, columns, censoring.curves(weight))


class MeanRankRecipe(IncidentRecipe):
    name = "wmr"
    options = ("span", "bandwidth", "censoring", "X")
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
        if all(options.get(width) is not None for width in Smoothing._fields):
            raise ValueError("span and bandwidth both set the width of the windows; pass only one.")
        _given_widths(options)

    def describe(self, options: Options) -> Wording:
        wording = super().describe(options)
        if (censoring := options.get("censoring")) is None:
            return wording
        return wording._replace(
            details=(*wording.details, f"{describe_censoring(censoring)} ({GERDS})"),
            citations=(*wording.citations, GERDS),
        )

    def smoothing(self, cases: IncidentCases, scores: Floats, options: Options) -> Smoothing:
        sets = cases.sets
        if not (_is_cv(options["span"]) or _is_cv(options["bandwidth"])):
            given = _given_widths(options)
            return given if any(given) else Smoothing(default_span(len(sets)))
        ranks, weights = zip(*(mean_ranks(cases, score) for score in scores), strict=True)
        if options["bandwidth"] is None:
            return Smoothing(cross_validated_span(ranks, weights[0]))
        return Smoothing(None, cross_validated_bandwidth(ranks, weights[0], sets.times))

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
        return WeightedMeanRank(cases.cohort, cases.sets, score, times, windows, cases.censoring)


def _is_cv(width: object) -> bool:
    return isinstance(width, str) and width == "cv"


def _given_widths(options: Options) -> Smoothing:
    span, bandwidth = (None if _is_cv(w := options.get(name)) else w for name in Smoothing._fields)
    return Smoothing(
        None if span is None else read_span(span),
        None if bandwidth is None else read_finite("bandwidth", bandwidth, positive=True),
    )


class WeightedMeanRank(AUCMethod):
    """A case's rank is the share of its controls that it outscores; windows average the cases.

    With `censoring`, the case and its controls each count 1 / G by their own curves.
    """

    analytic = True
    # Results that were stored by release 0.3.0 or earlier lack this.
    censoring: GivenCensoring | None = None

    def __init__(
        self,
        cohort: Cohort,
        sets: RiskSets,
        score: Floats,
        times: Floats,
        windows: Windows,
        censoring: GivenCensoring | None,
    ) -> None:
        if censoring is not None:
            self.censoring, self.analytic = censoring, censoring.analytic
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

    def _control_sums(self, pairs: CaseControlPairs, weight: Floats) -> ControlSums:
        return _control_sums(self._sets, pairs, self._level, self.censoring, weight)

    def _case_weights(self, controls: ControlSums, weight: Floats) -> tuple[Floats, Floats]:
        """Return each case's weight, 0 if it is left without controls, and its controls'."""
        cases, total = controls.cases, controls.total()
        # Unlike a comparison, this step passes on the NaN of a censoring model that failed.
        return weight.take(cases) * controls.stands_for(cases) * np.heaviside(total, 0), total

    def _smooth(self, per_case: Floats, case_weight: Floats) -> Floats:
        slots, size = self._pairs.slots, len(self._sets)
        total = sum_by(slots, case_weight * per_case, size)
        return self._windows.mean(total, sum_by(slots, case_weight, size))

    def value(self, weight: Floats) -> Floats:
        controls = self._control_sums(self._pairs, weight)
        case_weight, total = self._case_weights(controls, weight)
        return self._smooth(ratio(controls.below(), total, 0), case_weight)

    def members(self, weight: Floats) -> Iterator[Members]:
        sets, (start, stop) = self._sets, self._windows.nearest()
        cases, middle = Members.cases_within(sets, start, stop), (start + stop - 1) // 2
        if self.censoring is None:
            yield cases
            yield Members.controls(sets, middle)
            return
        curves = self.censoring.curves(weight)
        yield replace(cases, share=curves.at_exit.take(sets.cases))
        # What a control stands for changes with time, so each window has a group of its own.
        slots = np.unique(middle)
        for slot, stands_for in zip(slots, curves.at_each(sets.times[slots]), strict=True):
            rows = np.flatnonzero(sets.is_control(slot))
            controls = Members.of_one("controls", rows, stands_for.take(rows))
            yield replace(controls, slots=np.where(middle == slot, 0, -1))

    def gradient(self, weight: Floats) -> Gradient:
        sets, all_pairs = self._sets, self._pairs
        all_controls = self._control_sums(all_pairs, weight)
        case_weight, total = self._case_weights(all_controls, weight)
        rank = all_controls.below() / total
        window_weight = self._windows.totals(sum_by(all_pairs.slots, case_weight, len(sets)))
        window_total = self._windows.totals(sum_by(all_pairs.slots, case_weight * rank, len(sets)))
        window_mean = window_total / window_weight

        def gradient(coefficients: Floats) -> Floats:
            used = np.flatnonzero(coefficients)
            windows = self._windows.select(used)
            pairs = self._pairs_in(windows)
            controls = self._control_sums(pairs, weight)
            begin = np.searchsorted(all_pairs.slots, windows.start.min())
            within = slice(begin, begin + len(pairs.cases))
            per_window = coefficients[used, None] * windows.share / window_weight[used]
            share = _spread(windows, per_window, pairs.slots)
            # As a control, a row moves the rank of each case that it is compared with.
            slope = controls.gradient(share * case_weight[within] / total[within], rank[within])
            pulled = _spread(windows, per_window * window_mean[used], pairs.slots)
            as_case = (share * rank[within] - pulled) * controls.stands_for(pairs.cases)
            slope[pairs.cases] += as_case
            if self.censoring is not None:
                load = sum_by(pairs.cases, weight[pairs.cases] * as_case, len(weight))
                slope += controls.stands_for_gradient(load)
            return slope

        return gradient

    def _placements(self, pairs: CaseControlPairs, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each case's weight, and the false positive rates between which it is caught."""
        controls = self._control_sums(pairs, weight)
        case_weight, total = self._case_weights(controls, weight)
        low, high = (1 - ratio(controls.below(tie), total, 0) for tie in (1, 0))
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
            slot = pairs.slots[0]
            (mass,) = self._masses_at(self._sets.times[[slot]], weight)
            case = ranking.by_level(sum_by(pairs.cases, mass[pairs.cases], len(weight)))
            control = ranking.by_level(np.where(self._sets.is_control(slot), mass, 0.0))
            return Distributions(ranking, case, control, control).roc()
        case_weight, low, high = self._placements(pairs, weight)
        fpr, tpr = _sum_of_ramps(low, high, self._case_shares(windows, pairs, case_weight))
        # No one score gives a rate in every risk set; report the horizon's own.
        control = ranking.by_level(next(self.controls_at(self.times[[horizon]], weight)))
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
        case_weight, _ = self._case_weights(self._control_sums(pairs, weight), weight)
        shares = self._case_shares(windows, pairs, case_weight)
        case = ranking.by_level(sum_by(pairs.cases, shares, len(weight)))
        control = ranking.by_level(next(self.controls_at(self.times[[horizon]], weight)))
        return Distributions(ranking, case, control, control).optimal_threshold()

    def _masses_at(self, times: Floats, weight: Floats) -> Iterator[Floats]:
        """Yield, for each time, the weight of all that each row stands for if it is at risk."""
        if self.censoring is None:
            return (weight for _ in times)
        return (weight * stands_for for stands_for in self.censoring.curves(weight).at_each(times))

    def controls_at(self, horizons: Floats, weight: Floats) -> Iterator[Floats]:
        """Yield the weights of the controls at each horizon, or else at the last case time."""
        cohort, case_times = self.cohort, self._sets.times
        last_case_time = case_times.take(case_times.searchsorted(horizons) - 1, mode="clip")
        times = np.where(count_controls(cohort, horizons) > 0, horizons, last_case_time)
        for time, mass in zip(times, self._masses_at(times, weight), strict=True):
            is_control = (cohort.time > time) | ((cohort.time == time) & (cohort.event == 0))
            if cohort.entry is not None:
                is_control &= cohort.entry < time
            yield np.where(is_control, mass, 0.0)

    def sensitivity(self, weight: Floats, threshold: float) -> Floats:
        positive = self.score.take(self._pairs.cases) > threshold
        case_weight, _ = self._case_weights(self._control_sums(self._pairs, weight), weight)
        return self._smooth(positive * 1.0, case_weight)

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
        controls = self.method.controls_at(self.method.times, weight)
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
