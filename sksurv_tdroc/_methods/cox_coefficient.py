"""The score's Cox coefficient: fixed, fitted, or varying with time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._counting.risk_sets import RiskSets
from .._counting.sums import ratio, sum_by
from .._counting.tilted import tilted_moments, tilted_moments_at
from .._data.arrays import Floats, Ints
from .members import Members
from .windows import half_width

#: A perfect score has no finite coefficient. It gets this one, per interquartile range.
LARGEST_GAMMA = 1000.0
# Local fits treat neighbouring case times as one group above this many.
_MOST_GROUPS = 512
_NODE_SPACING = 0.1
_CELLS_AT_ONCE = 2**14  # rows times nodes
# Keeps a local fit finite where its few cases all have the top score, and is too weak to matter
# elsewhere.
_RIDGE = 1e-6


def default_span(n_times: int) -> float:
    return float(n_times ** (-1 / 5))


class Standardised:
    """A score centred and divided by the interquartile range of its distinct values."""

    def __init__(self, score: Floats) -> None:
        # Halving first keeps differences of huge scores finite.
        low, middle, high = np.quantile(np.unique(score) / 2, [0.25, 0.5, 0.75])
        self.half_scale = float(high - low) or 1.0
        with np.errstate(over="ignore"):
            self.score: Floats = ((score / 2 - middle) / self.half_scale).clip(-1e100, 1e100)
        self.extent = max(float(np.ptp(self.score)), 1.0)


def score_equation(sets: RiskSets, score: Floats, weight: Floats, gamma: float) -> float:
    """Return the slope of Breslow's log partial likelihood, per unit of case weight."""
    cases = sets.case_total(weight)
    mean, _ = tilted_moments(sets, score, weight, gamma)
    return float(ratio(np.sum(sets.case_total(weight * score) - cases * mean), cases.sum(), 0.0))


def fit_gamma(sets: RiskSets, score: Floats, weight: Floats) -> float:
    if abs(at_zero := score_equation(sets, score, weight, 0.0)) < 1e-12:
        return 0.0
    # Solving for asinh(gamma * range) finds the tiny coefficient of a skewed score too.
    sign, extent = float(np.sign(at_zero)), float(np.ptp(score))

    def slope(place: float) -> float:
        return sign * score_equation(sets, score, weight, sign * np.sinh(place) / extent)

    for gamma in (2.0, 10.0, 100.0, LARGEST_GAMMA):
        if slope(far := np.arcsinh(gamma * extent)) < -1e-12:
            return sign * float(np.sinh(brentq(slope, 0, far, xtol=1e-11))) / extent
    return sign * LARGEST_GAMMA


class Coefficient(ABC):
    @abstractmethod
    def at(self, times: Floats, weight: Floats) -> Floats:
        """Return the standardised score's coefficient at these times."""

    def cases(self, times: Floats) -> Iterator[Members]:
        """Yield the cases that it is fitted to at these times, if any."""
        yield from ()


@dataclass(eq=False)
class FixedCoefficient(Coefficient):
    gamma: float

    def at(self, times: Floats, weight: Floats) -> Floats:
        return np.full(len(times), self.gamma)


@dataclass(eq=False)
class FittedCoefficient(Coefficient):
    sets: RiskSets
    score: Floats

    def at(self, times: Floats, weight: Floats) -> Floats:
        return np.full(len(times), fit_gamma(self.sets, self.score, weight))

    def cases(self, times: Floats) -> Iterator[Members]:
        start = np.zeros(len(times), dtype=np.intp)
        yield Members.cases_within(self.sets, start, start + len(self.sets))


class LocalCoefficient(Coefficient):
    """A local linear gamma(t), with Epanechnikov weights over the numbered case times.

    With `iterate`, Newton steps from the overall gamma find the local partial likelihood's
    maximum (Cai and Sun 2003). Without it, one step that gives every case the mean variance is
    the smooth of the scaled Schoenfeld residuals (Grambsch and Therneau 1994).
    """

    def __init__(self, sets: RiskSets, score: Standardised, span: float, *, iterate: bool) -> None:
        self._sets, self._score, self._iterate = sets, score, iterate
        n_times = len(sets)
        n_groups = min(n_times, max(_MOST_GROUPS, int(32 / span)))
        self._group: Ints = np.arange(n_times) * n_groups // n_times
        self._centres = np.bincount(self._group, np.arange(n_times)) / np.bincount(self._group)
        reach = half_width(n_times, span) + 1  # where the kernel is 0: just outside the window
        sideways = min(-(-reach * n_groups // n_times), n_groups - 1)
        neighbours = np.arange(n_groups)[:, None] + np.arange(-sideways, sideways + 1)
        self._neighbours = neighbours.clip(0, n_groups - 1)
        self._offset = (self._centres[self._neighbours] - self._centres[:, None]) / reach
        self._kernel = np.maximum(1 - self._offset**2, 0) * (neighbours == self._neighbours)

    def at(self, times: Floats, weight: Floats) -> Floats:
        gamma = self._interpolated(times, lambda groups: self._fit(groups, weight))
        return np.clip(gamma, -LARGEST_GAMMA, LARGEST_GAMMA)

    def _interpolated(self, times: Floats, at_groups: Callable[[Ints], Floats]) -> Floats:
        """Join by lines the values at the groups on either side of each time."""
        slots = np.interp(times, self._sets.times, np.arange(len(self._sets)))
        after = self._centres.searchsorted(slots)
        groups = np.unique(np.r_[after - 1, after].clip(0, len(self._centres) - 1))
        return np.interp(slots, self._centres[groups], at_groups(groups))

    @property
    def sets(self) -> RiskSets:
        """The risk sets at the case times that it is fitted to."""
        return self._sets

    def smooth(self, totals: Floats, cases: Floats, times: Floats) -> Floats:
        """Smooth a mean over cases in the same way, given its total and their weight by slot."""

        def at_groups(groups: Ints) -> Floats:
            near, offset = self._neighbours[groups], self._offset[groups]
            total, mass = (
                sum_by(self._group, each, 0)[near] * self._kernel[groups]
                for each in (totals, cases)
            )
            size = mass.sum(axis=1)
            level, centre = (ratio(each.sum(axis=1), size, 0.0) for each in (total, mass * offset))
            offset = offset - centre[:, None]
            spread = (mass * offset**2).sum(axis=1) + _RIDGE * size
            return level - centre * ratio((total * offset).sum(axis=1), spread, 0.0)

        return self._interpolated(times, at_groups)

    def cases(self, times: Floats) -> Iterator[Members]:
        own = self._group.take(self._sets.times.searchsorted(times), mode="clip")
        near = np.where(self._kernel > 0, self._neighbours, np.arange(len(self._kernel))[:, None])
        start = self._group.searchsorted(near.min(axis=1))
        stop = self._group.searchsorted(near.max(axis=1), "right")
        yield Members.cases_within(self._sets, start[own], stop[own])

    def _fit(self, groups: Ints, weight: Floats) -> Floats:
        overall = fit_gamma(self._sets, self._score.score, weight)
        line = np.zeros((len(groups), 2))  # level and slope, as departures from `overall`
        if abs(overall) == LARGEST_GAMMA or not weight.take(self._sets.cases).any():
            return overall + line[:, 0]
        residuals = _Residuals(self._sets, self._score, weight, self._group, overall)
        near, offsets, kernels = (
            self._neighbours[groups],
            self._offset[groups],
            self._kernel[groups],
        )
        ridge = _RIDGE * (kernels * residuals.cases[near]).sum(axis=1) + 1e-300

        def newton(rows: Ints, line: Floats) -> tuple[Floats, Floats]:
            """Return the slope of the local log likelihoods, and their Newton steps."""
            offset, kernel = offsets[rows], kernels[rows]
            gamma = overall + (line[:, :1] + line[:, 1:] * offset) * (kernel > 0)
            residual, variance = residuals.at(near[rows], gamma)
            if not self._iterate:
                variance = residuals.cases[near[rows]] * residuals.mean_variance()
            powers = np.stack([kernel, kernel * offset, kernel * offset**2])
            slope = (powers[:2] * residual).sum(axis=2).T - ridge[rows, None] * line
            curvature = (powers * variance).sum(axis=2).T[:, [[0, 1], [1, 2]]]
            curvature += (ridge[rows] + 1e-12 * curvature[:, 0, 0])[:, None, None] * np.eye(2)
            return slope, np.linalg.solve(curvature, slope[:, :, None])[:, :, 0]

        rows = np.arange(len(line))
        slope, step = newton(rows, line)
        if not self._iterate:
            return overall + step[:, 0]
        for _ in range(200):
            size = np.abs(step).sum(axis=1)
            scale = 1 + np.abs(overall + line[:, 0])
            step *= (scale / np.maximum(size, scale))[:, None]
            rows = np.flatnonzero(size > 1e-9 * scale)
            if not rows.size:
                break
            new_slope, new_step = newton(rows, line[rows] + step[rows])
            # A step that lands far down the other side is halved and tried again.
            good = (new_slope * step[rows]).sum(1) > -0.5 * (slope[rows] * step[rows]).sum(1)
            line[rows[good]] += step[rows[good]]
            slope[rows[good]], step[rows[good]] = new_slope[good], new_step[good]
            step[rows[~good]] /= 2
        return overall + line[:, 0]


class _Residuals:
    """Each group's Schoenfeld residual and its variance, as smooth functions of gamma.

    They are computed at evenly spaced nodes of asinh(gamma * range), as these are needed, and
    joined by cubics. One node is the overall gamma.
    """

    def __init__(
        self, sets: RiskSets, score: Standardised, weight: Floats, group: Ints, overall: float
    ) -> None:
        self._sets, self._score, self._weight, self._group = sets, score, weight, group
        self._slot_cases = sets.case_total(weight)
        self._slot_scores = sets.case_total(weight * score.score)
        self.cases = sum_by(group, self._slot_cases, 0)
        self._origin = float(np.arcsinh(overall * score.extent))
        self._starts = group.searchsorted(np.arange(len(self.cases)))
        self._lowest, self._table = 0, self._nodes(0, 1)

    def _nodes(self, start: int, stop: int) -> Floats:
        """Return the residuals, and their derivatives in the node's number: (2, nodes, groups)."""
        place = self._origin + np.arange(start, stop) * _NODE_SPACING
        gamma = np.sinh(place) / self._score.extent
        mean, variance = tilted_moments_at(self._sets, self._score.score, self._weight, gamma)
        falls = self._slot_cases * variance * self._stretch(gamma[:, None])
        by_slot = np.stack([self._slot_scores - self._slot_cases * mean, -falls])
        return np.add.reduceat(by_slot, self._starts, axis=2)

    def _cover(self, start: int, stop: int) -> None:
        """Extend the table to these nodes, a few at a time to bound the memory."""
        most = max(_CELLS_AT_ONCE // len(self._weight), 1)
        while self._lowest > start:
            end, self._lowest = self._lowest, max(self._lowest - most, start)
            self._table = np.hstack([self._nodes(self._lowest, end), self._table])
        while (end := self._lowest + self._table.shape[1]) < stop:
            self._table = np.hstack([self._table, self._nodes(end, min(end + most, stop))])

    def mean_variance(self) -> float:
        """Return the variance per case at the overall gamma."""
        gamma = float(np.sinh(self._origin) / self._score.extent)
        falls = -self._table[1, -self._lowest].sum()
        return float(falls / self._stretch(gamma) / self.cases.sum())

    def _stretch(self, gamma: Floats | float) -> Floats:
        stretch: Floats = _NODE_SPACING * np.hypot(1 / self._score.extent, gamma)
        return stretch

    def at(self, group: Ints, gamma: Floats) -> tuple[Floats, Floats]:
        gamma = gamma.clip(-LARGEST_GAMMA, LARGEST_GAMMA)
        place = (np.arcsinh(gamma * self._score.extent) - self._origin) / _NODE_SPACING
        below = np.floor(place).astype(np.intp)
        self._cover(int(below.min()), int(below.max()) + 2)
        table = self._table.reshape(2, -1)
        cell = (below - self._lowest) * len(self.cases) + group
        (left, left_slope), (right, right_slope) = (
            table.take(cell + step, axis=1) for step in (0, len(self.cases))
        )
        part = place - below
        cubic = left_slope + right_slope - 2 * (right - left)
        square = right - left - left_slope - cubic
        residual = left + part * (left_slope + part * (square + part * cubic))
        slope = left_slope + part * (2 * square + 3 * part * cubic)
        return residual, np.maximum(-slope, 0) / self._stretch(gamma)
