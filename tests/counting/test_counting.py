"""The fast routines against brute force, at sizes where their shortcuts apply."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from sksurv_tdroc._counting import dominance, split_pairs
from sksurv_tdroc._counting.dominance import Dominance
from sksurv_tdroc._counting.sums import covering_max
from sksurv_tdroc._data.ordering import Ranking, time_order


@pytest.mark.parametrize("size", [0, 1, 2, 16, 17, 33, 257, 1500])
@pytest.mark.parametrize("tie", [0, 0.5, 1])
def test_dominance(monkeypatch, size, tie):
    monkeypatch.setattr(dominance, "_CACHED_ITEMS", 200)
    rng = np.random.default_rng(size)
    block, level = rng.integers(size // 3 + 1, size=(2, size))
    weight = np.exp(rng.normal(0, 30, size))  # small sums must survive beside huge ones
    counts = (block > block[:, None]) * ((level < level[:, None]) + tie * (level == level[:, None]))
    assert_allclose(Dominance(block, level).later_lower(weight, tie), counts @ weight, rtol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 129, 1500])
@pytest.mark.parametrize("distinct", [False, True])
def test_dominance_of_equal_weights(monkeypatch, size, distinct):
    monkeypatch.setattr(dominance, "_CACHED_ITEMS", 200)
    rng = np.random.default_rng(size)
    block, level = rng.integers(2 * size, size=(2, size))
    level = rng.permutation(2 * size)[:size] if distinct else level
    counts = (block > block[:, None]) * (np.sign(level[:, None] - level) + 1) / 2
    assert_array_equal(Dominance(block, level).later_lower(np.full(size, 3.0)), 3 * counts.sum(1))


@pytest.mark.parametrize("few_cells", [0, 10**6])
@pytest.mark.parametrize("n_cuts", [1, 20, 100])
@pytest.mark.parametrize("decimals", [1, 15])
def test_split_pairs(monkeypatch, few_cells, n_cuts, decimals):
    monkeypatch.setattr(split_pairs, "_FEW_CELLS", few_cells)
    rng = np.random.default_rng(n_cuts)
    score, case, control = rng.random((3, 301)).round(decimals)
    cuts = np.sort(rng.permutation(302)[:n_cuts])
    pairs = np.outer(case, control) * (np.sign(score[:, None] - score) + 1) / 2
    found = split_pairs.split_pairs(Ranking(score), cuts, case, control)
    assert_allclose(found, [pairs[:cut, cut:].sum() for cut in cuts], atol=1e-9)


def test_scores_that_differ_in_their_last_bit_are_ordered():
    rng = np.random.default_rng(0)
    score = rng.choice([-1.0, 1.0, 1e-300], 5000) * (1 + rng.integers(50, size=5000) * 2.0**-52)
    score[:6] = [0.0, -0.0, np.inf, -np.inf, 5e-324, np.inf]
    assert_array_equal(Ranking(score).levels(), rankdata(score, "dense") - 1)
    time, censored = np.r_[-0.0, 0.0, np.abs(score[6:])], rng.random(4996) < 0.5
    assert_array_equal(time_order(time, censored), np.lexsort((censored, time)))


@pytest.mark.parametrize("size", [1, 8, 37])
def test_covering_max(size):
    rng = np.random.default_rng(size)
    first, end = np.sort(rng.integers(size + 1, size=(2, 12)), axis=0)
    values = rng.normal(size=12)
    expected = [values[(first <= i) & (i < end)].max(initial=-np.inf) for i in range(size)]
    assert_array_equal(covering_max(first, end, values, size), expected)
