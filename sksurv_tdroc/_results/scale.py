"""The range of a measure, and the scale on which its errors are close to normal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .uncertainty import ROUNDING


@dataclass(frozen=True)
class Scale:
    """The range of a measure, from `low` to `high`, and the link on which its limits are symmetric.

    `link` is "identity", "logit" for a range of 0 to 1, or "log" for a range from 0 up. `is_share`
    says that the measure is a mean over cases or controls, each of which may score anything in the
    range, as in an AUC.
    """

    low: float
    high: float
    link: str = "identity"
    is_share: bool = False

    def clip(self, values: Floats) -> Floats:
        return values.clip(self.low, self.high)

    def at_bound(self, values: Floats) -> Bools:
        return (values < self.low + ROUNDING) | (values > self.high - ROUNDING)

    def limits(self, values: Floats, margin: Floats) -> tuple[Floats, Floats]:
        """Return values ± margin, where the margin is applied on the scale of the link."""
        if self.link == "logit":
            step = ratio(margin, values * (1 - values), 0.0)
            return expit(logit(values) - step), expit(logit(values) + step)
        if self.link == "log":
            factor = np.exp(ratio(margin, values, 0.0).clip(max=500))
            return values / factor, values * factor
        return self.clip(values - margin), self.clip(values + margin)

    def of_difference(self, other: "Scale") -> "Scale":
        """Return the scale of this measure minus the other, which has no link."""
        return Scale(self.low - other.high, self.high - other.low)


SHARE = Scale(0.0, 1.0, "logit", is_share=True)
