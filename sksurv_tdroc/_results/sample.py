"""The independent units behind a result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that a result rests on: one cohort, or the two of an unpaired comparison.

    With two cohorts, the rows of the second follow those of the first. A unit is what is sampled
    independently: a group if there are groups, else a subject, else a row.
    """

    cohorts: tuple[Cohort, ...]

    @cached_property
    def weight(self) -> Floats:
        weights = [cohort.weight for cohort in self.cohorts]
        return weights[0] if len(weights) == 1 else np.concatenate(weights)

    @cached_property
    def _numbered_units(self) -> tuple[Ints, list[int]]:
        """Each row's unit, numbered from 0 across the cohorts, and the units in each cohort."""
        units: list[Ints] = []
        counts: list[int] = []
        for cohort in self.cohorts:
            label = cohort.rows if cohort.unit is None else cohort.unit
            number = np.cumsum(np.bincount(label) > 0)
            units.append(number.take(label) + (sum(counts) - 1))
            counts.append(int(number[-1]))
        return np.concatenate(units), counts

    @property
    def unit(self) -> Ints | None:
        """Each row's unit; None if the rows are independent."""
        clustered = any(cohort.unit is not None for cohort in self.cohorts)
        return self._numbered_units[0] if clustered else None

    @property
    def is_one_unit(self) -> bool:
        """Whether a cohort has only one unit, which leaves no spread to estimate errors from."""
        return min(self._numbered_units[1]) < 2

    def _refuse_one_unit(self) -> None:
        if self.is_one_unit:
            raise ValueError(
                "All rows have the same subject, and uncertainty needs at least two. Check "
                "the subject (or id) column of y_true."
            )

    def influence(self, gradient: Floats) -> Floats:
        """Return the change in an estimate per relative change in each unit's weight."""
        if self.unit is None:
            return self.weight * gradient
        self._refuse_one_unit()
        return sum_by(self.unit, self.weight * gradient, 0)

    def resample(self, generator: np.random.Generator) -> Floats:
        """Draw each cohort's units with replacement, and return the rows' weights."""
        self._refuse_one_unit()
        unit, counts = self._numbered_units
        drawn = [np.bincount(generator.integers(n, size=n), minlength=n) for n in counts]
        return self.weight * np.concatenate(drawn).take(unit)
