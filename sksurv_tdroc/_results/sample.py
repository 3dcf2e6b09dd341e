"""The independent units behind a result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort


@dataclass(frozen=True, eq=False)
class Sample:
    """One cohort, or the two of an unpaired comparison, whose rows then follow each other."""

    cohorts: tuple[Cohort, ...]

    @cached_property
    def weight(self) -> Floats:
        weights = [cohort.weight for cohort in self.cohorts]
        return weights[0] if len(weights) == 1 else np.concatenate(weights)

    @cached_property
    def _units(self) -> tuple[Ints, list[int]]:
        """Return each row's unit, and the number of units in each cohort."""
        units: list[Ints] = []
        counts: list[int] = []
        for cohort in self.cohorts:
            label = cohort.rows if cohort.subject is None else cohort.subject
            number = np.cumsum(np.bincount(label) > 0)
            if number[-1] < 2:
                raise ValueError(
                    "All rows have the same subject, and uncertainty needs at least two. Check "
                    "the subject (or id) column of y_true."
                )
            units.append(number.take(label) + (sum(counts) - 1))
            counts.append(int(number[-1]))
        return np.concatenate(units), counts

    def influence(self, gradient: Floats) -> Floats:
        """Return the change in an estimate per relative change in each unit's weight."""
        if all(cohort.subject is None for cohort in self.cohorts):
            return self.weight * gradient
        return sum_by(self._units[0], self.weight * gradient, 0)

    def resample(self, generator: np.random.Generator) -> Floats:
        """Draw each cohort's units with replacement, and return the rows' weights."""
        unit, counts = self._units
        drawn = [np.bincount(generator.integers(n, size=n), minlength=n) for n in counts]
        return self.weight * np.concatenate(drawn).take(unit)
