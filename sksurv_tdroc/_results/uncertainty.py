"""What analytic and bootstrap uncertainty both provide."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats

#: The most horizons that a band, or an adjusted p-value, can cover.
MOST_JOINT_HORIZONS = 1000
#: Differences and errors smaller than this are rounding, and count as 0.
ROUNDING = 1e-12


class Interval(NamedTuple):
    """Confidence limits: numbers for an Estimate, arrays along the horizons for a Curve."""

    low: float | Floats
    high: float | Floats


Interval.__module__ = "sksurv_tdroc"


class Uncertainty(ABC):
    """The sampling distribution of a vector of estimates. Undefined entries give NaN."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._defined = np.flatnonzero(~np.isnan(values))

    @property
    @abstractmethod
    def standard_error(self) -> Floats: ...

    @abstractmethod
    def interval(self, level: float) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def pvalue(self, alternative: str) -> Floats: ...

    @abstractmethod
    def _standardised_draws(self) -> Floats:
        """Draw the errors of the entries that vary, in standard errors: (draws, entries)."""

    def _maxima(self, alternative: str) -> Floats:
        """Return the distribution of the most extreme entry, in ascending order."""
        draws = oriented(self._standardised_draws(), alternative)
        return np.sort(np.nan_to_num(draws, nan=-np.inf).max(axis=1, initial=-np.inf))

    def _check_joint_limit(self) -> None:
        if len(self._defined) > MOST_JOINT_HORIZONS:
            raise ValueError(
                f"Bands and adjusted p-values have a limit of {MOST_JOINT_HORIZONS} horizons; got "
                f"{len(self._defined)}. Pass fewer times, or use confidence_interval() and pvalue, "
                "which hold at each horizon by itself."
            )

    def band(self, level: float) -> tuple[Floats, Floats]:
        self._check_joint_limit()
        low, high = self.interval(level)
        if (self.standard_error > ROUNDING).sum() < 2:
            return low, high
        reach = np.quantile(self._maxima("two-sided").clip(0), level) * self.standard_error
        return np.minimum(low, self._values - reach), np.maximum(high, self._values + reach)

    def adjusted_pvalue(self, alternative: str) -> Floats:
        self._check_joint_limit()
        single = self.pvalue(alternative)
        if (self.standard_error > ROUNDING).sum() < 2:
            return single
        maxima = self._maxima(alternative)
        observed = oriented(z_scores(self._values, self.standard_error), alternative)
        beyond = len(maxima) - np.searchsorted(maxima, observed)
        # The single p-value and Bonferroni's bound it, and are sharper than draws in the far tail.
        return np.clip((beyond + 1) / (len(maxima) + 1), single, single * len(self._defined))


def oriented(z: Floats, alternative: str) -> Floats:
    """Turn statistics so that larger means further towards the alternative."""
    return np.abs(z) if alternative == "two-sided" else z if alternative == "greater" else -z


def z_scores(difference: Floats, standard_error: Floats) -> Floats:
    return np.where(np.abs(difference) < ROUNDING, 0, difference) / np.maximum(
        standard_error, ROUNDING**2
    )
