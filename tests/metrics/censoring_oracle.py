"""The concordance and the mean rank with censoring weights, pair by pair.

`followed(t)` gives each row's chance of being followed until just before t.
"""

import numpy as np
from scipy.optimize import root

from .. import oracles


def by_cox_model(y, X, w):
    """Fit Breslow's Cox model to the censoring, from the definition of its score."""
    times = np.unique(y["time"][y["event"] == 0])
    lost = np.array([w * oracles.cases(y, t, 0) for t in times])
    at_risk = np.array([w * oracles.controls(y, t) for t in times])

    def score(beta):
        tilted = at_risk * np.exp(X @ beta)
        return lost.sum(axis=0) @ X - lost.sum(axis=1) / tilted.sum(axis=1) @ tilted @ X

    ratio = np.exp(X @ root(score, np.zeros(X.shape[1]), tol=1e-13).x)
    steps = lost.sum(axis=1) / (at_risk @ ratio)
    return lambda t: np.exp(-steps[times < t].sum() * ratio)


def by_group(y, group, w):
    """Take the reverse Kaplan-Meier curve within each group."""

    def followed(t):
        chance = {
            g: oracles.followed(y[group == g], w[group == g], t, before=True) for g in {*group}
        }
        return np.array([chance[g] for g in group])

    return followed


def by_target(other, n_rows):
    return lambda t: np.full(n_rows, oracles.followed(other, np.ones(len(other)), t, before=True))


def masses(members, w, followed, t):
    return np.divide(w, followed(t), out=np.zeros(len(w)), where=members)


def concordance(y, score, w, followed, tau=np.inf, non_cases=False, times=(0,), strata=None):
    score, in_order, total = score.reshape(len(y), -1), 0.0, 0.0
    strata = np.zeros(len(y)) if strata is None else strata
    failed = sum(masses(oracles.failing(y, t), w, followed, t) for t in np.unique(y["time"]))
    for i in np.flatnonzero((y["event"] == 1) & (y["time"] <= tau)):
        t = y["time"][i]
        column = score[:, list(times).index(max((u for u in times if u <= t), default=min(times)))]
        event_free = masses(oracles.controls(y, t), w, followed, t)
        partners = event_free + failed * (non_cases & (y["event"] > 1) & (y["time"] <= t))
        for j in np.flatnonzero(strata == strata[i]):
            total += failed[i] * partners[j]
            in_order += failed[i] * partners[j] * (np.sign(column[i] - column[j]) + 1) / 2
    return in_order / total


def mean_ranks(y, score, w, followed):
    """Return the case times that have a control, their mean ranks and their cases' weight."""
    times, ranks, weight = oracles.comparable_times(y, 1), [], []
    for t in times:
        cases = masses(oracles.cases(y, t, 1), w, followed, t)
        controls = masses(oracles.controls(y, t), w, followed, t)
        ranks.append(oracles.pair_share(score, cases, controls))
        weight.append(cases.sum())
    return times, np.array(ranks), np.array(weight)


def mean_rank(y, score, w, followed, t, span=None, bandwidth=None):
    times, ranks, weight = mean_ranks(y, score, w, followed)
    if bandwidth:
        near = np.abs(times - t) < bandwidth
        return np.average(ranks[near], weights=weight[near])
    number = np.arange(len(times))
    near = np.abs(number[:, None] - number) <= len(times) * span / 2
    return np.interp(t, times, near @ (weight * ranks) / (near @ weight))
