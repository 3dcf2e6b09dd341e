"""Variances along a curve of very many horizons, from the influences at a few hundred of them.

Between two nearby horizons few rows join or leave a group. Each makes the variance jump, by an
amount that the influences at the two ends reveal; the rest changes slowly. A stretch is filled in
this way only once the same rule has predicted the exact influences at its middle, and is halved
otherwise. So a rough curve costs more time, and no accuracy.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._counting.sums import ratio, sum_before, sum_by
from .._data.arrays import Floats, Ints
from .._methods.membership import Membership
from .sample import Sample
from .uncertainty import ROUNDING

# Halving comes down to smaller stretches only on rough curves, where they could pass by luck.
_FEWEST_STEPS, _FEWEST_CHANGES = 6, 24
# The most that a group's total may vary within a stretch, as a logarithm.
_MOST_GROWTH = 0.4
# The largest part of the variance that one row may bring or take; and the same where it also moves
# a few others much, as when a score is nearly perfect and discordant pairs are few.
_MOST_JUMP, _MOST_LINKED_JUMP = 0.05, 0.005
# The most that each sign of roughness may amount to, as a share of the variance. An error that is
# within 1% has its variance within 2%.
_MOST_MISS = 0.004


@dataclass(eq=False)
class _Knot:
    """The exact influences at a position."""

    position: int
    by_row: Floats
    by_unit: Floats
    variance: float
    #: The part of the variance that comes from each group, once it is needed.
    by_group: Floats | None = None


class _Changes(NamedTuple):
    """The rows that join or leave a group between two knots, and at which step from the first."""

    step: Ints
    rows: Ints
    units: Ints
    #: The change in the row's influence, and what that adds to the square of its unit's.
    moved: Floats
    jump: Floats


class LongCurve:
    """`slope` gives the derivative in the rows' weights of the value at a position."""

    def __init__(
        self,
        values: Floats,
        slope: Callable[[int], Floats],
        sample: Sample,
        groups: list[Membership],
    ) -> None:
        self._values, self._slope, self._groups = values, slope, groups
        self._weight, self._unit = sample.weight, sample.unit
        self._jumping = [group for group in groups if group.total is not None]
        self._log_totals = np.log([group.total for group in groups if group.total is not None])
        n_rows, changes = len(groups[0].first), []
        for group in self._jumping:
            rows = np.flatnonzero(group.first < group.end)
            changes += [edge.take(rows) * n_rows + rows for edge in (group.first, group.end)]
        # Each row that joins or leaves a group, with the first position that shows it.
        ordered = np.sort(np.concatenate(changes))
        self._when, self._who = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], n_rows)

    def variances(self) -> Iterator[float]:
        """Yield the variance at each position in turn."""
        left, ahead = self._knot(0), [self._knot(len(self._values) - 1)]
        yield left.variance
        while ahead:
            right = ahead[-1]
            if right.position - left.position > 1:
                middle = self._knot((left.position + right.position) // 2)
                if not self._is_smooth(left, middle, right):
                    ahead.append(middle)
                    continue
                yield from self._between(left, middle)[1:].tolist()
                left = middle
            yield from self._between(left, right)[1:].tolist()
            left = ahead.pop()

    def _knot(self, position: int) -> _Knot:
        by_row = self._weight * self._slope(position)
        by_unit = self._by_unit(by_row)
        return _Knot(position, by_row, by_unit, float(by_unit @ by_unit))

    def _by_group(self, knot: _Knot) -> Floats:
        if knot.by_group is None:
            own_unit = knot.by_row if self._unit is None else knot.by_unit.take(self._unit)
            parts = knot.by_row * own_unit
            knot.by_group = np.array([parts @ each.holds(knot.position) for each in self._jumping])
        return knot.by_group

    def _by_unit(self, by_row: Floats) -> Floats:
        return by_row if self._unit is None else sum_by(self._unit, by_row, 0)

    def _changes(self, left: _Knot, right: _Knot) -> _Changes:
        own = slice(*self._when.searchsorted([left.position, right.position], "right"))
        rows = self._who[own]
        units = rows if self._unit is None else self._unit.take(rows)
        moved = right.by_row.take(rows) - left.by_row.take(rows)
        jump = moved * (left.by_unit.take(units) + right.by_unit.take(units))
        return _Changes(self._when[own] - left.position - 1, rows, units, moved, jump)

    def _between(self, left: _Knot, right: _Knot) -> Floats:
        """Return the variances from one knot to the other, both included."""
        if (size := right.position - left.position) == 1:
            return np.array([left.variance, right.variance])
        changes = self._changes(left, right)
        path = sum_before(sum_by(changes.step, changes.jump, size))
        log_totals = self._log_totals[:, left.position : right.position + 1]
        # Influences are in inverse proportion to their group's total, so squares fall twice as
        # fast: hence the sum of the two knots' parts, which is twice their mean.
        path -= (self._by_group(left) + self._by_group(right)) @ (log_totals - log_totals[:, :1])
        slow = right.variance - left.variance - path[-1]
        variances: Floats = left.variance + path + np.linspace(0, slow, size + 1)
        variances[-1] = right.variance
        return variances

    def _is_smooth(self, left: _Knot, middle: _Knot, right: _Knot) -> bool:
        stretch = slice(left.position, right.position + 1)
        if right.position - left.position < _FEWEST_STEPS:
            return False
        if max(left.variance, middle.variance, right.variance) < ROUNDING**2:
            return bool(np.ptp(self._values[stretch]) < ROUNDING)
        if np.ptp(self._log_totals[:, stretch], axis=1).max() > _MOST_GROWTH:
            return False
        changes = self._changes(left, right)
        if 0 < len(changes.rows) < _FEWEST_CHANGES:
            return False
        if (np.diff(np.sort(changes.rows)) == 0).any():  # the ends miss a row that came and went
            return False
        predicted = self._between(left, right)
        if (least := predicted.min()) <= 0:
            return False
        allowed, jump = _MOST_MISS * least, np.abs(changes.jump).max(initial=0) / least
        return bool(
            abs(predicted[middle.position - left.position] - middle.variance) <= 2 * allowed
            and jump <= _MOST_JUMP
            and self._unseen_step(changes, stretch) <= allowed
            and self._noise(left, middle, right, changes) <= allowed
            and self._recentring(middle, stretch) <= allowed
            and (jump <= _MOST_LINKED_JUMP or self._drift(left, right) <= allowed / 4)
        )

    def _drift(self, left: _Knot, right: _Knot) -> float:
        """Sum the squared changes, other than of scale, in the rows that stay in a group."""
        drift = 0.0
        for group in self._jumping:
            stays = group.holds(left.position) & group.holds(right.position)
            before, after = left.by_row[stays], right.by_row[stays]
            drift += float(after @ after - ratio((before @ after) ** 2, before @ before, 0.0))
        return drift

    def _noise(self, left: _Knot, middle: _Knot, right: _Knot, changes: _Changes) -> float:
        """Combine the misses in the units' squares at the middle, so that none can cancel."""
        part = (middle.position - left.position) / (right.position - left.position)
        misses = middle.by_unit**2 - (1 - part) * left.by_unit**2 - part * right.by_unit**2
        happened = left.position + changes.step < middle.position
        np.subtract.at(misses, changes.units, changes.jump * (happened - part))
        return float(np.linalg.norm(misses))

    def _unseen_step(self, changes: _Changes, stretch: slice) -> float:
        """Return the largest squared influence that shows in the estimates but not at the ends."""
        steps = np.diff(self._values[stretch])
        unexplained = steps - sum_by(changes.step, changes.moved, len(steps))
        n_changes = np.bincount(changes.step, minlength=len(steps))
        return float((unexplained**2 / n_changes.clip(1)).max())

    def _recentring(self, middle: _Knot, stretch: slice) -> float:
        """Bound the effect of the estimate's wandering, which shifts each unit by its share."""
        values = self._values[stretch]
        wander = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
        effect = 0.0
        for group in self._groups:
            held = self._by_unit(self._weight * group.holds(middle.position))
            share = held / (held.sum() or 1.0)
            pull = share * middle.by_unit
            effect += 2 * wander * (abs(pull.sum()) + np.linalg.norm(pull))
            effect += wander**2 * (share @ share)
        return effect
