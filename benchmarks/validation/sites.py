"""Coverage of intervals pooled over sites."""

from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr
from simulation import expect, heading, show

import sksurv_tdroc as tdroc
from sksurv_tdroc._results.inference import Inference
from sksurv_tdroc._results.inference_columns import scale_from
from sksurv_tdroc._results.site_pooling import Site, across_sites
from sksurv_tdroc._results.site_terms import SiteTerms

TIME, EFFECT = 1.0, 0.8
N_SITES, RUNS = (4, 10, 50, 200), 2000
# Scoring the sites is what takes time, so all the runs of a design draw on one stock of them.
STOCK = 6000
# The fewest and the most events that a site expects, and the hazard at a score of 0.
DESIGNS = [(2, 2, 0.08), (15, 15, 0.15), (100, 100, 0.3), (2, 100, 0.08)]
# The standard deviations between sites of the calibration intercept and slope.
SPREADS = {"alike": (0.0, 0.0), "unlike": (0.3, 0.2)}
# The second model sees the score with this much noise, and shrinks it to allow for that.
NOISE = 0.7
LINKS = ("identity", "logit", "log")

MEASURES = {
    "O/E": "observed_expected",
    "AUC": "discrimination",
    "C": "discrimination",
    "Brier": "brier",
    "skill": "skill",
    "net benefit": "net_benefit",
}
COLUMNS = MEASURES | {f"{title} difference": name for title, name in MEASURES.items()}
COLUMNS |= {"slope": "slope", "intercept": "intercept"}


def risk_of(score, hazard, noise=0.0):
    return -np.expm1(-hazard * TIME * np.exp(EFFECT * score / (1 + noise**2)))


def threshold_for(hazard):
    return round(1.5 * hazard, 2)


def true_values(hazard, intercept, slope):
    """Return the value of each of COLUMNS at one site, by integrating over the scores."""
    x = np.linspace(-6, 6, 801)
    mass = np.exp(-(x**2) / 2)
    mass /= mass.sum()
    rate = hazard * np.exp(intercept + slope * EFFECT * x)
    risk, both = -np.expm1(-rate * TIME), rate[:, None] + rate
    cases_and_controls = np.outer(mass * risk, mass * (1 - risk))
    first_to_fail = np.outer(mass * rate, mass) / both * -np.expm1(-both * TIME)
    nodes, weights = hermegauss(21)
    weights /= weights.sum()
    threshold, found = threshold_for(hazard), []
    for noise in (0.0, NOISE):
        blur = max(noise, (x[1] - x[0]) / 2)  # a step between two points of the grid is smoothed
        in_order = ndtr((x[:, None] - x) / (blur * np.sqrt(2)))
        predicted = risk_of(x[:, None] + noise * nodes, hazard, noise)
        expected = predicted @ weights
        brier = mass @ (risk * (1 - 2 * expected) + predicted**2 @ weights)
        cut = np.log(-np.log1p(-threshold) / (hazard * TIME)) * (1 + noise**2) / EFFECT
        treated = mass * ndtr((x - cut) / blur)
        found.append(
            [
                mass @ risk / (mass @ expected),
                np.average(in_order, weights=cases_and_controls),
                np.average(in_order, weights=first_to_fail),
                brier,
                1 - brier / (mass @ risk * (1 - mass @ risk)),
                treated @ (risk - (1 - risk) * threshold / (1 - threshold)),
            ]
        )
    # The intercept is fitted with a slope of 1, so it is known only where that is the slope.
    return np.r_[found[0], np.subtract(*found), slope, intercept if slope == 1 else np.nan]


@cache
def true_sites(hazard, spread):
    """Return the true values on a grid of sites, and each one's share of all sites."""
    (a, b), (nodes, weights) = SPREADS[spread], hermegauss(7 if spread == "unlike" else 1)
    values = np.array([true_values(hazard, a * u, 1 + b * v) for u, v in product(nodes, nodes)])
    return values, np.outer(weights, weights).ravel() / weights.sum() ** 2


def results_at(y, score, hazard, noise):
    """Return a result for each of MEASURES, None where there is none, and the calibration."""
    risk = risk_of(score, hazard, noise)
    fit, brier = tdroc.calibration(y, risk, TIME), tdroc.brier(y, risk, TIME)
    ranking = [None, None]
    if brier.n_cases[0]:
        ranking = [
            tdroc.cumulative_dynamic_auc(y, score, TIME),
            tdroc.concordance_index(y, score, tau=TIME),
        ]
    benefit = tdroc.net_benefit(y, risk, TIME, threshold_for(hazard))
    return [fit.observed_expected, *ranking, brier, brier.skill(), benefit], fit


def scored_site(rng, fewest, most, hazard, spread):
    """Return a row for each of COLUMNS, with the numbers that the site would send."""
    events = fewest * (most / fewest) ** rng.random() * rng.uniform(0.6, 1.4)
    score = rng.normal(size=round(events / (hazard * TIME)))
    intercept, slope = rng.normal((0, 1), SPREADS[spread])
    failure = rng.exponential(1 / (hazard * np.exp(intercept + slope * EFFECT * score)))
    censoring = rng.uniform(0, 3 * TIME, len(score))
    y = tdroc.make_target(np.minimum(failure, censoring), failure <= censoring)
    ours, fit = results_at(y, score, hazard, 0.0)
    theirs, _ = results_at(y, score + NOISE * rng.normal(size=len(score)), hazard, NOISE)
    differences = [a and tdroc.compare(a, b) for a, b in zip(ours, theirs, strict=True)]
    rows = np.full((len(COLUMNS), 9 + len(SiteTerms._fields)), np.nan)
    for row, result in zip(rows, [*ours, *differences, fit.slope, fit.intercept], strict=True):
        if result is not None:
            own, scale = result.inference(), result.basis.measure.scale
            numbers = own.values, own.standard_error, own.errors, own.sizes, own.extreme
            link = LINKS.index(scale.link)
            row[:] = [
                *np.ravel([*numbers, *result.site_terms()]),
                scale.low,
                scale.high,
                link,
                scale.is_share,
            ]
    return rows


def pooled(stock, drawn, measure, variances):
    """Pool every run at once, as pool_sites pools the horizons of a curve.

    `stock` has a column for each site, and `drawn` a row of sites for each place in a run.
    """
    lowest, highest, link, is_share = np.nanmax(stock[-4:], axis=1)
    scale = scale_from(LINKS[int(link)], lowest, highest, is_share)
    sites = []
    for values, standard_error, errors, sizes, extreme, *terms in stock[:-4, drawn].swapaxes(0, 1):
        record = Inference(
            values, standard_error, errors, np.nan_to_num(sizes), scale, extreme == 1
        )
        sites.append(Site(record, SiteTerms(*terms)))
    return across_sites(sites, measure, variances)


def coverages(rng, stock, n_sites, column, true_values, shares):
    """Return how often the mean is covered, the same by own variances, and a new site's value."""
    n_runs = RUNS if n_sites < 50 else RUNS // 4
    drawn = np.array([rng.choice(stock.shape[-1], n_sites, replace=False) for _ in range(n_runs)])
    measure, truths = list(COLUMNS.values())[column], true_values[:, column]
    ours, own = (pooled(stock[column], drawn.T, measure, way) for way in ("smoothed", "own"))
    new_site = rng.choice(truths, n_runs, p=shares)
    checks = [
        (ours.interval(0.95), shares @ truths),
        (own.interval(0.95), shares @ truths),
        (ours.prediction_interval(0.95), new_site),
    ]
    found = []
    for (low, high), truth in checks:
        has_verdict = ~np.isnan(low + truth)
        covers = ((low <= truth) & (truth <= high))[has_verdict]
        found.append(covers.mean() if has_verdict.mean() > 0.5 else np.nan)
    return found


def report(run):
    heading(
        "Pooling sites",
        "One model, and a second that sees its score with noise, at many sites. A third of the "
        "subjects would be censored by the horizon. Where sites are unlike, their calibration "
        "intercepts and slopes have standard deviations of 0.3 and 0.2, and the truth is the mean "
        "of their true values. A site's expected events vary by 40% about the number given.",
    )
    rng, labels, found = np.random.default_rng(0), [], []
    for (fewest, most, hazard), spread in product(DESIGNS, SPREADS):
        stock, truth = (
            run(scored_site, STOCK, fewest, most, hazard, spread),
            true_sites(hazard, spread),
        )
        for n_sites in (n for n in N_SITES if n < stock.shape[-1]):
            labels.append([fewest if fewest == most else f"{fewest} to {most}", spread, n_sites])
            found.append([coverages(rng, stock, n_sites, k, *truth) for k in range(len(COLUMNS))])
    ours, own, new_site = np.moveaxis(found, -1, 0)
    rows = [
        [*label, *("-" if np.isnan(share) else f"{100 * share:.0f}" for share in shares)]
        for label, shares in zip(labels, ours, strict=True)
    ]
    title = (
        f"Coverage of the mean by 95% intervals, in %: {RUNS} runs, or {RUNS // 4} from 50 sites "
        f"on. A design's runs all draw on the same {STOCK} sites, which adds about 1 point of "
        "Monte Carlo error with 200 sites. A dash is no verdict, or no known truth"
    )
    show(title, ["events a site", "sites are", "sites", *COLUMNS], rows)
    expect("Coverage of the mean", ours[~np.isnan(ours)], 92)
    print(f'With variances="own": {np.nanmin(own):.1%} to {np.nanmax(own):.1%}.\n')
    unlike = new_site[[spread == "unlike" for _, spread, _ in labels], : len(MEASURES)]
    print(f"Coverage of a new, unlike site's value: {unlike.min():.1%} to {unlike.max():.1%}.\n")
