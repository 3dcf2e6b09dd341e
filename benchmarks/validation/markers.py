"""Coverage and false positives for what a marker's paper shows, from about 15 cases up."""

import warnings
from functools import cache

import numpy as np
from bivariate_normal import auc_of_densities
from scipy.stats import norm
from simulation import expect, heading, show
from small_cohorts import DENSITY, DESIGNS, EFFECTS, SCORES, Design
from small_intervals import hits

from sksurv_tdroc import (
    AveragePrecisionScorer,
    InputWarning,
    average_precision,
    compare,
    compare_models,
    competing_risk_auc,
    pool_sites,
    risk_groups,
)

RUNS, TOP, THRESHOLD = 1000, 0.1, 1.285
#: The design, the subjects, and the share who have had an event of any cause by the horizon.
COHORTS = [
    ("plain", 100, 0.16),
    ("plain", 800, 0.02),
    ("plain", 300, 0.4),
    *((name, 150, 0.16) for name in DESIGNS[1:]),
]
MEASURES = ("sensitivity", "specificity", "ppv", "npv", "lift")


def draw(rng, design, n, share):
    """Return the score, and the arguments that come before and after it."""
    score = design.normal(rng, n)
    y, weight = design.outcome(rng, score)
    return score, y, design.horizons((share,)), {"cause": 1, "sample_weight": weight}


@cache
def precision_truths(design, share):
    """Return the average precision, the measures of the top share, its lift and the share."""
    cases = design.states(design.horizons((share,))[0])[0]
    above = [mass[::-1].cumsum()[::-1] - mass / 2 for mass in (cases, DENSITY)]
    risk, hit = cases.sum(), np.interp(TOP, above[1][::-1], above[0][::-1])
    cleared = 1 - risk - (TOP - hit)
    of_top = hit / risk, cleared / (1 - risk), hit / TOP, cleared / (1 - TOP), hit / TOP / risk
    ppv = design.threshold_measures(THRESHOLD, (share,))[2, 0]
    of_threshold = ppv / risk, DENSITY @ (THRESHOLD < SCORES)
    return [cases @ (above[0] / above[1]) / risk, *of_top, *of_threshold]


def precision_intervals(rng, design, n, share):
    """Return whether each interval covers, then the average precision's error, and the cases."""
    score, y, time, options = draw(rng, design, n, share)
    auc = competing_risk_auc(y, score, time, **options)
    top, fixed = auc.at_top(TOP), auc.at_threshold(THRESHOLD)
    results = [average_precision(y, score, time, **options)]
    results += [*(getattr(top, name) for name in MEASURES), fixed.lift, fixed.positive_share]
    truths = precision_truths(design, share)
    pairs = zip(results, truths, strict=True)
    covers = [hits(result.confidence_interval(), truth)[0] for result, truth in pairs]
    return [*covers, results[0].estimate[0] - truths[0], auc.n_cases[0]]


def precision_tests(rng, design, n, share):
    """Compare two equally noisy copies of the score."""
    score, y, time, options = draw(rng, design, n, share)
    results = []
    for noisy in score + 0.7 * rng.normal(size=(2, n)):
        auc = competing_risk_auc(y, noisy, time, **options)
        results.append([average_precision(y, noisy, time, **options)])
        results[-1] += [auc.measure_of_rule(name, top=TOP) for name in ("ppv", "lift")]
    return [compare(a, b).pvalue[0] < 0.05 for a, b in zip(*results, strict=True)]


def precision_in_parts(rng, n, share, n_parts):
    """Return the error and the coverage of the mean over folds, and then of that over sites."""
    design = Design("plain", EFFECTS[1])
    score, y, time, _ = draw(rng, design, n, share)
    scorer, truth = AveragePrecisionScorer(time), precision_truths(design, share)[0]
    folds = compare_models({"score": score}, None, y, cv=n_parts, scoring=scorer).scores
    sites = [average_precision(y[k::n_parts], score[k::n_parts], time) for k in range(n_parts)]
    rows = (table.iloc[0] for table in (folds, pool_sites(sites).to_frame()))
    return [[row["estimate"] - truth, row["low"] <= truth <= row["high"]] for row in rows]


def ranges(found, digits=1, scale=100):
    """Word each column's range over the rows."""
    found = scale * np.array(found)
    return [f"{own.min():.{digits}f} to {own.max():.{digits}f}" for own in found.T]


def report_precision(run):
    heading(
        "Average precision, and the top of a ranking",
        "The small cohorts above, at one horizon. Each range runs over log hazard ratios of 0.5, "
        "1.2 and 2.5. The rule calls the top 10% positive, or those above the fixed threshold that "
        "10% exceed. The tests compare two equally noisy copies of the score, at the middle "
        "hazard ratio.",
    )
    rows, coverage, tests, rejected = [], [], [], []
    for name, n, share in COHORTS:
        runs = [run(precision_intervals, RUNS, Design(name, e), n, share) for e in EFFECTS]
        means = np.nanmean(runs, axis=-1)
        coverage.append(means[:, :-2])
        label = [name, n, f"{means[:, -1].mean():.0f}"]
        rows.append([*label, *ranges(means[:, [-2]], 3, 1), *ranges(coverage[-1])])
        rejected.append(run(precision_tests, RUNS, Design(name, EFFECTS[1]), n, share).mean(axis=1))
        tests.append([*label, *(f"{100 * own:.1f}" for own in rejected[-1])])
    of_top = [f"top: {name}" for name in MEASURES]
    header = ["bias of AP", "AP", *of_top, "threshold: lift", "threshold: positive share"]
    title = f"Coverage in %, {runs[0].shape[-1]} runs a cell"
    show(title, ["cohort", "n", "cases", *header], rows)
    expect("Coverage", np.ravel(coverage), 92)
    header = ["cohort", "n", "cases", "AP", "top: ppv", "top: lift"]
    show("False differences at the 5% level, in %", header, tests)
    expect("False differences", np.ravel(rejected), 0, 7)
    rows = []
    for n, share, n_parts in ((500, 0.16, 5), (4000, 0.02, 5), (8000, 0.02, 10)):
        runs = run(precision_in_parts, RUNS // 4, n, share, n_parts)
        cells = [f"{bias:.3f} | {100 * covers:.1f}" for bias, covers in runs.mean(axis=-1)]
        rows.append([n, f"{share:.0%}", n_parts, *cells])
    header = ["n", "risk", "parts", "folds: bias", "coverage, %", "sites: bias", "coverage, %"]
    show(f"The mean AP over parts of about 16 cases each, {runs.shape[-1]} runs", header, rows)


#: The covariate's correlation with the score, and the numbers of bands that it is cut into.
CORRELATION, N_STRATA = 0.6, (4, 20)


def band_edges(n_strata):
    return norm.ppf(np.arange(n_strata + 1) / n_strata)


@cache
def adjusted_truth(design, share, n_strata):
    cases = design.states(design.horizons((share,))[0])[0]
    spread = np.sqrt(1 - CORRELATION**2)
    in_band = np.diff(norm.cdf(band_edges(n_strata)[:, None], CORRELATION * SCORES, spread), axis=0)
    aucs = [auc_of_densities(own * cases, own * (DENSITY - cases)) for own in in_band]
    return np.average(aucs, weights=in_band @ cases)


def adjusted(rng, design, n, share):
    """Return, by number of strata: coverage, error, the share left out, a false difference."""
    score, y, time, options = draw(rng, design, n, share)
    covariate = CORRELATION * score + np.sqrt(1 - CORRELATION**2) * rng.normal(size=n)
    noisy, found = score + 0.7 * rng.normal(size=(2, n)), []
    n_cases = np.count_nonzero((y["event"] == 1) & (y["time"] <= time))
    for n_strata in N_STRATA:
        strata = np.digitize(covariate, band_edges(n_strata))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            auc, *copies = (
                competing_risk_auc(y, own, time, strata=strata, **options)
                for own in (score, *noisy)
            )
        truth = adjusted_truth(design, share, n_strata)
        covers, is_different = (
            hits(auc.confidence_interval(), truth),
            compare(*copies).pvalue < 0.05,
        )
        found.append(np.r_[covers, auc.estimate - truth, 1 - auc.n_cases / n_cases, is_different])
    return found


def report_adjusted(run):
    heading(
        "The covariate-adjusted AUC",
        f"The same cohorts. The strata are equal bands of a covariate whose correlation with the "
        f"score is {CORRELATION}. Each range runs over log hazard ratios of 0.5 and 2.5. The test "
        "compares two equally noisy copies of the score.",
    )
    rows, found = [], []
    for name, n, share in COHORTS:
        runs = [run(adjusted, RUNS, Design(name, e), n, share) for e in EFFECTS[::2]]
        found.append(means := np.nanmean(runs, axis=-1))
        for n_strata, own in zip(N_STRATA, means.transpose(1, 0, 2), strict=True):
            rows.append([name, n, n_strata, *ranges(own[:, [1]], 3, 1), *ranges(own[:, [2, 0, 3]])])
    header = ["cohort", "n", "strata", "bias", "% of cases left out", "coverage, %"]
    show(f"{runs[0].shape[-1]} runs a cell", [*header, "false differences, %"], rows)
    expect("Coverage", np.ravel(np.array(found)[..., 0]), 92)
    expect("False differences", np.ravel(np.array(found)[..., 3]), 0, 7)


# Those of the second kind leave 10% of the subjects in the highest group.
CUTS = {"thirds": 3, "top tenth": [THRESHOLD], "tenths": 10}


def groups(rng, design, n, share):
    """Return whether the limits cover in each third; then each false p-value, and its warning."""
    score, y, time, options = draw(rng, design, n, share)
    thirds = risk_groups(y, score, time, **options)
    label, cases = np.digitize(SCORES, thirds.cut_points), design.states(time[0])[0]
    truths = np.bincount(label, cases) / np.bincount(label, DENSITY)
    covers = hits(thirds.to_frame()[["low", "high"]].to_numpy().T, truths)
    # The test takes the whole follow-up, so that is cut at the horizon to leave few cases.
    y["event"][y["time"] > time] = 0
    y["time"] = y["time"].clip(max=time)
    noise, rejected, warned = design.normal(rng, n), [], []
    for cuts in CUTS.values():
        with warnings.catch_warnings(record=True, action="always") as caught:
            rejected.append(risk_groups(y, noise, time, cuts=cuts, **options).pvalue < 0.05)
        warned.append(any("p-value can be too small" in str(each.message) for each in caught))
    return covers, rejected, warned


def report_groups(run):
    heading(
        "Risk groups",
        "The same cohorts, with a log hazard ratio of 1.2. Coverage is that of the risk in each "
        "third of the scores. For the test, follow-up ends at the horizon, and the groups come "
        "from a score of pure noise. In brackets is the share of the runs with the warning that a "
        "group expects too few cases.",
    )
    rows, found = [], []
    for name, n, share in COHORTS:
        runs = run(groups, 2 * RUNS, Design(name, EFFECTS[1]), n, share)
        found.append(means := np.nanmean(runs, axis=-1))
        tests = [f"{100 * own:.1f} ({100 * warned:.0f})" for own, warned in means[1:].T]
        rows.append([name, n, ", ".join(f"{100 * own:.1f}" for own in means[0]), *tests])
    header = ["cohort", "n", "coverage", *(f"false p < 0.05, {name}" for name in CUTS)]
    show(f"In %, {runs.shape[-1]} runs a cell", header, rows)
    expect("Coverage", np.ravel(np.array(found)[:, 0]), 92)
    expect("False p-values", np.ravel(np.array(found)[:, 1]), 0, 7)
