"""The concordance from whole curves and within strata, pair by pair."""

import numpy as np

from ..oracles import aalen_johansen, at_risk, controls


def _inverse_chance_of_follow_up(y, w, t):
    """Return the stratum's size times S(t-) over the weight at risk."""
    first_visits = np.arange(len(y))
    if "entry" in y.dtype.names:
        by_time = np.argsort(y["time"])
        first_visits = by_time[np.unique(y["subject"][by_time], return_index=True)[1]]
    return w[first_visits].sum() * aalen_johansen(y, w, t - 1e-9, 1)[0] / w[at_risk(y, t)].sum()


def pair_sums(y, scores, w, times, cause=1, weighting="pairs", tau=np.inf, non_cases=False):
    """Return the mass of one stratum's pairs that are in order, and of all its pairs."""
    unit = np.ones(len(y))
    if weighting == "survival":
        unit = np.array([_inverse_chance_of_follow_up(y, w, t) for t in y["time"]])
    in_order = total = 0.0
    for i in np.flatnonzero((y["event"] == cause) & (y["time"] <= tau)):
        t = y["time"][i]
        column = list(times).index(max((u for u in times if u <= t), default=min(times)))
        for j, is_control in enumerate(controls(y, t)):
            is_other = non_cases and y["event"][j] not in (0, cause) and y["time"][j] <= t
            mass = w[i] * unit[i] * w[j] * (is_control * unit[i] + is_other * unit[j])
            own, partner = scores[i, column], scores[j, column]
            in_order += mass * ((own > partner) + 0.5 * (own == partner))
            total += mass
    return np.array([in_order, total])


def sums_by_stratum(y, scores, w, times, strata, **options):
    return np.array(
        [
            pair_sums(
                y[strata == label], scores[strata == label], w[strata == label], times, **options
            )
            for label in np.unique(strata)
        ]
    ).T
