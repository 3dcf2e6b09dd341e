"""Cohorts of the size that most users have: a normal score, and exponential times."""

from functools import cache
from typing import NamedTuple

import numpy as np
from bivariate_normal import auc_of_densities
from scipy.optimize import brentq
from scipy.stats import norm

from sksurv_tdroc import make_target

#: Log hazard ratios that give a cumulative AUC of about 0.65, 0.8 and 0.93.
EFFECTS = (0.5, 1.2, 2.5)
DESIGNS = ("plain", "competing risks", "clustered rows", "unequal weights")
SCORES = np.linspace(-7, 7, 1401)
DENSITY = norm.pdf(SCORES) / norm.pdf(SCORES).sum()
CLUSTER_SIZE, CLUSTER_CORRELATION = 3, 0.5


class Design(NamedTuple):
    name: str
    effect: float

    @property
    def other_hazard(self):
        return 0.5 * (self.name == "competing risks")

    def normal(self, rng, n):
        """Draw standard normals, which the rows of a cluster share in part."""
        if self.name != "clustered rows":
            return rng.normal(size=n)
        shared = rng.normal(size=n)[np.arange(n) // CLUSTER_SIZE]
        own = rng.normal(size=n)
        return np.sqrt(CLUSTER_CORRELATION) * shared + np.sqrt(1 - CLUSTER_CORRELATION) * own

    def outcome(self, rng, score):
        """Return the target, and the weights if there are any."""
        n, own = len(score), np.exp(self.effect * score)
        failure = -norm.logsf(self.normal(rng, n)) / (own + self.other_hazard)
        cause = np.where(rng.random(n) * (own + self.other_hazard) < own, 1, 2)
        censoring = rng.exponential(2, n)
        y = make_target(
            np.minimum(failure, censoring),
            cause * (failure <= censoring),
            causes=[1, 2],
            subject=np.arange(n) // CLUSTER_SIZE if self.name == "clustered rows" else None,
        )
        return y, rng.lognormal(0, 0.6, n) if self.name == "unequal weights" else None

    def states(self, time):
        """Return each score's joint density with being a case by, at, and event-free at a time."""
        own = np.exp(self.effect * SCORES)
        event_free = np.exp(-(own + self.other_hazard) * time)
        cumulative = own / (own + self.other_hazard) * (1 - event_free)
        return DENSITY * np.array([cumulative, own * event_free, event_free])

    @cache  # noqa: B019  (there are few designs)
    def horizons(self, shares):
        """Return the times by which these shares have failed, from any cause."""
        return np.array(
            [brentq(lambda t, q=q: 1 - self.states(t)[2].sum() - q, 0, 1e3) for q in shares]
        )

    def incidence(self, times):
        return np.array([self.states(t)[0].sum() for t in times])

    def cumulative_auc(self, times):
        cases = [self.states(t)[0] for t in times]
        return np.array([auc_of_densities(case, DENSITY - case) for case in cases])

    def incident_auc(self, times):
        return np.array([auc_of_densities(*self.states(t)[1:]) for t in times])

    @cache  # noqa: B019
    def truths(self, shares):
        times = self.horizons(shares)
        return self.cumulative_auc(times), self.incident_auc(times)

    @cache  # noqa: B019
    def threshold_measures(self, threshold, shares):
        """Return the sensitivity, specificity, PPV and NPV of "score > threshold"."""
        cases = np.array([self.states(t)[0] for t in self.horizons(shares)])
        positive = threshold < SCORES
        hit, cleared = cases @ positive, (DENSITY - cases) @ ~positive
        share, incidence = DENSITY @ positive, cases.sum(axis=1)
        measures = hit / incidence, cleared / (1 - incidence), hit / share, cleared / (1 - share)
        return np.clip(measures, 0, 1)  # rounding can pass 1

    @cache  # noqa: B019
    def concordance(self, tau):
        times = np.geomspace(1e-9, tau, 2000)
        pairs = np.array([t * self.states(t)[1:].sum(axis=1).prod() for t in times])
        return np.average(self.incident_auc(times[pairs > 1e-12]), weights=pairs[pairs > 1e-12])
