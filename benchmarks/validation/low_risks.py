"""The limits of the calibration slope and intercept where nearly all risks are low."""

import numpy as np
from simulation import covered, expect, heading, percent, show, summary

from sksurv_tdroc import calibration, make_target

RUNS, TIME = 1000, 5.0
# The size, the hazard at a score of 0, the score's log hazard ratio, and the hazard of censoring.
DESIGNS = [
    (600, 0.005, 1, 0.15),
    (1000, 0.001, 2, 0.15),
    (3000, 0.001, 1, 0.05),
    (3000, 0.001, 1, 0.15),
    (10_000, 0.001, 1, 0.15),
]


def right_model(rng, n, baseline, effect, censoring):
    """Sum up the slope and the intercept, and then give the mean risk and the number of cases."""
    hazard = baseline * np.exp(effect * rng.normal(size=n))
    failure, lost = rng.exponential(1 / hazard), rng.exponential(1 / censoring, n)
    y = make_target(np.minimum(failure, lost), failure <= lost)
    fit = calibration(y, -np.expm1(-hazard * TIME), TIME)
    n_cases = np.sum(failure <= np.minimum(lost, TIME))
    return np.vstack([summary(fit.slope), summary(fit.intercept), [fit.expected, n_cases, 0, 0]])


def report(run):
    heading(
        "The calibration slope among low risks",
        "The true risks of an exponential model with a normal score. Lost is the share that "
        "censoring would remove by the horizon. The width is the median.",
    )
    rows, coverages = [], []
    for n, baseline, effect, censoring in DESIGNS:
        slope, intercept, (risk, n_cases, *_) = run(
            right_model, RUNS, n, baseline, effect, censoring
        )
        low, high = slope[2:, ~np.isnan(slope[2])]
        coverages += [covered(slope, 1).mean(), covered(intercept, 0).mean()]
        rows.append(
            [
                *(n, effect, f"{risk.mean():.1%}", f"{-np.expm1(-censoring * TIME):.0%}"),
                *(f"{n_cases.mean():.0f}", percent(high < 1), percent(low > 1)),
                *(f"{np.median(high - low):.2f}", percent(covered(intercept, 0))),
                len(risk) - len(low),
            ]
        )
    header = ["n", "log HR", "mean risk", "lost", "cases", "slope: below 1", "above 1", "width"]
    header += ["intercept covers", "runs without a slope"]
    show(f"Where the 95% intervals lie, in %: {len(risk)} runs", header, rows)
    expect("Coverage", coverages, 92)
