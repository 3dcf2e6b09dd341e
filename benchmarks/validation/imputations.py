"""Coverage of intervals pooled over imputations."""

import numpy as np
from scipy.special import expit
from scipy.stats import norm
from simulation import expect, heading, percent, show
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from sksurv_tdroc import (
    calibration,
    cumulative_dynamic_auc,
    make_target,
    pool_imputations,
)

RUNS, TIME = 1000, 1.0
MEASURES = ["AUC", "O/E", "slope"]
# The hazard at a score of 0, and the log hazard ratio, by the model that is validated.
BASELINE, EFFECT = 0.3, 0.8
SCORES = norm.ppf((np.arange(4000) + 0.5) / 4000)

N_SUBJECTS, N_IMPUTATIONS = 300, 5


def risk_of(score):
    return -np.expm1(-BASELINE * TIME * np.exp(EFFECT * score))


def true_values():
    risk = risk_of(SCORES)
    below = np.cumsum(1 - risk) - (1 - risk) / 2
    auc = risk @ below / (risk.sum() * (1 - risk).sum())
    return np.array([auc, 1, 1])


def outcome(rng, score):
    failure = rng.exponential(1 / (BASELINE * np.exp(EFFECT * score)))
    censoring = rng.exponential(2.5, len(score))
    return np.minimum(failure, censoring), failure <= censoring


def validated(y, score):
    fit = calibration(y, risk_of(score), TIME)
    return cumulative_dynamic_auc(y, score, TIME), fit.observed_expected, fit.slope


def holds(limits, truth):
    low, high = np.ravel(limits)
    return low <= truth <= high


def imputations(rng):
    """Return shape (MEASURES, 4): coverage, that of one imputation, error, missing information.

    The score is the sum of two covariates. The first is missing more often where the second is
    high, and after an event.
    """
    X = rng.multivariate_normal([0, 0], np.array([[1, 0.3], [0.3, 1]]) / 2.6, N_SUBJECTS)
    time, event = outcome(rng, X.sum(axis=1))
    X[rng.random(N_SUBJECTS) < expit(-1.22 + X[:, 1] + 0.6 * event), 0] = np.nan
    order, hazard = np.argsort(time), np.empty(N_SUBJECTS)
    hazard[order] = np.cumsum(event[order] / np.arange(N_SUBJECTS, 0, -1))
    known, y, results = np.column_stack([X, event, hazard]), make_target(time, event), []
    for seed in rng.integers(2**31, size=N_IMPUTATIONS):
        # One round is exact where a single column has gaps.
        imputer = IterativeImputer(
            sample_posterior=True, max_iter=1, skip_complete=True, random_state=seed
        )
        results.append(validated(y, imputer.fit_transform(known)[:, :2].sum(axis=1)))
    found = []
    for own, truth in zip(zip(*results, strict=True), true_values(), strict=True):
        pooled = pool_imputations(own)
        covers = [holds(result.confidence_interval(), truth) for result in (pooled, own[0])]
        found.append([*covers, *np.r_[pooled.estimate - truth, pooled.missing_information]])
    return found


def report(run):
    heading(
        "Pooling imputations",
        "One of a score's two covariates is missing, more often where the other is high and after "
        "an event.",
    )
    found = run(imputations, RUNS)
    rows = [
        [name, percent(pooled), percent(single), f"{error.mean():.3f}", f"{missing.mean():.2f}"]
        for name, (pooled, single, error, missing) in zip(MEASURES, found, strict=True)
    ]
    title = (
        f"Coverage of 95% intervals, in %, with 30% of a covariate missing at random: "
        f"n = {N_SUBJECTS}, {N_IMPUTATIONS} imputations, {found.shape[-1]} runs"
    )
    show(title, ["measure", "Rubin's rules", "one imputation", "bias", "missing information"], rows)
    expect("Coverage by Rubin's rules", found[:, 0].mean(axis=1), 92)
