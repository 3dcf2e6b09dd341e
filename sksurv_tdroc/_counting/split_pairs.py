"""The weight of the ordered case-control pairs that each horizon separates."""

import math

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.ordering import Ranking
from .dominance import Dominance, earlier_higher
from .sums import sum_by

# With more horizons than this, dominance sums beat the table of bins.
_FEW_HORIZONS = 80
# Up to this many rows times horizons, a running sum for each horizon beats both.
_FEW_CELLS = 10_000
_RUNS_AT_ONCE = 2048  # few enough to stay in the cache


def split_pairs(ranking: Ranking, cuts: Ints, case: Floats, control: Floats) -> Floats:
    """For each cut, sum ``case[i] * control[j]`` over i < cut <= j where i outscores j.

    `cuts` ascend. Equal scores count one half.
    """
    if len(case) * len(cuts) <= _FEW_CELLS:
        sums = [_by_running_sums(order, cuts, case, control) for order in ranking.tie_breaks()]
        return (sums[0] + sums[-1]) / 2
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


def _by_running_sums(order: Ints, cuts: Ints, case: Floats, control: Floats) -> Floats:
    is_later = order >= cuts[:, None]
    below = (is_later * control.take(order)).cumsum(axis=1)
    pairs: Floats = (below * ~is_later) @ case.take(order)
    return pairs


def _pair_table(order: Ints, bins: Ints, case: Floats, control: Floats, n_bins: int) -> Floats:
    """Tabulate the pairs in which the case stands higher in `order`, by the bins of the two.

    The order is cut into short runs. Pairs from different runs are a product of the runs'
    histograms; the few within a run are counted directly.
    """
    run = math.isqrt(4 * n_bins)
    table: Floats = np.zeros((n_bins, n_bins))
    controls_so_far = np.zeros(n_bins)
    for start in range(0, len(order), run * _RUNS_AT_ONCE):
        rows = order[start : start + run * _RUNS_AT_ONCE]
        n_runs, padding = -(-len(rows) // run), -len(rows) % run
        rows = np.concatenate([rows, np.zeros(padding, dtype=np.intp)]).reshape(n_runs, run).T
        bin_of, cases, controls = (
            bins.take(rows).astype(np.intp),
            case.take(rows),
            control.take(rows),
        )
        cases[run - padding :, -1] = 0  # padding stands highest, so it could only be a case

        cells = (bin_of + np.arange(0, n_runs * n_bins, n_bins)).ravel()
        by_run = sum_by(cells, cases.ravel(), n_runs * n_bins).reshape(n_runs, n_bins)
        lower = sum_by(cells + n_bins, controls.ravel(), (n_runs + 1) * n_bins).reshape(-1, n_bins)
        lower[0] = controls_so_far
        np.cumsum(lower, axis=0, out=lower)
        table += by_run.T @ lower[:-1]
        controls_so_far = lower[-1]

        case_cells = bin_of * n_bins
        for lag in range(1, run):
            cells, weights = case_cells[lag:] + bin_of[:-lag], cases[lag:] * controls[:-lag]
            table += sum_by(cells.ravel(), weights.ravel(), n_bins**2).reshape(n_bins, n_bins)
    return table
