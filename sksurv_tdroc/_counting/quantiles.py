"""Quantiles of weighted rows."""

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats


def quantiles(
    values: Floats, weight: Floats, shares: ArrayLike, unit: float | None = None
) -> Floats:
    """Return NumPy's quantiles of the values, each repeated weight / `unit` times.

    The weights are positive, and `unit` is at most the smallest, which is its default.
    """
    unit = float(weight.min()) if unit is None else unit
    order = np.argsort(values)
    ordered, reached = values.take(order), weight.take(order).cumsum()
    start = np.asarray(shares) * (reached[-1] - unit)
    # The mean of the values over the one unit of weight from there: of two at most.
    lower = np.minimum(reached.searchsorted(start, "right"), len(values) - 1)
    beyond = (1 - (reached.take(lower) - start) / unit).clip(0, 1)
    step = ordered.take(lower + 1, mode="clip") - ordered.take(lower)
    found: Floats = ordered.take(lower) + beyond * step
    return found
