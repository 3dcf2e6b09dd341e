"""The intervals of the ICI, E50 and E90."""

from functools import cache

import numpy as np
from predicted_risks import SCORES, TIME, draw, true_risk
from simulation import expect, heading, show

from sksurv_tdroc import calibration

RUNS, FEW_RESAMPLES = 1000, 39
METHODS = ("pseudo", "cox")
# The score that each model takes for the true one.
MODELS = {
    "perfect": lambda x: x,
    "too extreme": lambda x: 1.5 * x - 0.3,
    "bent": lambda x: x + 0.6 * np.sqrt(1 + x**2) - 0.6,
}
# n, the event, the outcome, the model, the method, and whether to resample.
CELLS = [
    *(
        (n, "common", "one cause", "perfect", method, False)
        for n in (100, 500)
        for method in METHODS
    ),
    (300, "rare", "competing", "perfect", "pseudo", False),
    (200, "common", "one cause", "perfect", "pseudo", True),
    *((300, "common", "one cause", "too extreme", method, False) for method in METHODS),
    (1000, "common", "one cause", "bent", "cox", False),
]


def risks(score, model, *design):
    return true_risk(MODELS[model](score), TIME, *design)[:, 0]


@cache
def truths(model, *design):
    distance = np.abs(risks(SCORES, model, *design) - risks(SCORES, "perfect", *design))
    return np.r_[distance.mean(), np.quantile(distance, [0.5, 0.9])]


def intervals(rng, n, event, outcome, model, method, resample=False):
    """Return, for each distance, whether its interval covers or excludes 0, and its width."""
    y, score = draw(rng, n, event, outcome)
    fit = calibration(y, risks(score, model, event, outcome), TIME, cause=1, method=method)
    results = [fit.ici, fit.e50, fit.e90]
    if resample:
        seed = rng.integers(2**31)
        results = [
            own.bootstrap(FEW_RESAMPLES, random_state=seed, progress=False) for own in results
        ]
    low, high = np.transpose([own.confidence_interval() for own in results])
    truth = truths(model, event, outcome)
    return (low <= truth) & (truth <= high), low > 0, high - low


def report(run):
    heading(
        "Intervals of the ICI, E50 and E90",
        "The cohorts of the predicted risks above. Each cell gives the ICI, E50 and E90 in turn.",
    )
    rows, coverage, condemned = [], [], []
    for *cell, resample in CELLS:
        runs = run(intervals, RUNS, *cell, resample)
        covers, excludes, widths = runs.mean(axis=-1)
        coverage += [*covers]
        condemned += [*excludes] * ("perfect" in cell)
        shares = (", ".join(f"{100 * share:.1f}" for share in own) for own in (covers, excludes))
        errors = f"{FEW_RESAMPLES} resamples" if resample else "analytic"
        truth = truths(cell[3], *cell[1:3])[0]
        rows.append([*cell, errors, f"{truth:.3f}", f"{widths[0]:.3f}", *shares])
    header = ["n", "event", "outcome", "model", "method", "errors", "true ICI", "its width"]
    title = f"95% intervals of the ICI, E50 and E90, in %: {runs.shape[-1]} runs"
    show(title, [*header, "cover", "exclude 0"], rows)
    expect("Coverage", coverage, 92)
    expect("A perfect model's interval excludes 0", condemned, 0, 7)
