"""Coverage of the concordance from whole curves, within centres and within matched sets."""

from itertools import product

import numpy as np
from scipy.stats import norm
from simulation import covered, expect, heading, mean, percent, show, spread, summary

from sksurv_tdroc import concordance_index, make_target

RUNS, LARGE_COHORT, TAU = 1000, 400_000, 1.5
TIMES = np.linspace(0.05, TAU, 10)
WEIGHTINGS = ("pairs", "survival")
COLUMNS = ["truth", "estimate", "SD", "mean SE", "coverage %", "asymptotic %"]


def observed(rng, failure):
    censoring = rng.exponential(2, len(failure))
    return make_target(np.minimum(failure, censoring), failure <= censoring)


def crossing_curves(rng, n, effect):
    """Weibull times whose shapes differ, scored by their true risks."""
    rate, shape = np.exp(effect * rng.normal(size=n)), rng.choice([0.6, 2.0], n)
    y = observed(rng, (rng.exponential(size=n) / rate) ** (1 / shape))
    return y, rate[:, None] * TIMES ** shape[:, None], {"times": TIMES}


def four_centres(rng, n, effect):
    score, centre = rng.normal(size=n), rng.integers(4, size=n)
    y = observed(rng, rng.exponential(np.exp(-effect * score - 0.5 * (centre - 1.5))))
    return y, score, {"strata": centre}


DESIGNS = {"whole curves": crossing_curves, "four centres": four_centres}


def concordances(rng, design, n, effect):
    y, score, options = DESIGNS[design](rng, n, effect)
    return [concordance_index(y, score, tau=TAU, weighting=w, **options) for w in WEIGHTINGS]


def both_intervals(results):
    return [[*summary(r)[0], *r.confidence_interval(asymptotic=True)] for r in results]


def cohorts(rng, design, n, effect):
    return both_intervals(concordances(rng, design, n, effect))


def matched_sets(rng, n, size, shift):
    sets, place = np.divmod(np.arange(n), size)
    score, time = rng.normal(size=n) + shift * (place == 0), np.ones(n)
    targets = (make_target(time, place == 0, subject=unit) for unit in (None, sets))
    return both_intervals(concordance_index(y, score, strata=sets) for y in targets)


def cells(runs, truth):
    asymptotic = covered(runs[[0, 1, 4, 5]], truth)
    found = mean(runs[0]), spread(runs[0]), f"{runs[1].mean():.3f}"
    return [f"{truth:.3f}", *found, percent(covered(runs, truth)), percent(asymptotic)]


def report(run):
    heading(
        "Concordance from whole curves and within strata",
        "Whole curves are Weibull curves that cross. Centres differ in their baseline hazards.",
    )
    rows, coverage = [], []
    for design, effect in product(DESIGNS, (0.5, 2.0)):
        truths = concordances(np.random.default_rng(0), design, LARGE_COHORT, effect)
        for n in (60, 150):
            runs = run(cohorts, RUNS, design, n, effect)
            for weighting, own, truth in zip(WEIGHTINGS, runs, map(float, truths), strict=True):
                rows.append([design, weighting, n, *cells(own, truth)])
                coverage.append(covered(own, truth).mean())
    title = f"95% intervals, {runs.shape[-1]} runs; the truth is that of {LARGE_COHORT:,} rows"
    show(title, ["design", "weighting", "n", *COLUMNS], rows)

    rows = []
    for size, shift, n in product((2, 5), (0.5, 1.5), (60, 150)):
        runs, truth = run(matched_sets, RUNS, n, size, shift), norm.cdf(shift / np.sqrt(2))
        for unit, own in zip(("row", "set"), runs, strict=True):
            rows.append([f"1:{size - 1}", unit, n, *cells(own, truth)])
            coverage.append(covered(own, truth).mean())
    title = f"Matched sets, {runs.shape[-1]} runs; the unit is the set where it is the subject"
    show(title, ["sets", "unit", "n", *COLUMNS], sorted(rows, key=lambda row: row[:2]))
    expect("Coverage of the default interval", np.array(coverage), 92)
