"""How often an update of an equation is found to be needed, where it is not."""

import warnings

import numpy as np
from simulation import expect, heading, percent, show

from sksurv_tdroc import ModelWarning, RiskEquation, make_target

RUNS, METHODS = 1000, ("baseline", "slope", "refit")
COEFFICIENTS = {"a": 0.6, "b": 0.3, "c": 0.0, "marker": 0.5}
# The kind of cohort, its subjects, and the baseline hazard.
DESIGNS = [
    (kind, n, hazard)
    for kind in ("plain", "weights", "groups", "Fine-Gray")
    for n, hazard in [(150, 0.15), (400, 0.3)]
]


def rejections(rng, kind, n, hazard):
    """Return each test's verdict, NaN where the update is refused, and the number of events."""
    X = dict(zip("abc", rng.normal(size=(3, n)), strict=True)) | {"marker": rng.random(n) < 0.25}
    ratio = np.exp(sum(value * X[name] for name, value in COEFFICIENTS.items()))
    chance, options = rng.random(n), {}
    if kind == "groups":  # pairs share their luck, and each subject's own risk is still right
        chance, options = chance[np.arange(n) // 2], {"groups": np.arange(n) // 2}
    if kind == "weights":
        options = {"sample_weight": rng.choice([1, 4], n)}
    time, cause = -np.log(chance) / (hazard * ratio), np.ones(n, dtype=int)
    if kind == "Fine-Gray":  # whoever has no event of cause 1 by time 1.5 has a competing one
        cause[time > 1.5] = 2
        time = np.where(cause == 2, rng.exponential(1.5, n), time)
    end = rng.uniform(0.5, 1.5, n)
    y = make_target(np.minimum(time, end), cause * (time <= end))
    baseline = {0.5: np.exp(-hazard / 2), 1: np.exp(-hazard)}
    equation = RiskEquation(COEFFICIENTS, baseline, cause=1 if kind == "Fine-Gray" else None)
    verdicts = []
    for method in METHODS:
        try:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                verdicts.append(equation.update(X, y, method, **options).pvalue <= 0.05)
        except ValueError:
            verdicts.append(np.nan)
    return *verdicts, np.sum(y["event"] == 1)


def report(run):
    heading(
        "Updating an equation",
        "The equation is right, and has four coefficients and two horizons. Weights are 1 or 4 at "
        "random. Groups are pairs whose times come from one random number.",
    )
    rows, levels = [], []
    for kind, n, hazard in DESIGNS:
        *verdicts, n_events = run(rejections, RUNS, kind, n, hazard)
        defined = [verdict[~np.isnan(verdict)] for verdict in verdicts]
        refused = RUNS - min(map(len, defined))
        rows.append([kind, n, f"{n_events.mean():.0f}", *map(percent, defined), refused])
        levels += [verdict.mean() for verdict in defined]
    title = f"Tests at 5% that reject, in % (Monte Carlo error): {RUNS} runs"
    show(title, ["cohort", "n", "events", *METHODS, "runs refused"], rows)
    expect("The tests reject", levels, 0, 7)
