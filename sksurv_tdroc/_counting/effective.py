"""How many independent units of equal weight a group is worth (Kish's effective number)."""

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.ordering import stable_order
from .sums import covering_sum, ratio, sum_by, sum_from


def effective_number(
    first: Ints | None, end: Ints, weight: Floats, unit: Ints | None, size: int
) -> Floats:
    """At each position, count the rows whose interval [first, end) covers it.

    The count is the squared total weight over the sum of each unit's squared weight.
    """
    if unit is None:
        squares = covering_sum(first, end, weight**2, size)
    else:
        # Walking back from the last position, a row joins its unit at `end` and leaves at `first`.
        place = np.r_[end, np.zeros_like(end) if first is None else first]
        order = stable_order(np.tile(unit.astype(np.int64), 2) * (size + 1) + (size - place))
        change = np.r_[weight, -weight].take(order)
        rise = change * (2 * change.cumsum() - change)
        squares = sum_from(sum_by(place.take(order), rise, size + 1))[1:-1]
    # Rounding must not turn two units into fewer than two.
    return ratio(covering_sum(first, end, weight, size) ** 2, squares, 0.0).round(6)
