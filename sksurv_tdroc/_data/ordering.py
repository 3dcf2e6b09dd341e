"""Sorting, done once per column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints

_FEW_ROWS = 1000


def stable_order(keys: NDArray[Any]) -> Ints:
    """Return ``np.argsort(keys, kind="stable")`` for integers that are not negative.

    NumPy sorts values several times faster than it finds an order, so each row's number is
    written into the low bits of its key. Keys too long for that lose their last bits, and the
    few rows this leaves misplaced are put right afterwards.
    """
    size = len(keys)
    if size <= _FEW_ROWS:
        return np.argsort(keys, kind="stable")
    key_bits, row_bits = int(keys.max()).bit_length(), (size - 1).bit_length()
    if key_bits <= 16:  # NumPy has a radix sort for these
        return np.argsort(keys.astype(np.uint16), kind="stable")
    lost_bits = max(key_bits + row_bits - 64, 0)
    packed = np.right_shift(keys, lost_bits, dtype=np.uint64, casting="unsafe")
    packed <<= np.uint64(row_bits)
    order = np.arange(size, dtype=np.int64)
    packed |= order.view(np.uint64)
    packed.sort()
    np.bitwise_and(packed.view(np.int64), (1 << row_bits) - 1, out=order)
    if lost_bits:
        packed >>= np.uint64(row_bits)
        alike = np.zeros(size + 1, dtype=bool)
        np.equal(packed[1:], packed[:-1], out=alike[1:-1])
        places = np.flatnonzero(alike[1:] | alike[:-1])
        rows = order.take(places)
        order[places] = rows.take(np.argsort(keys.take(rows), kind="stable"))
    return order


def time_order(time: Floats, censored: NDArray[Any]) -> Ints:
    """Order rows by time, and at one time put events before censorings."""
    # The bits of a float that is not negative sort as it does, and its sign bit is spare.
    keys = np.ascontiguousarray(time, dtype=np.float64).view(np.uint64) << np.uint64(1)
    keys |= censored
    return stable_order(keys)


def _sortable_bits(score: Floats) -> NDArray[np.uint64]:
    bits = (score + 0.0).view(np.int64)  # adding 0 turns -0.0 into 0.0
    bits ^= (bits >> 63) | np.int64(-(2**63))
    return bits.view(np.uint64)


class Ranking:
    """A score with its rows in ascending order. Each distinct value is a *level*."""

    def __init__(self, score: Floats) -> None:
        self.score = score
        self.order = stable_order(_sortable_bits(score))
        ordered = score.take(self.order)
        rises = ordered[1:] != ordered[:-1]
        # Where each level starts in `order`, and then the end; None if no scores are equal.
        self._edges = None if rises.all() else np.flatnonzero(np.r_[True, rises, True])

    @property
    def values(self) -> Floats:
        """The score of each level."""
        firsts = self.order if self._edges is None else self.order.take(self._edges[:-1])
        return self.score.take(firsts)

    def by_level(self, mass: Floats) -> Floats:
        """Sum a quantity of the rows, along the first axis, within each level."""
        ordered = mass.take(self.order, axis=0)
        return ordered if self._edges is None else np.add.reduceat(ordered, self._edges[:-1])

    def by_row(self, per_level: NDArray[Any]) -> NDArray[Any]:
        """Give each row the value of its level."""
        if self._edges is not None:
            per_level = np.repeat(per_level, np.diff(self._edges))
        per_row = np.empty_like(per_level)
        per_row[self.order] = per_level
        return per_row

    def levels(self) -> Ints:
        """Return the level of each row, counted from 0."""
        n_levels = len(self.order) if self._edges is None else len(self._edges) - 1
        return self.by_row(np.arange(n_levels))

    def tie_breaks(self) -> list[Ints]:
        """Return orders without ties, whose mean counts a pair of equal scores as one half."""
        if self._edges is None:
            return [self.order]
        mirror = np.repeat(self._edges[:-1] + self._edges[1:] - 1, np.diff(self._edges))
        return [self.order, self.order.take(mirror - np.arange(len(self.order)))]
