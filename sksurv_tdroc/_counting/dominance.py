"""Weighted dominance sums in O(n log n): the weight of the later rows with a lower score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Floats, Ints
from .._data.ordering import stable_order

# Groups of at most 2**_LEAF_BITS items are compared pair by pair.
_LEAF_BITS = 4
# Items of equal weight are counted in groups of 2**_WORD_BITS, as the bits of one word.
_WORD_BITS = 6
# Larger groups are finished one at a time, so that the work stays in the cache.
_CACHED_ITEMS = 32_768


class Dominance:
    """Items with a `block` (when) and a `level` (the score's rank), both counted from 0."""

    def __init__(self, block: Ints, level: Ints) -> None:
        if (order := _order_if_distinct(level)) is not None:
            self._strict = self._inclusive = _Sequence(order, block)
            return
        n_blocks = int(block.max(initial=0)) + 1
        place = level.astype(np.int64) * n_blocks
        # In the strict sequence, no earlier item of an item's own level has a later block;
        # in the inclusive one, all that have a later block come earlier.
        strict = stable_order(place + block)
        self._strict = self._inclusive = _Sequence(strict, block)
        ordered = level.take(strict)
        if (ordered[1:] == ordered[:-1]).any():
            self._inclusive = _Sequence(stable_order(place + (n_blocks - 1 - block)), block)

    def later_lower(self, weight: Floats, tie: float = 0.5) -> Floats:
        """For each item, sum the weights in later blocks at lower levels.

        Those at its own level count `tie` times. Nothing is subtracted, so small sums stay
        accurate beside large ones.
        """
        if self._inclusive is self._strict or tie == 0:
            return self._strict.sums(weight)
        inclusive = self._inclusive.sums(weight)
        return inclusive if tie == 1 else (1 - tie) * self._strict.sums(weight) + tie * inclusive


def earlier_higher(block: Ints, level: Ints, weight: Floats) -> Floats:
    """For each item, sum the weights in earlier blocks at higher levels; ties count half."""
    mirrored = Dominance(block.max(initial=0) - block, level.max(initial=0) - level)
    return mirrored.later_lower(weight)


def _order_if_distinct(level: Ints) -> Ints | None:
    """Order distinct levels without a sort, unless they lie too far apart for that to pay."""
    size, n_levels = len(level), int(level.max(initial=0)) + 1
    if not size <= n_levels <= 4 * size:
        return None
    item = np.full(n_levels, -1, dtype=np.int32)
    item[level] = np.arange(size, dtype=np.int32)
    present = np.flatnonzero(item >= 0)
    return item.take(present).astype(np.intp) if len(present) == size else None


class _Sequence:
    """Items in a fixed order, each with a distinct key that rises with its block."""

    def __init__(self, order: Ints, block: Ints) -> None:
        size = len(order)
        self._order = order
        self._depth = max((size - 1).bit_length() - _LEAF_BITS, 0)
        leaf = max(-(-size >> self._depth), 1)
        # Items of no weight pad the sequence so that every split is into equal halves.
        leaves = np.arange(1 << self._depth, dtype=np.int32) << _LEAF_BITS
        keys = (leaves[:, None] | np.arange(leaf, dtype=np.int32)).ravel()
        self._keys = keys.copy()
        self._keys[stable_order(block.take(order))] = keys[:size]

    def sums(self, weight: Floats) -> Floats:
        """For each item, sum the weights of those before it in the order with a greater key."""
        size = len(self._order)
        if size and weight.min() == weight.max():
            counts = np.empty(1 << (self._depth + _LEAF_BITS), dtype=np.int32)
            _count_group(self._keys.astype(np.int64), self._depth, counts)
            return np.asarray(self._by_item(counts) * np.float64(weight[0]))
        weights, sums = np.zeros(len(self._keys)), np.zeros(len(self._keys))
        weights[:size] = weight.take(self._order)
        by_key = np.empty(1 << (self._depth + _LEAF_BITS))
        _sum_group(self._keys, weights, sums, self._depth, by_key)
        return self._by_item(by_key)

    def _by_item(self, by_key: NDArray[Any]) -> NDArray[Any]:
        by_item = np.empty(len(self._order), dtype=by_key.dtype)
        by_item[self._order] = by_key.take(self._keys[: len(by_item)])
        return by_item


def _count_group(items: Ints, depth: int, by_key: Ints) -> None:
    """Do as `_sum_group` for weights of 1. An item's high 32 bits count, and the rest are its key.

    The number of uppers before an item is how far the split moves it, so no sums are needed.
    """
    half = len(items) // 2
    n_splits = max(depth + _LEAF_BITS - _WORD_BITS, 0)
    place, spare = np.arange(half), np.empty_like(items)
    for split in range(n_splits):
        upper = np.bitwise_and(items, 1 << (_LEAF_BITS + depth - 1 - split), out=spare) != 0
        items.take(upper.nonzero()[0], out=spare[half:], mode="clip")
        moved = (~upper).nonzero()[0]
        items.take(moved, out=spare[:half], mode="clip")
        items, spare = spare, items
        moved -= place
        if split:  # less the uppers of the groups before
            groups = moved.reshape(1 << split, -1)
            groups -= place[:: half >> split, None]
        moved <<= 32
        items[:half] += moved
        if len(items) > _CACHED_ITEMS:
            del moved, upper, place, spare
            for part in (items[:half], items[half:]):
                _count_group(part, depth - 1, by_key)
            return
    bit = np.bitwise_and(items, 2**_WORD_BITS - 1, out=spare).view(np.uint64)
    seen = (np.uint64(1) << bit).reshape(1 << n_splits, -1).cumsum(axis=1).ravel()
    seen >>= bit  # which leaves the item's own bit, and those of greater keys before it
    counts = (items >> 32) + (np.bitwise_count(seen) - 1)
    by_key[np.bitwise_and(items, 2**32 - 1, out=spare)] = counts


def _sum_group(keys: Ints, weights: Floats, sums: Floats, depth: int, by_key: Floats) -> None:
    """Add the dominance within a group of 2**depth leaves to `sums`, and store them by key."""
    half = len(keys) // 2
    place = np.arange(half)
    # Split each group on one bit of the key, keeping its order. An item of the lower half is
    # dominated by those of the upper half that stood before it.
    for split in range(depth):
        groups = 1 << split
        upper = (keys & (1 << (_LEAF_BITS + depth - 1 - split))) != 0
        moved = np.concatenate([np.flatnonzero(~upper), np.flatnonzero(upper)])
        keys, weights, sums = keys.take(moved), weights.take(moved), sums.take(moved)
        running = np.zeros((groups, half // groups + 1))
        np.cumsum(weights[half:].reshape(groups, -1), axis=1, out=running[:, 1:])
        uppers_before = (moved[:half] - place).reshape(groups, -1)
        uppers_before += place[:groups, None]  # each row of `running` is one longer
        sums[:half] += running.take(uppers_before.ravel())
        if len(keys) > _CACHED_ITEMS:
            del moved, running, uppers_before, place
            for part in (slice(half), slice(half, None)):
                _sum_group(keys[part], weights[part], sums[part], depth - 1, by_key)
            return
    leaf = len(keys) >> depth
    keys = keys.reshape(-1, leaf).T.copy()
    weights, sums = (values.reshape(-1, leaf).T.copy() for values in (weights, sums))
    for lag in range(1, leaf):
        sums[lag:] += weights[:-lag] * (keys[:-lag] > keys[lag:])
    by_key[keys.ravel()] = sums.ravel()
