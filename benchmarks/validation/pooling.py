"""Coverage of intervals pooled over sites, and over imputations."""

from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, logit
from scipy.stats import norm
from simulation import expect, heading, percent, show
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from sksurv_tdroc import (
    calibration,
    cumulative_dynamic_auc,
    make_target,
    pool_imputations,
    pool_sites,
)

RUNS, TIME = 1000, 1.0
MEASURES = ["AUC", "O/E", "slope"]
# The hazard at a score of 0, and the log hazard ratio, by the model that is validated.
BASELINE, EFFECT = 0.3, 0.8
SCORES = norm.ppf((np.arange(4000) + 0.5) / 4000)

N_SITES, SMALLEST, LARGEST = (4, 10, 30), 50, 1000
# The standard deviations between sites of the calibration intercept and slope.
SPREADS = {"none": (0.0, 0.0), "moderate": (0.3, 0.2)}
# Scoring the sites is what takes time, so the runs of a batch are dealt from one stock of them.
BATCH, STOCK = 50, 300

N_SUBJECTS, N_IMPUTATIONS = 300, 5


def risk_of(score, intercept=0.0, slope=1.0):
    return -np.expm1(-BASELINE * TIME * np.exp(intercept + slope * EFFECT * score))


def true_values(intercept=0.0, slope=1.0):
    risk = risk_of(SCORES, intercept, slope)
    below = np.cumsum(1 - risk) - (1 - risk) / 2
    auc = risk @ below / (risk.sum() * (1 - risk).sum())
    return np.array([auc, risk.mean() / risk_of(SCORES).mean(), slope])


@cache
def true_means(spread):
    """Average the sites' true values on the scales of pooling."""
    (a, b), (nodes, weights) = SPREADS[spread], hermegauss(9)
    auc, ratio, _ = np.array([true_values(a * u, 1 + b * v) for u, v in product(nodes, nodes)]).T
    mass = np.outer(weights, weights).ravel() / weights.sum() ** 2
    return np.array([expit(mass @ logit(auc)), np.exp(mass @ np.log(ratio)), 1])


def outcome(rng, score, intercept=0.0, slope=1.0):
    failure = rng.exponential(1 / (BASELINE * np.exp(intercept + slope * EFFECT * score)))
    censoring = rng.exponential(2.5, len(score))
    return np.minimum(failure, censoring), failure <= censoring


def validated(y, score):
    fit = calibration(y, risk_of(score), TIME)
    return cumulative_dynamic_auc(y, score, TIME), fit.observed_expected, fit.slope


def draw_site(rng, spread):
    return rng.normal((0, 1), SPREADS[spread])


def scored_site(rng, spread):
    score = rng.normal(size=round(SMALLEST * (LARGEST / SMALLEST) ** rng.random()))
    return validated(make_target(*outcome(rng, score, *draw_site(rng, spread))), score)


def holds(limits, truth):
    low, high = np.ravel(limits)
    return low <= truth <= high


def sites(rng, spread):
    """Return shape (N_SITES, MEASURES, 3, BATCH): two coverages, and the mean's error."""
    stock = [scored_site(rng, spread) for _ in range(STOCK)]
    found = np.empty((len(N_SITES), len(MEASURES), 3, BATCH))
    for row, k in enumerate(N_SITES):
        order = []
        for run in range(BATCH):
            if len(order) < k:
                order = rng.permutation(STOCK).tolist()
            chosen = [stock[order.pop()] for _ in range(k)]
            new_site = true_values(*draw_site(rng, spread))
            for column, truth in enumerate(true_means(spread)):
                pooled = pool_sites([site[column] for site in chosen])
                found[row, column, :, run] = (
                    holds(pooled.confidence_interval(), truth),
                    holds(pooled.prediction_interval(), new_site[column]),
                    np.ravel(pooled.estimate)[0] - truth,
                )
    return found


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


def report_sites(run):
    heading(
        "Pooling sites",
        "One model at many sites. With moderate heterogeneity, their calibration intercepts and "
        "slopes have standard deviations of 0.3 and 0.2.",
    )
    rows, means, new_sites = [], [], []
    for spread in SPREADS:
        found = run(sites, RUNS // BATCH, spread).reshape(len(N_SITES), len(MEASURES), 3, -1)
        for k, own in zip(N_SITES, found, strict=True):
            mean, new_site, error = own.swapaxes(0, 1)
            biases = (f"{bias:.3f}" for bias in error.mean(axis=1))
            rows.append([spread, k, *map(percent, [*mean, *new_site]), *biases])
            means += list(mean.mean(axis=1))
            new_sites += list(new_site.mean(axis=1))
    header = [f"{what}: {name}" for what in ("mean", "new site", "bias") for name in MEASURES]
    title = (
        f"Coverage of 95% intervals, in %, with sites of {SMALLEST} to {LARGEST} subjects: "
        f"{found.shape[-1]} runs. Each {BATCH} runs draw on the same {STOCK} sites, so the Monte "
        "Carlo errors are a little too small"
    )
    show(title, ["heterogeneity", "sites", *header], rows)
    expect("Coverage of the mean", means, 92)
    print(f"Coverage of a new site's value: {min(new_sites):.1%} to {max(new_sites):.1%}.\n")


def report_imputations(run):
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


def report(run):
    report_sites(run)
    report_imputations(run)
