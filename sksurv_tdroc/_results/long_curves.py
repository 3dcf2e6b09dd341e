"""Variances along a curve of very many horizons, from exact influences at a few hundred of them.

A horizon at which the influences are computed exactly is called a knot. Between two nearby knots,
only a few rows join or leave a group such as the cases or the controls. Each of them makes the
variance jump, by an amount that can be read from its influences at the two knots. The rest of the
variance changes slowly, and is interpolated linearly.

A stretch between knots is interpolated only if that also predicts the exact influences at its
middle. Otherwise it is halved. So a rough curve takes more time, but is no less accurate.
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

# Stretches with fewer steps or changes than these are never interpolated. They arise only on rough
# curves, where they could pass the checks by luck.
_FEWEST_STEPS, _FEWEST_CHANGES = 6, 24
# The most that a group's total may vary within a stretch, as a logarithm.
_MOST_GROWTH = 0.4
# The largest share of the variance that one row may add or remove. The second limit applies if the
# row also changes the influences of a few others, as when a nearly perfect score has few discordant
# pairs.
_MOST_JUMP, _MOST_LINKED_JUMP = 0.05, 0.005
# The share of the variance that each of the checks in `_is_smooth` tolerates. Together they keep
# the variance within 2%, and so the standard error within 1%.
_TOLERANCE = 0.004


@dataclass(eq=False)
class _Knot:
    """The exact influences, of the rows and of the units, at one position along the curve."""

    position: int
    by_row: Floats
    by_unit: Floats
    variance: float
    #: The part of the variance that comes from each group, once it is needed.
    by_group: Floats | None = None


class _MembershipChanges(NamedTuple):
    """The rows that join or leave a group between two knots. `step` counts from the left knot."""

    step: Ints
    rows: Ints
    units: Ints
    influence_change: Floats
    #: What that change adds to the variance, through the squared influence of the row's unit.
    jump: Floats


class LongCurve:
    """Interpolates the variances of `values`, which are in the order of their horizons.

    `gradient` takes a position, and returns the derivative of that value in the rows' weights.
    """

    def __init__(
        self,
        values: Floats,
        gradient: Callable[[int], Floats],
        sample: Sample,
        groups: list[Membership],
    ) -> None:
        self._values, self._gradient, self._groups = values, gradient, groups
        self._weight, self._unit = sample.weight, sample.unit
        self._jumping_groups = [group for group in groups if group.total is not None]
        self._log_totals = np.log([group.total for group in groups if group.total is not None])
        n_rows, changes = len(groups[0].first), []
        for group in self._jumping_groups:
            rows = np.flatnonzero(group.first < group.end)
            changes += [edge.take(rows) * n_rows + rows for edge in (group.first, group.end)]
        # Each row that joins or leaves a group, with the first position that shows it.
        ordered = np.sort(np.concatenate(changes))
        self._change_positions, self._change_rows = np.divmod(
            ordered[np.diff(ordered, prepend=-1) > 0], n_rows
        )

    def variances(self) -> Iterator[float]:
        """Yield the variance at each position in turn."""
        left, pending = self._knot(0), [self._knot(len(self._values) - 1)]
        yield left.variance
        while pending:
            right = pending[-1]
            if right.position - left.position > 1:
                middle = self._knot((left.position + right.position) // 2)
                if not self._is_smooth(left, middle, right):
                    pending.append(middle)
                    continue
                yield from self._interpolate(left, middle)[1:].tolist()
                left = middle
            yield from self._interpolate(left, right)[1:].tolist()
            left = pending.pop()

    def _knot(self, position: int) -> _Knot:
        by_row = self._weight * self._gradient(position)
        by_unit = self._by_unit(by_row)
        return _Knot(position, by_row, by_unit, float(by_unit @ by_unit))

    def _by_group(self, knot: _Knot) -> Floats:
        """Return the part of the knot's variance that comes from each group."""
        if knot.by_group is None:
            unit_influence = knot.by_row if self._unit is None else knot.by_unit.take(self._unit)
            row_variances = knot.by_row * unit_influence
            knot.by_group = np.array(
                [row_variances @ group.holds(knot.position) for group in self._jumping_groups]
            )
        return knot.by_group

    def _by_unit(self, by_row: Floats) -> Floats:
        return by_row if self._unit is None else sum_by(self._unit, by_row, 0)

    def _membership_changes(self, left: _Knot, right: _Knot) -> _MembershipChanges:
        in_stretch = slice(
            *self._change_positions.searchsorted([left.position, right.position], "right")
        )
        rows = self._change_rows[in_stretch]
        units = rows if self._unit is None else self._unit.take(rows)
        influence_change = right.by_row.take(rows) - left.by_row.take(rows)
        jump = influence_change * (left.by_unit.take(units) + right.by_unit.take(units))
        return _MembershipChanges(
            self._change_positions[in_stretch] - left.position - 1,
            rows,
            units,
            influence_change,
            jump,
        )

    def _interpolate(self, left: _Knot, right: _Knot) -> Floats:
        """Return the variances from one knot to the other, both included."""
        if (n_steps := right.position - left.position) == 1:
            return np.array([left.variance, right.variance])
        changes = self._membership_changes(left, right)
        path = sum_before(sum_by(changes.step, changes.jump, n_steps))
        log_totals = self._log_totals[:, left.position : right.position + 1]
        # Influences are inversely proportional to their group's total weight, so its variance falls
        # by twice the growth of the log total. The sum over both knots is twice the mean variance.
        path -= (self._by_group(left) + self._by_group(right)) @ (log_totals - log_totals[:, :1])
        remainder = right.variance - left.variance - path[-1]
        variances: Floats = left.variance + path + np.linspace(0, remainder, n_steps + 1)
        variances[-1] = right.variance
        return variances

    def _is_smooth(self, left: _Knot, middle: _Knot, right: _Knot) -> bool:
        """Tell whether the variances between `left` and `right` can safely be interpolated."""
        stretch = slice(left.position, right.position + 1)
        if right.position - left.position < _FEWEST_STEPS:
            return False
        if max(left.variance, middle.variance, right.variance) < ROUNDING**2:
            return bool(np.ptp(self._values[stretch]) < ROUNDING)
        if np.ptp(self._log_totals[:, stretch], axis=1).max() > _MOST_GROWTH:
            return False
        changes = self._membership_changes(left, right)
        if 0 < len(changes.rows) < _FEWEST_CHANGES:
            return False
        # A row that both joins and leaves within the stretch shows at neither knot.
        if (np.diff(np.sort(changes.rows)) == 0).any():
            return False
        predicted = self._interpolate(left, right)
        if (least_variance := predicted.min()) <= 0:
            return False
        allowed, jump = (
            _TOLERANCE * least_variance,
            np.abs(changes.jump).max(initial=0) / least_variance,
        )
        return bool(
            abs(predicted[middle.position - left.position] - middle.variance) <= 2 * allowed
            and jump <= _MOST_JUMP
            and self._unexplained_step(changes, stretch) <= allowed
            and self._midpoint_error(left, middle, right, changes) <= allowed
            and self._recentring_error(middle, stretch) <= allowed
            and (jump <= _MOST_LINKED_JUMP or self._drift(left, right) <= allowed / 4)
        )

    def _drift(self, left: _Knot, right: _Knot) -> float:
        """Return the squared change, beyond a common factor, in the remaining rows' influences."""
        drift = 0.0
        for group in self._jumping_groups:
            stays = group.holds(left.position) & group.holds(right.position)
            before, after = left.by_row[stays], right.by_row[stays]
            drift += float(after @ after - ratio((before @ after) ** 2, before @ before, 0.0))
        return drift

    def _midpoint_error(
        self, left: _Knot, middle: _Knot, right: _Knot, changes: _MembershipChanges
    ) -> float:
        """Return how badly interpolation predicts the units' squared influences at the middle.

        It is the norm of the units' errors, so that errors of opposite signs cannot cancel.
        """
        fraction = (middle.position - left.position) / (right.position - left.position)
        errors = middle.by_unit**2 - (1 - fraction) * left.by_unit**2 - fraction * right.by_unit**2
        is_before_middle = left.position + changes.step < middle.position
        np.subtract.at(errors, changes.units, changes.jump * (is_before_middle - fraction))
        return float(np.linalg.norm(errors))

    def _unexplained_step(self, changes: _MembershipChanges, stretch: slice) -> float:
        """Return the largest squared step of the curve that the knots' influences do not explain.

        Such a step reveals a row whose influence is large within the stretch, but not at its ends.
        """
        steps = np.diff(self._values[stretch])
        unexplained = steps - sum_by(changes.step, changes.influence_change, len(steps))
        n_changes = np.bincount(changes.step, minlength=len(steps))
        return float((unexplained**2 / n_changes.clip(1)).max())

    def _recentring_error(self, middle: _Knot, stretch: slice) -> float:
        """Bound the error in the variance that arises where the curve is not a straight line.

        Influences are centred on the estimate. So when the estimate departs from the line between
        the knots, each unit's influence shifts in proportion to its share of its group.
        """
        values = self._values[stretch]
        departure = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
        bound = 0.0
        for group in self._groups:
            unit_weight = self._by_unit(self._weight * group.holds(middle.position))
            share = unit_weight / (unit_weight.sum() or 1.0)
            weighted_influence = share * middle.by_unit
            bound += (
                2 * departure * (abs(weighted_influence.sum()) + np.linalg.norm(weighted_influence))
            )
            bound += departure**2 * (share @ share)
        return bound
