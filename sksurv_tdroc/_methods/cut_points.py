"""Dividing subjects into groups by their score."""

import numpy as np

from .._counting.quantiles import quantiles
from .._data.arrays import Floats, Ints

_LARGE = np.finfo(float).max / 4


def quantile_cut_points(score: Floats, weight: Floats, n_groups: int) -> Floats:
    """Return the cut-points of at most `n_groups` groups, none of them empty.

    Equal scores stay together, so heavy ties leave fewer groups. If there are no more distinct
    scores than groups, as with risk classes, each is a group whatever its size.
    """
    distinct = np.unique(score)
    if len(distinct) <= n_groups:
        return distinct[:-1]
    # Infinite scores are brought within reach, so that quantiles can be interpolated.
    cuts = quantiles(score.clip(-_LARGE, _LARGE), weight, np.arange(1, n_groups) / n_groups)
    # A quantile that falls among the highest scores would leave nobody above it.
    cuts = np.where(cuts < distinct[-1], cuts, distinct[-2])
    _, firsts = np.unique(distinct.searchsorted(cuts, "right"), return_index=True)
    return cuts.take(firsts)


def group_of(score: Floats, cut_points: Floats) -> Ints:
    """Count the cut-points that each score is above.

    A score of 0.2 that came in single precision differs slightly from the double 0.2, and still
    counts as equal to that cut-point.
    """
    with np.errstate(over="ignore"):
        singles = cut_points.astype(np.float32)
    highest_equal = [
        max(cut, float(single)) if float(str(single)) == cut and float(single) in score else cut
        for cut, single in zip(cut_points.tolist(), singles, strict=True)
    ]
    return np.searchsorted(highest_equal, score)
