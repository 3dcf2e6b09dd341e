"""The weight of the ordered case-control pairs that each horizon separates."""

import math

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.ordering import Ranking
from .dominance import Dominance, earlier_higher
from .sums import sum_by

# With more horizons than this, dominance sums beat the table of bins.
_FEW_HORIZONS = 80


def split_pairs(ranking: Ranking, cuts: Ints, case: Floats, control: Floats) -> Floats:
    """For each cut, sum ``case[i] * control[j]`` over i < cut <= j where i outscores j.

    `cuts` ascend. Equal scores count one half.
    """
    n_bins = len(cuts) + 1
    sizes = np.diff(cuts, prepend=0, append=len(case))
    if len(cuts) > _FEW_HORIZONS:
        bins, level = np.repeat(np.arange(n_bins), sizes), ranking.levels()
        # A pair opens at its case's bin and closes at its control's.
        opened = case * Dominance(bins, level).later_lower(control)
        closed = control * earlier_higher(bins, level, case)
        return sum_by(bins, opened - closed, n_bins).cumsum()[:-1]
    bins = np.repeat(np.arange(n_bins, dtype=np.int16), sizes)
    tables = [_pair_table(order, bins, case, control, n_bins) for order in ranking.tie_breaks()]
    up_to_case_bin = np.mean(tables, axis=0).cumsum(axis=0)
    separated: Floats = np.triu(up_to_case_bin, 1).sum(axis=1)[:-1]
    return separated


def _pair_table(order: Ints, bins: Ints, case: Floats, control: Floats, n_bins: int) -> Floats:
    """Tabulate the pairs in which the case stands higher in `order`, by the bins of the two.

    The order is cut into short runs. Pairs from different runs are a product of the runs'
    histograms; the few within a run are counted directly.
    """
    run = math.isqrt(2 * n_bins)
    n_runs = -(-len(order) // run)
    padding = n_runs * run - len(order)
    places = np.r_[order, np.zeros(padding, dtype=np.intp)].reshape(n_runs, run).T.copy()
    bins, case, control = bins.take(places).astype(np.intp), case.take(places), control.take(places)
    case[run - padding :, -1] = 0  # padding stands highest, so it could only be a case

    cells = (bins + np.arange(0, n_runs * n_bins, n_bins)).ravel()
    cases = sum_by(cells, case.ravel(), n_runs * n_bins).reshape(n_runs, n_bins)
    controls = sum_by(cells, control.ravel(), n_runs * n_bins).reshape(n_runs, n_bins)
    table: Floats = cases[1:].T @ controls[:-1].cumsum(axis=0)

    case_cells = bins * n_bins
    for lag in range(1, run):
        cells, weights = case_cells[lag:] + bins[:-lag], case[lag:] * control[:-lag]
        table += sum_by(cells.ravel(), weights.ravel(), n_bins**2).reshape(n_bins, n_bins)
    return table
