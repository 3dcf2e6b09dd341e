"""The range of a measure, and the scale on which its errors are close to normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .uncertainty import ROUNDING


@dataclass(frozen=True)
class Scale:
    """`link` is "identity", "logit" for a range of 0 to 1, or "log" for one from 0 up.

    A measure `is_share` if it is a mean over its cases, or controls, each of which may score
    anything in the range.
    """

    low: float
    high: float
    link: str = "identity"
    is_share: bool = False

    def clip(self, values: Floats) -> Floats:
        return values.clip(self.low, self.high)

    def at_bound(self, values: Floats) -> Bools:
        return (values < self.low + ROUNDING) | (values > self.high - ROUNDING)

    def limits(self, values: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Return values ± reach, carried to the link's scale and back."""
        if self.link == "logit":
            step = ratio(reach, values * (1 - values), 0.0)
            return expit(logit(values) - step), expit(logit(values) + step)
        if self.link == "log":
            factor = np.exp(ratio(reach, values, 0.0).clip(max=500))
            return values / factor, values * factor
        return self.clip(values - reach), self.clip(values + reach)

    def of_difference(self, other: "Scale") -> "Scale":
        return Scale(self.low - other.high, self.high - other.low)


SHARE = Scale(0.0, 1.0, "logit", is_share=True)
