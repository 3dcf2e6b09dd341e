"""Finding where a calibration curve has collapsed to 0 or 1 for want of data.

By chance, the subjects at one end of the predictions may include no case. A flexible curve then
dives towards 0 there, and its errors shrink with it, so that a sound model looks wrong. The same
happens towards 1 where there is no control. Below, a `bound` is that 0 or 1.
"""

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .cumulative import CumulativeGroups
from .members import smallest_size

# A curve is at a bound where it is this many times nearer to it than the predicted risk is.
_TIMES_NEARER = 20
# With a smaller share of the subjects there, it is only the tip of the curve.
_LEAST_SHARE = 0.05
# The outcome that would keep the curve off each bound, and how many of it the predictions must
# expect there for a collapse to matter. Users act on 0% against 3%, but rarely on 100% against 97%.
_MISSING_OUTCOME = {0: ("cases", 0.25), 1: ("controls", 1.0)}
# If they expect more than this, the chance of seeing none is below 0.001: the model is wrong.
_MOST_EXPECTED = 7.0


def is_at_bound(bound: int, predicted: Floats, curve: Floats) -> Bools:
    """Tell which points of a curve are far nearer to the bound than their predicted risk is."""
    is_nearer: Bools = _TIMES_NEARER * np.abs(curve - bound) < np.abs(predicted - bound)
    return is_nearer


def has_collapsed(bound: int, groups: CumulativeGroups, predicted: Floats, curve: Floats) -> bool:
    """Tell whether the curve is at the bound among too few subjects to contradict their risks.

    `predicted` and `curve` have a value for each row of the cohort.
    """
    weight, at_bound = groups.cohort.weight, is_at_bound(bound, predicted, curve)
    if weight @ at_bound < _LEAST_SHARE * weight.sum():
        return False
    outcome, least_expected = _MISSING_OUTCOME[bound]
    members = [own for own in groups.members() if own.group == outcome]
    # Scaling to the number that were seen allows for censoring, for weights and for clusters.
    n_seen = smallest_size(members, weight, groups.cohort.unit, 1)[0]
    predicted_there = weight @ (np.abs(predicted - bound) * at_bound)
    observed_in_all = weight @ np.abs(curve - bound)
    n_expected = ratio(n_seen * predicted_there, observed_in_all)
    return bool(least_expected <= n_expected < _MOST_EXPECTED)
