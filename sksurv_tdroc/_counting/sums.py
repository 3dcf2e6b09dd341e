"""Running sums and ratios."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Floats, Ints


def sum_before(values: NDArray[Any]) -> Floats:
    """Return the sum of ``values[:i]`` for i = 0, ..., n."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(out=sums[1:])
    return sums


def sum_from(values: NDArray[Any]) -> Floats:
    """Return the sum of ``values[i:]`` for i = 0, ..., n."""
    sums = np.zeros(len(values) + 1)
    values[::-1].cumsum(out=sums[:-1][::-1])
    return sums


def sum_by(index: Ints, values: NDArray[Any], size: int) -> Floats:
    """Sum the values that share an index, for indexes 0, ..., size - 1."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def mass_below(mass: Floats) -> Floats:
    """Return the mass at the lower levels, plus half of that at each level itself."""
    below: Floats = mass.cumsum()
    below -= 0.5 * mass
    return below


def covering_sum(first: Ints | None, end: Ints, values: Floats, size: int) -> Floats:
    """At each position, sum the values whose interval [first, end) covers it."""
    change = sum_by(end, values, size + 1)
    if first is None:
        return sum_from(change)[1:-1]
    change -= sum_by(first, values, size + 1)
    present = values != 0
    count = sum_by(end, present, size + 1) - sum_by(first, present, size + 1)
    # Rounding must not leave a remainder where no interval is.
    return sum_from(change)[1:-1] * (sum_from(count)[1:-1] > 0)


def covering_max(first: Ints | None, end: Ints, values: Floats, size: int) -> Floats:
    """At each position, find the largest value whose interval [first, end) covers it."""
    if first is None:
        largest = np.full(size + 1, -np.inf)
        np.maximum.at(largest, end, values)
        return np.maximum.accumulate(largest[:0:-1])[::-1]
    # Two runs of length 2**k cover any interval; runs then pass their value to their halves.
    power = np.frexp(end - first)[1] - 1
    largest = np.full(size, -np.inf)
    for k in range(int(power.max(initial=-1)), -1, -1):
        rows, length = np.flatnonzero(power == k), 1 << k
        largest[length:] = np.maximum(largest[length:], largest[:-length])
        np.maximum.at(largest, first[rows], values[rows])
        np.maximum.at(largest, end[rows] - length, values[rows])
    return largest


@np.errstate(divide="ignore", invalid="ignore")  # as a decorator, it costs half as much
def _quiet_divide(numerator: Any, denominator: Any) -> Any:
    return np.divide(numerator, denominator)


def ratio(numerator: Any, denominator: Any, otherwise: float = np.nan) -> Floats:
    """Divide, giving `otherwise` where the denominator is not positive."""
    quotient = np.asarray(_quiet_divide(numerator, denominator))
    if np.count_nonzero(is_undefined := np.less_equal(denominator, 0)):
        np.copyto(quotient, otherwise, where=is_undefined)
    return quotient
