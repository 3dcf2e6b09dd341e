"""Standard errors from each subject's influence: the infinitesimal jackknife."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.progress import with_inner_bar
from .._methods.membership import memberships
from .._methods.statistic import Statistic
from .long_curves import LongCurve
from .sample import Sample
from .uncertainty import ROUNDING, Uncertainty

# Influences are held for at most this many units times horizons at once.
_HELD_VALUES = 10_000_000
# Up to this many, they stay with their result, so that its differences from others need no more.
_KEPT_VALUES = 250_000
# Beyond this many horizons, errors are filled in between exact ones, to within 1%.
_MOST_EXACT_HORIZONS = 1000


class Analytic(Uncertainty):
    """`order` lists the entries by horizon, so that the order they were asked in has no effect.

    `sides` are those of the two results whose paired difference this is, if it is one.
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
        return {name: value for name, value in vars(self).items() if name != "kept"}

    @cached_property
    def kept(self) -> Floats | None:
        """The influences, of shape (entries, units), if they are few enough to keep."""
        size = len(self._values)
        if size > _MOST_EXACT_HORIZONS or size * len(self._sample.weight) > _KEPT_VALUES:
            return None
        if self._sides:
            a, b = (side.kept for side in self._sides)
            return None if a is None or b is None else a - b
        entries, slope = self._order[~np.isnan(self._values.take(self._order))], self._slopes()
        if not entries.size:
            return None
        rows = [self._sample.influence(slope(entry)) for entry in entries.tolist()]
        kept = np.zeros((size, len(rows[0])))
        kept[entries] = rows
        return kept

    def _slopes(self) -> Callable[[int], Floats]:
        gradient = self._statistic.gradient(self._sample.weight)

        def of_entry(entry: int) -> Floats:
            coefficients = np.zeros(len(self._values))
            coefficients[entry] = 1
            return gradient(coefficients)

        return of_entry

    def _influences(self) -> Callable[[int], Floats]:
        if (kept := self.kept) is not None:
            return kept.__getitem__
        slope = self._slopes()
        return lambda entry: self._sample.influence(slope(entry))

    def _variances(self, entries: Ints) -> Iterator[float]:
        sample, groups = self._sample, None
        if len(entries) > _MOST_EXACT_HORIZONS and not sample.is_one_unit:
            groups = memberships(self._statistic, sample.weight, entries)
        if groups is None:
            return (float(each @ each) for each in map(self._influences(), entries.tolist()))
        slope, values = self._slopes(), self._values.take(entries)
        return LongCurve(values, lambda at: slope(entries[at]), sample, groups).variances()

    @cached_property
    def standard_error(self) -> Floats:
        errors = np.full(len(self._values), np.nan)
        entries = self._order[~np.isnan(self._values.take(self._order))]
        if (kept := self.kept) is not None:
            errors[entries] = np.sqrt([row @ row for row in kept[entries]])
        else:
            variances = with_inner_bar(self._variances(entries), len(entries), "Standard errors")
            errors[entries] = np.sqrt(np.fromiter(variances, float).clip(0))
        errors[errors < ROUNDING] = 0
        return errors

    @cached_property
    def _correlation(self) -> Floats:
        entries = self._order[self.standard_error[self._order] > ROUNDING]
        influence, size = self._influences(), len(entries)
        n_units = len(influence(entries[0]))
        covariance = np.zeros((size, size))
        held = np.empty((min(max(_HELD_VALUES // n_units, 1), size), n_units))
        starts = range(0, size, len(held))
        for start in with_inner_bar(starts, len(starts), "Correlations"):
            stop = min(start + len(held), size)
            block = held[: stop - start]
            for row, entry in enumerate(entries[start:stop]):
                block[row] = influence(entry)
            covariance[start:stop, start:stop] = block @ block.T
            for later in range(stop, size):
                covariance[later, start:stop] = block @ influence(entries[later])
        covariance = np.tril(covariance) + np.tril(covariance, -1).T
        errors = self.standard_error[entries]
        return covariance / np.outer(errors, errors)

    def correlation(self) -> Floats:
        return self._correlation
