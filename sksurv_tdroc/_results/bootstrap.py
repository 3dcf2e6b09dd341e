"""Uncertainty from resampled subjects."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._data.arrays import Bools, Floats, Ints
from .._data.messages import warn
from .._data.options import read_count
from .._data.warning_classes import UndefinedResampleWarning
from .._methods.statistic import Statistic
from .._parallel import run_tasks
from .inference import LargeSample
from .sample import Sample
from .scale import Scale
from .uncertainty import ROUNDING, Uncertainty

#: The limit on resamples times horizons, since every resampled value is kept in memory.
MOST_RESAMPLED_VALUES = 50_000_000


@dataclass(frozen=True)
class Resampling:
    """Which resamples to draw. Each has its own seed, so any worker can draw any of them."""

    n_resamples: int
    seed: int
    n_jobs: int | None = field(compare=False)
    progress: bool = field(compare=False)

    @classmethod
    def read(cls, n_resamples: Any, random_state: Any, n_jobs: Any, progress: Any) -> "Resampling":
        """Check the arguments of ``bootstrap()``, and turn `random_state` into a seed."""
        return cls(
            read_count("n_resamples", n_resamples, 2), draw_seed(random_state), n_jobs, progress
        )

    def run(self, statistic: Statistic, sample: Sample, n_entries: int) -> Floats:
        """Return the statistic's values in each resample, of shape (resamples, entries)."""
        if self.n_resamples * n_entries > MOST_RESAMPLED_VALUES:
            raise ValueError(
                f"The bootstrap has a limit of {MOST_RESAMPLED_VALUES:,} resamples times horizons;"
                f" got {self.n_resamples:,} and {n_entries:,}. Pass fewer times, or use mean() "
                "first."
            )
        values = run_tasks(
            _resampled_value,
            (statistic, sample, self.seed),
            range(self.n_resamples),
            n_jobs=self.n_jobs,
            progress=self.progress,
            label="Bootstrap",
        )
        return np.array(values)


def draw_seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))


def _resampled_value(shared: tuple[Statistic, Sample, int], number: int) -> Floats:
    statistic, sample, seed = shared
    return statistic.value(sample.resample(np.random.default_rng([seed, number])))


class Bootstrap(Uncertainty):
    """Errors from the spread of the resampled estimates.

    A resample in which an entry is undefined is left out for that entry alone, and is counted in
    `n_undefined`. An entry needs two defined resamples to have an error.
    """

    def __init__(self, values: Floats, resamples: Floats) -> None:
        super().__init__(values)
        self.resamples = resamples
        self.n_undefined: Ints = np.isnan(resamples).sum(axis=0)
        self._usable = ~np.isnan(values) & (self.n_undefined <= len(resamples) - 2)

    def warn_of_undefined(self, where: str) -> None:
        most_undefined = self.n_undefined[~np.isnan(self._values)].max(initial=0)
        if most_undefined:
            warn(
                f"The estimate is undefined{where} in up to {most_undefined} of "
                f"{len(self.resamples)} resamples, which drew no case or no control, or to which a "
                "censoring model could not be fitted (a penalty helps). They are left out there, "
                "and counted in n_undefined_resamples.",
                UndefinedResampleWarning,
            )

    @cached_property
    def standard_error(self) -> Floats:
        return _nan_elsewhere(
            self._usable, np.nanstd(self.resamples[:, self._usable], axis=0, ddof=1)
        )

    def percentiles(self, scale: Scale) -> "Percentiles":
        normal = LargeSample.of(self._values, self.standard_error, scale)
        return Percentiles(**vars(normal), resamples=self.resamples)

    def correlation(self) -> Floats:
        varying = self.resamples[:, self.standard_error > ROUNDING]
        centred = np.nan_to_num(varying - np.nanmean(varying, axis=0))
        centred /= np.linalg.norm(centred, axis=0)
        correlation: Floats = centred.T @ centred
        return correlation


def _nan_elsewhere(usable: Bools, usable_values: Floats) -> Floats:
    """Return an array with these values at the usable entries, and NaN at the others."""
    values = np.full(len(usable), np.nan)
    values[usable] = usable_values
    return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Percentiles(LargeSample):
    """Large-sample limits and tests that are read off the resamples themselves."""

    resamples: Floats

    def interval(self, level: float) -> tuple[Floats, Floats]:
        usable = ~np.isnan(self.standard_error)
        if not usable.any():
            return self.standard_error, self.standard_error
        tails = [(1 - level) / 2, (1 + level) / 2]
        # Quantiles at (B + 1) p cover as stated for any number B of resamples; NumPy's default
        # would fall short by 2 / B.
        low, high = np.nanquantile(self.resamples[:, usable], tails, 0, method="weibull")
        return _nan_elsewhere(usable, low), _nan_elsewhere(usable, high)

    def pvalue(self, alternative: str) -> Floats:
        """Return the level at which the percentile interval just reaches 0."""
        usable = ~np.isnan(self.standard_error)
        resamples = self.resamples[:, usable]
        count = (~np.isnan(resamples)).sum(axis=0) + 1
        greater = ((resamples <= ROUNDING).sum(axis=0) + 1) / count
        less = ((resamples >= -ROUNDING).sum(axis=0) + 1) / count
        if alternative == "two-sided":
            return _nan_elsewhere(usable, np.minimum(2 * np.minimum(greater, less), 1))
        return _nan_elsewhere(usable, greater if alternative == "greater" else less)

    def _standardised_draws(self, n_varying: int) -> Floats:
        varies = self.standard_error > ROUNDING
        return (self.resamples[:, varies] - self.values[varies]) / self.standard_error[varies]
