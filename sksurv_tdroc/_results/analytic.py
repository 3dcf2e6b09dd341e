"""Standard errors from each subject's influence: the infinitesimal jackknife."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .._data.progress import with_inner_bar
from .._methods.membership import memberships
from .._methods.statistic import Statistic
from .long_curves import LongCurve
from .sample import Sample
from .uncertainty import ROUNDING, Uncertainty

# Influences are held for at most this many units times horizons at once.
_HELD_VALUES = 10_000_000
# Up to this many influences are cached, so that a comparison can subtract those of its two results
# instead of computing its own.
_KEPT_VALUES = 250_000
# Beyond this many horizons, errors are filled in between exact ones, to within 1%.
_MOST_EXACT_HORIZONS = 1000


class Analytic(Uncertainty):
    """Errors from each unit's influence on the estimates.

    `order` lists the entries by horizon, so that the errors do not depend on the order in which the
    user gave the horizons. For a paired comparison, `sides` holds the errors of its two results.
    """

    _sides: tuple["Analytic", ...] = ()

    def __init__(
        self,
        statistic: Statistic,
        sample: Sample,
        values: Floats,
        order: Ints,
        sides: tuple["Analytic", ...] = (),
    ) -> None:
        super().__init__(values)
        self._statistic, self._sample, self._order, self._sides = statistic, sample, order, sides

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "kept_influences"}

    @cached_property
    def kept_influences(self) -> Floats | None:
        """The influences, of shape (entries, units), or None if they are too many to keep."""
        n_entries = len(self._values)
        if n_entries > _MOST_EXACT_HORIZONS or n_entries * len(self._sample.weight) > _KEPT_VALUES:
            return None
        if self._sides:
            a, b = (side.kept_influences for side in self._sides)
            return None if a is None or b is None else a - b
        entries, weight = self._defined, self._sample.weight
        if not entries.size:
            return None
        slopes = self._statistic.jacobian(weight, entries, n_entries)
        if self._sample.unit is None:
            rows = slopes * weight
        else:
            rows = np.array([self._sample.influence(row) for row in slopes])
        influences = np.zeros((n_entries, rows.shape[1]))
        influences[entries] = rows
        return influences

    @property
    def _defined(self) -> Ints:
        return self._order[~np.isnan(self._values.take(self._order))]

    def _gradient_by_entry(self) -> Callable[[int], Floats]:
        """Return a function that gives one entry's derivative in the rows' weights."""
        gradient = self._statistic.gradient(self._sample.weight)

        def of_entry(entry: int) -> Floats:
            coefficients = np.zeros(len(self._values))
            coefficients[entry] = 1
            return gradient(coefficients)

        return of_entry

    def influence_by_entry(self) -> Callable[[int], Floats]:
        """Return a function that gives each unit's influence on one entry."""
        if (influences := self.kept_influences) is not None:
            return influences.__getitem__
        gradient = self._gradient_by_entry()
        return lambda entry: self._sample.influence(gradient(entry))

    def _variances(self, entries: Ints) -> Iterator[float]:
        """Yield these entries' variances. Along a very long curve, most are interpolated."""
        sample, groups = self._sample, None
        if len(entries) > _MOST_EXACT_HORIZONS and not sample.is_one_unit:
            groups = memberships(self._statistic, sample.weight, entries)
        if groups is None:
            influences = map(self.influence_by_entry(), entries.tolist())
            return (float(influence @ influence) for influence in influences)
        gradient, values = self._gradient_by_entry(), self._values.take(entries)
        return LongCurve(
            values, lambda position: gradient(entries[position]), sample, groups
        ).variances()

    @cached_property
    def standard_error(self) -> Floats:
        entries = self._defined
        if (influences := self.kept_influences) is not None:
            return self._as_errors(np.einsum("ij,ij->i", influences, influences)[entries])
        variances = with_inner_bar(self._variances(entries), len(entries), "Standard errors")
        return self._as_errors(np.fromiter(variances, float))

    def _as_errors(self, variances: Floats) -> Floats:
        """Turn the variances of the defined entries, in their order, into all entries' errors."""
        errors = np.full(len(self._values), np.nan)
        errors[self._defined] = np.sqrt(variances.clip(0))
        errors[errors < ROUNDING] = 0
        return errors

    @property
    def sides_to_share(self) -> tuple["Analytic", ...]:
        """The two sides of a paired difference, if `compute_together` can save a pass over them.

        That is so if its errors are still unknown, and its influences are too many to keep but are
        not interpolated. Otherwise there are none.
        """
        n_entries = len(self._values)
        is_exact = n_entries <= _MOST_EXACT_HORIZONS
        is_too_large = n_entries * len(self._sample.weight) > _KEPT_VALUES
        is_known = "standard_error" in vars(self)
        return self._sides if is_exact and is_too_large and not is_known else ()

    @property
    def is_defined(self) -> Bools:
        return ~np.isnan(self._values)

    def adopt(self, variances: Floats) -> None:
        """Take the entries' variances, which were computed elsewhere."""
        vars(self).setdefault("standard_error", self._as_errors(variances[self._defined]))

    @cached_property
    def _correlation(self) -> Floats:
        """The correlation matrix, computed in blocks of entries to bound the memory."""
        entries = self._order[self.standard_error[self._order] > ROUNDING]
        influence, n_entries = self.influence_by_entry(), len(entries)
        n_units = len(influence(entries[0]))
        covariance = np.zeros((n_entries, n_entries))
        buffer = np.empty((min(max(_HELD_VALUES // n_units, 1), n_entries), n_units))
        starts = range(0, n_entries, len(buffer))
        for start in with_inner_bar(starts, len(starts), "Correlations"):
            stop = min(start + len(buffer), n_entries)
            block = buffer[: stop - start]
            for row, entry in enumerate(entries[start:stop]):
                block[row] = influence(entry)
            covariance[start:stop, start:stop] = block @ block.T
            for later in range(stop, n_entries):
                covariance[later, start:stop] = block @ influence(entries[later])
        covariance = np.tril(covariance) + np.tril(covariance, -1).T
        errors = self.standard_error[entries]
        return covariance / np.outer(errors, errors)

    def correlation(self) -> Floats:
        return self._correlation


def compute_together(differences: Iterable[Analytic]) -> None:
    """Find the errors of paired differences, and of their sides, from one pass over each side."""
    by_size: dict[int, dict[Analytic, tuple[Analytic, ...]]] = {}
    for difference in differences:
        if sides := difference.sides_to_share:
            by_size.setdefault(len(difference.is_defined), {})[difference] = sides
    for size, sides_of in by_size.items():
        influence_of = {side: side.influence_by_entry() for side in set().union(*sides_of.values())}
        variances = {each: np.full(size, np.nan) for each in (*influence_of, *sides_of)}
        for entry in with_inner_bar(range(size), size, "Standard errors"):
            found = {side: of(entry) for side, of in influence_of.items() if side.is_defined[entry]}
            for side, influence in found.items():
                variances[side][entry] = influence @ influence
            for difference, (first, second) in sides_of.items():
                if difference.is_defined[entry]:
                    influence = found[first] - found[second]
                    variances[difference][entry] = influence @ influence
        for each, values in variances.items():
            each.adopt(values)
