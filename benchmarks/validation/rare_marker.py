"""Coverage for the AUC of a yes/no marker that few subjects have."""

from itertools import product

import numpy as np
from simulation import expect, heading, show
from small_cohorts import EFFECTS, Design
from small_intervals import SHARES, SIZES, hits

from sksurv_tdroc import cumulative_dynamic_auc

RUNS = 1000
# The score above which the marker is positive, by the share who have it.
CUTS = {"5%": 1.645, "10%": 1.285}


def intervals(rng, design, n):
    score, times = design.normal(rng, n), design.horizons(SHARES)
    y, _ = design.outcome(rng, score)
    return [
        hits(
            cumulative_dynamic_auc(y, score > cut, times).confidence_interval(),
            design.threshold_measures(cut, SHARES)[:2].mean(axis=0),
        )
        for cut in CUTS.values()
    ]


def report(run):
    heading(
        "A rare yes/no marker",
        "The plain cohort above; the marker is positive for its highest scores.",
    )
    rows, found = [], []
    for n, effect in product(SIZES, EFFECTS):
        runs = run(intervals, RUNS, Design("plain", effect), n)
        found.append(coverage := np.nanmean(runs, axis=-1))
        rows.append([n, effect, *(f"{100 * c.min():.1f} to {100 * c.max():.1f}" for c in coverage)])
    title = f"Coverage of its AUC in %, over {len(SHARES)} horizons: {runs.shape[-1]} runs"
    show(title, ["n", "log hazard ratio", *(f"{share} have it" for share in CUTS)], rows)
    expect("Coverage", np.ravel(found), 91)
