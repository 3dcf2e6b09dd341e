"""The derivative of a weighted sum of IPCW AUCs, at a cost that the horizons do not multiply."""

import numpy as np

from .._counting.dominance import Dominance
from .._counting.split_pairs import split_pairs
from .._counting.sums import mass_below, sum_before, sum_by, sum_from
from .._data.arrays import Floats
from .._data.ordering import Ranking
from .censoring import InverseWeights
from .cumulative import CumulativeGroups


def gradient_of_sum(
    groups: CumulativeGroups,
    ranking: Ranking,
    inverse: InverseWeights,
    weight: Floats,
    auc: Floats,
    coefficients: Floats,
) -> Floats:
    """Differentiate ``coefficients @ auc``, for one score and a G without covariates.

    A pair counts at a run of horizons, so its worth is a difference of two running sums: one for
    each of its rows. That leaves dominance sums, as in the estimate.
    """
    used = np.flatnonzero(coefficients)
    used = used[np.argsort(groups.cuts[used], kind="stable")]
    cuts, auc, per_event_free = groups.cuts[used], auc[used], np.asarray(inverse.at_horizon)[used]
    case_unit = inverse.at_failure * groups.is_case
    other_unit = inverse.at_failure * (groups.is_other & groups.others_are_controls)
    case, other = weight * case_unit, weight * other_unit
    cases, event_free = sum_before(case)[cuts], sum_from(weight)[cuts]
    controls = event_free * per_event_free + sum_before(other)[cuts]
    per_pair = coefficients[used] / (cases * controls)

    # A row is event-free at the horizons before its `block`, and has left at the rest.
    block, level = cuts.searchsorted(np.arange(len(weight)), "right"), ranking.levels()
    later_lower = Dominance(block, level).later_lower
    earlier_higher = Dominance(len(cuts) - block, level.max() - level).later_lower
    outscoring = earlier_higher(case)

    def split_by_horizons(running: Floats, control: Floats) -> tuple[Floats, Floats]:
        """Differentiate, in both masses, the ordered pairs times the rise between their rows."""
        in_case = later_lower(control * running) - running * later_lower(control)
        return in_case, running * outscoring - earlier_higher(case * running)

    as_case, as_event_free = split_by_horizons(sum_before(per_pair * per_event_free)[block], weight)
    as_case -= sum_from(per_pair * auc * controls)[block]
    as_event_free -= sum_before(per_pair * per_event_free * auc * cases)[block]
    as_failed = case_unit * as_case
    if other.any():
        # A pair with another cause counts from the later of its two failures onwards.
        onwards = sum_from(per_pair)[block]
        as_case, as_other = split_by_horizons(onwards, other)
        as_case += onwards * ranking.by_row(mass_below(ranking.by_level(other)))
        as_other += ranking.by_row(mass_below(ranking.by_level(case * onwards)[::-1])[::-1])
        as_other -= sum_from(per_pair * auc * cases)[block]
        as_failed += case_unit * as_case + other_unit * as_other
    slope: Floats = as_failed + as_event_free
    if inverse.curve is None:
        return slope

    # A row is divided by G at its own time, or at the horizon if that comes first.
    distinct, back = np.unique(cuts, return_inverse=True)
    excess = split_pairs(ranking, distinct, case, weight)[back] - auc * cases * event_free
    load = sum_by(cuts, per_pair * per_event_free * excess, len(weight) + 1)
    load[:-1] += weight * as_failed
    return slope - inverse.curve.log_gradient(load)
