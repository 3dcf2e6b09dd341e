"""Coverage of the default intervals and bands in small cohorts."""

from itertools import product

import numpy as np
from simulation import bootstrapped, expect, heading, show
from small_cohorts import DESIGNS, EFFECTS, Design

from sksurv_tdroc import (
    compare_auc,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
)

SIZES, SHARES = (60, 150, 500), (0.05, 0.15, 0.4, 0.7)
BAND_SHARES = tuple(np.linspace(0.05, 0.7, 8))
# The entries of one run, by the column of the table that they go into.
COLUMNS = {
    "cumulative, 5%": [0],
    "cumulative, later": [1, 2, 3],
    "incident, 5%": [4],
    "incident, later": [5, 6, 7],
    "concordance": [8, 9],
    "means": [10, 11],
}


def curves(y, score, times, weight, design):
    cumulative = competing_risk_auc if design.other_hazard else cumulative_dynamic_auc
    return [
        cumulative(y, score, times, sample_weight=weight),
        incident_dynamic_auc(y, score, times, cause=1, sample_weight=weight),
    ]


def hits(limits, truth):
    """Return 1 where the limits hold the truth, and NaN where there are none."""
    low, high = limits
    return np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))


def intervals(rng, design, n, resample=False):
    """Return, for each entry, whether each kind of interval covers, and the ratio of widths."""
    score, times = design.normal(rng, n), design.horizons(SHARES)
    y, weight = design.outcome(rng, score)
    results, truths = curves(y, score, times, weight, design), list(design.truths(SHARES))
    for tau in (times[-1], None):
        results.append(concordance_index(y, score, cause=1, tau=tau, sample_weight=weight))
        truths.append(design.concordance(tau or 1e5))
    for curve, truth in zip(results[:2], truths[:2], strict=True):
        defined = ~np.isnan(curve.estimate)
        growth = np.diff(design.incidence(times[defined]), prepend=0)
        results.append(curve.mean())
        truths.append(np.average(truth[defined], weights=growth))
    if resample:
        results = [bootstrapped(result, rng) for result in results]
    default, asymptotic = (
        np.column_stack([np.vstack(r.confidence_interval(asymptotic=flag)) for r in results])
        for flag in (False, True)
    )
    with np.errstate(divide="ignore"):
        ratio = np.diff(default, axis=0)[0] / np.diff(asymptotic, axis=0)[0]
    return hits(default, np.hstack(truths)), hits(asymptotic, np.hstack(truths)), ratio


def coverage_rows(cells, labels):
    """Sum up the effects and horizons of each row by their range."""
    rows = []
    for label in labels:
        found = np.array([100 * cells[label, effect] for effect in EFFECTS])
        ranges = (found[:, 0, entries] for entries in COLUMNS.values())
        default = [f"{cell.min():.1f} to {cell.max():.1f}" for cell in ranges]
        rows.append([*label, *default, f"{found[:, 1].min():.1f}"])
    return rows


def report_intervals(run):
    heading(
        "Intervals in small cohorts",
        "A normal score, exponential times and exponential censoring. Each range runs over log "
        "hazard ratios of 0.5, 1.2 and 2.5 (an AUC of about 0.65, 0.8 and 0.93) and over the "
        "horizons, by which 5%, or else 15%, 40% and 70%, have failed. The concordance is taken "
        "to the last horizon, and without `tau`. Clusters are three rows whose scores and times "
        "are correlated, and weights are log-normal.",
    )
    labels, cells, widths = list(product(DESIGNS, SIZES)), {}, []
    for (name, n), effect in product(labels, EFFECTS):
        runs = run(intervals, 1000, Design(name, effect), n)
        cells[(name, n), effect] = np.nanmean(runs[:2], axis=-1)
        widths += [runs[2]] * (n == 500)
    header = ["cohort", "n", *COLUMNS, "lowest if asymptotic"]
    show(f"Coverage in %, {runs.shape[-1]} runs a cell", header, coverage_rows(cells, labels))
    coverage = np.ravel([cell[0] for cell in cells.values()])
    expect(f"Coverage in the {len(coverage)} cells", coverage, 92)
    expect("Mean coverage", coverage.mean(), 94, 97)
    expect("Median extra width at n = 500", np.nanmedian(widths) - 1, 0, 10)


def report_bootstrap(run):
    heading(
        "Bootstrap intervals in small cohorts",
        "The same cohorts and metrics. Asymptotic intervals are percentile intervals here.",
    )
    labels, cells = [*(("plain", n) for n in SIZES), *((name, 150) for name in DESIGNS[1:])], {}
    for (name, n), effect in product(labels, EFFECTS):
        runs = run(intervals, 200, Design(name, effect), n, True)
        cells[(name, n), effect] = np.nanmean(runs[:2], axis=-1)
    header = ["cohort", "n", *COLUMNS, "lowest if asymptotic"]
    show(f"Coverage in %, {runs.shape[-1]} runs a cell", header, coverage_rows(cells, labels))
    expect("Coverage", np.ravel([cell[0] for cell in cells.values()]), 90)


def bands(rng, design, n):
    score, times = design.normal(rng, n), design.horizons(BAND_SHARES)
    y, weight = design.outcome(rng, score)
    results = curves(y, score, times, weight, design)
    results.append(compare_auc(results[0], curves(y, rng.normal(size=n), times, weight, design)[0]))
    cumulative, incident = design.truths(BAND_SHARES)
    return [
        [np.nanmin(hits(result.confidence_band(asymptotic=flag), truth)) for flag in (False, True)]
        for result, truth in zip(results, (cumulative, incident, cumulative - 0.5), strict=True)
    ]


def report_bands(run):
    heading(
        "Bands",
        "The same cohorts, at horizons by which 5% to 70% have failed. The difference is from a "
        "noise score.",
    )
    rows, found = [], []
    for name, n in product(DESIGNS[:2], (100, 200)):
        runs = np.array([run(bands, 1000, Design(name, effect), n) for effect in EFFECTS])
        coverage = runs.mean(axis=-1)
        found.append(coverage[:, :, 0])
        cells = [", ".join(f"{100 * c:.1f}" for c in own) for own in coverage[:, :, 0].T]
        rows.append([name, n, *cells, f"{100 * coverage[:, :, 1].min():.1f}"])
    title = f"How often a band holds all 8 horizons, in %, at each effect; {runs.shape[-1]} runs"
    header = ["cohort", "n", "cumulative", "incident", "difference", "lowest if asymptotic"]
    show(title, header, rows)
    expect("Coverage", np.ravel(found), 93)


def threshold_measures(rng, design, n):
    """The rule, and a marker that is the rule itself, call 10% of the subjects positive."""
    score, times = design.normal(rng, n), design.horizons(SHARES)
    y, _ = design.outcome(rng, score)
    results = [*cumulative_dynamic_auc(y, score, times).at_threshold(1.285)]
    results.append(cumulative_dynamic_auc(y, score > 1.285, times))
    truths = design.threshold_measures(1.285, SHARES)
    truths = [*truths, (truths[0] + truths[1]) / 2]
    return [
        [hits(result.confidence_interval(asymptotic=flag), truth) for flag in (False, True)]
        for result, truth in zip(results, truths, strict=True)
    ]


def report_thresholds(run):
    heading(
        "Threshold measures, and a rare yes/no marker",
        "The plain cohort above. The rule, and the marker, call the top 10% of scores positive.",
    )
    rows, found = [], []
    for n in SIZES:
        runs = np.array([run(threshold_measures, 1000, Design("plain", e), n) for e in EFFECTS])
        coverage = np.nanmean(runs, axis=-1).transpose(2, 1, 0, 3)
        found.append(coverage[0])
        cells = [f"{100 * own.min():.1f} to {100 * own.max():.1f}" for own in coverage[0]]
        rows.append([n, *cells, f"{100 * coverage[1].min():.1f}"])
    header = ["n", "sensitivity", "specificity", "PPV", "NPV", "the marker's AUC"]
    show(f"Coverage in %, {runs.shape[-1]} runs a cell", [*header, "lowest if asymptotic"], rows)
    expect("Coverage", np.ravel(found), 92)
