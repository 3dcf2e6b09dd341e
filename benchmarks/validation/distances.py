"""The calibration curve, and the intervals of the ICI, E50 and E90."""

import warnings
from functools import cache

import numpy as np
from predicted_risks import SCORES, TIME, draw, true_risk
from scipy.stats import norm
from simulation import expect, heading, show

from sksurv_tdroc import calibration, make_target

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
# n, the hazard at a score of 0, the score's true log hazard ratio, the one that the model takes it
# to have, and the longest follow-up. The horizon is 1.
CURVES = {
    "light censoring": (225, 0.2, 1.0, 1.0, 8.0),
    "moderate censoring": (225, 0.5, 1.0, 1.0, 3.0),
    "heavy censoring": (225, 0.2, 1.0, 1.0, 1.4),
    "heavy censoring, high risks": (225, 0.5, 1.0, 1.0, 1.3),
    "rare event": (225, 0.075, 1.0, 1.0, 3.0),
    "strong score": (225, 0.25, 1.8, 1.8, 3.0),
    "small cohort": (60, 0.5, 1.0, 1.0, 1.6),
    "risks too extreme": (225, 0.5, 0.7, 1.4, 3.0),
    "risks too alike": (225, 0.3, 1.2, 0.6, 3.0),
}
BAND_SCORES = norm.ppf([0.05, 0.5, 0.95])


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


def curve(rng, name):
    """Return whether the default curve collapses and warns, its error, and what covers."""
    n, hazard, effect, assumed, longest = CURVES[name]

    def true_and_predicted(score):
        return (-np.expm1(-hazard * np.exp(own * score)) for own in (effect, assumed))

    score = rng.normal(size=n)
    failure, lost = rng.exponential(np.exp(-effect * score) / hazard), rng.uniform(0, longest, n)
    y = make_target(np.minimum(failure, lost), failure <= lost)
    true, predicted = true_and_predicted(score)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = calibration(y, predicted, 1)
    except ValueError:  # nobody was followed to the horizon
        return np.full(8, np.nan)
    warned = any("calibration curve" in str(warning.message) for warning in caught)
    fitted = fit.curve_at(predicted)["observed"].to_numpy()
    collapsed = np.mean((fitted < 0.001) & (true > 0.02)) > 0.02
    low, high = fit.ici.confidence_interval()
    true_ici = np.abs(np.subtract(*true_and_predicted(SCORES[50::100]))).mean()
    on_curve, at = true_and_predicted(BAND_SCORES)
    band = fit.curve_at(at)
    in_band = (band["low"] <= on_curve) & (on_curve <= band["high"])
    error = np.abs(fitted - true).mean()
    return [error, collapsed, warned, low <= true_ici <= high, low > 0, *in_band]


def report_curve(run):
    heading(
        "The calibration curve",
        "The default curve, for a right model except in the last two rows. Censoring is uniform: "
        "light takes 12% by the horizon, moderate 33%, and heavy over 70%. A curve has collapsed "
        "if it is below 0.001 for more than 2% of the subjects, whose true risk is above 0.02. Its "
        "error is the mean distance from the true risks. The band is read at the 5%, 50% and 95% "
        "quantiles of the predictions; a curve that does not converge has none, and counts as a "
        "miss.",
    )
    rows = []
    for name, (n, *_) in CURVES.items():
        runs = run(curve, RUNS, name)
        error, *shares = np.nanmean(runs, axis=-1)
        percents = [f"{100 * share:.1f}" for share in shares]
        rows.append([name, n, f"{error:.4f}", *percents[:4], ", ".join(percents[4:])])
    header = ["cohort", "n", "error", "collapses", "warns", "ICI covers", "ICI excludes 0"]
    title = f"The curve's error, and shares in %: {runs.shape[-1]} runs"
    show(title, [*header, "band covers"], rows)


def report(run):
    report_curve(run)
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
