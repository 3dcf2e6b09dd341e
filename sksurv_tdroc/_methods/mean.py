"""The mean of a curve over its horizons."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._counting.product_limit import ProductLimit
from .._counting.sums import sum_before, sum_by, sum_from
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .._data.messages import warn
from .._data.warning_classes import CensoringWarning
from .cumulative import CumulativeGroups
from .members import Members, mixed
from .statistic import Gradient, Statistic


def event_curve(cohort: Cohort, weight: Floats) -> ProductLimit:
    """Return the Kaplan-Meier curve for events of any cause."""
    return ProductLimit(weight, cohort.event > 0, cohort.first_at_risk())


def warn_if_curve_ends_early(cohort: Cohort, cause: int, until: float, instead: str) -> None:
    """With delayed entry, a small early risk set can fail as a whole and zero all later weights."""
    if cohort.entry is None:
        return
    ended = event_curve(cohort, cohort.weight).survival[:-1] == 0
    if (lost := (ended & (cohort.event == cause) & (cohort.time <= until)).sum()) > 0:
        warn(
            f"Everyone at risk at time {cohort.time[ended.argmax() - 1]:g} fails before others "
            f"enter, so the Kaplan-Meier curve is 0 from then on and {lost} later cases get no "
            f"weight. Use {instead}, or start follow-up later.",
            CensoringWarning,
        )


@dataclass(eq=False)
class Incidence(Statistic):
    """The Aalen-Johansen cumulative incidence of a cause at `times`."""

    cohort: Cohort
    cause: int
    times: Floats
    analytic = True

    @property
    def _cuts(self) -> Ints:
        return np.searchsorted(self.cohort.time, self.times, "right")

    def value(self, weight: Floats) -> Floats:
        mass: Floats = event_curve(self.cohort, weight).unit_mass * (
            self.cohort.event == self.cause
        )
        incidence: Floats = sum_before(weight * mass)[self._cuts]
        return incidence

    def members(self, weight: Floats) -> Iterator[Members]:
        return CumulativeGroups(self.cohort, self.cause, True, self.times).members()

    def gradient(self, weight: Floats) -> Gradient:
        curve = event_curve(self.cohort, weight)

        def gradient(coefficients: Floats) -> Floats:
            counted = sum_from(sum_by(self._cuts, coefficients, len(weight) + 1))[1:-1]
            direct: Floats = counted * curve.unit_mass * (self.cohort.event == self.cause)
            return direct + curve.unit_mass_gradient(direct * weight)

        return gradient


@dataclass(eq=False)
class Mean(Statistic):
    """A curve's mean over the horizons `among`.

    `incidence` gives the cumulative incidence where each horizon's follow-up starts, and then at
    each horizon. A horizon is weighted by its growth since the previous one; without it, all
    count alike, or `by_time` as in the trapezoid rule.
    """

    curve: Statistic
    times: Floats
    among: Bools
    incidence: Statistic | None
    by_time: bool = False

    def __post_init__(self) -> None:
        self.analytic = self.curve.analytic

    def value(self, weight: Floats) -> Floats:
        return self.of_values(self.curve.value(weight), weight)

    def bias(self, weight: Floats) -> Floats | float:
        bias = self.curve.bias(weight)
        return self.of_values(np.asarray(bias), weight) if np.any(bias) else 0.0

    def of_values(self, values: Floats, weight: Floats) -> Floats:
        """Return the mean, given the curve's values at these weights."""
        used = np.flatnonzero(self.among & ~np.isnan(values))
        if not used.size:
            return np.array([np.nan])
        growth = self._growth(used, weight) if used.size > 1 else None
        return np.array([np.average(values[used], weights=growth)])

    def _growth(self, used: Ints, weight: Floats) -> Floats | None:
        """Share each step of the incidence among the horizons that end it. None if flat."""
        if self.by_time:
            return _trapezoid_widths(self.times[used])
        if self.incidence is None:
            return None
        points, group = self._points(used)
        growth = np.diff(self.incidence.value(weight)[points]) / np.bincount(group)
        return growth[group] if growth.sum() > 0 else None

    def _points(self, used: Ints) -> tuple[Ints, Ints]:
        """Locate, in `incidence`, the start and then each distinct horizon."""
        _, first, group = np.unique(self.times[used], return_index=True, return_inverse=True)
        return np.r_[used[first[0]], len(self.times) + used[first]], group

    def _shares(self, used: Ints, growth: Floats | None) -> Floats:
        shares = np.zeros(len(self.times))
        shares[used] = 1 / len(used) if growth is None else growth / growth.sum()
        return shares

    def members(self, weight: Floats) -> Iterator[Members]:
        used = np.flatnonzero(self.among)
        shares = self._shares(used, self._growth(used, weight))
        return mixed(self.curve.members(weight), weight, shares)

    def gradient(self, weight: Floats) -> Gradient:
        used = np.flatnonzero(self.among)
        growth = self._growth(used, weight)
        shares = self._shares(used, growth)
        total = self.curve.gradient(weight)(shares)
        if growth is not None and self.incidence is not None:
            values = self.curve.value(weight)[used]
            points, group = self._points(used)
            excess = np.bincount(group, values - values @ shares[used]) / np.bincount(group)
            slopes = np.zeros(2 * len(self.times))
            slopes[points] = -np.diff(excess, prepend=0, append=0) / growth.sum()
            total += self.incidence.gradient(weight)(slopes)
        return lambda coefficients: coefficients[0] * total


def _trapezoid_widths(times: Floats) -> Floats | None:
    """Return the time that each horizon stands for, repeats sharing it. None if all are one."""
    distinct, group, repeats = np.unique(times, return_inverse=True, return_counts=True)
    padded = np.r_[distinct[0], distinct, distinct[-1]]
    return ((padded[2:] - padded[:-2]) / (2 * repeats))[group] if len(distinct) > 1 else None
