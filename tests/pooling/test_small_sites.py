"""Sites with few events or none, whose own errors would bias the mean."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t
from sklearn.base import BaseEstimator

import sksurv_tdroc as tdroc
from sksurv_tdroc import PredictedRisk, compare_models, make_target, pool_imputations, pool_sites

from ..comparison.studies import Ranker
from ..rounding import assert_close

quietly = pytest.mark.filterwarnings(
    "ignore::sksurv_tdroc.UndefinedEstimateWarning", "ignore::sksurv_tdroc.InputWarning"
)
HARRELL = tdroc.ConcordanceScorer(weighting="pairs")


def cohort(n, rate=0.1, seed=0):
    """Return a score, the target, and the true risk by time 5."""
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    hazard = rate * np.exp(score)
    failure, censoring = rng.exponential(1 / hazard), rng.uniform(0, 15, n)
    y = make_target(np.minimum(failure, censoring), failure <= censoring)
    return score, y, -np.expm1(-5 * hazard)


def by_site(metric, y, values, n_sites, **options):
    return [metric(y[k::n_sites], values[k::n_sites], 5, **options) for k in range(n_sites)]


def report_on(y, risk, **options):
    return compare_models({"m": PredictedRisk(risk)}, None, y, times=5, thresholds=0.1, **options)


def rows_of(report, measure):
    return report.to_frame().query("measure == @measure")


@quietly
@pytest.mark.slow
def test_a_right_model_is_not_condemned_by_sites_with_four_events():
    _, y, risk = cohort(6000, 0.005)
    report = report_on(y, risk, sites=np.arange(6000) % 50)
    assert_allclose(rows_of(report, "observed_expected")["estimate"], 0.99, atol=0.01)
    assert "No fault was shown in the risks" in str(report)
    assert rows_of(report, "slope")[["estimate", "low"]].isna().all(axis=None)
    assert any("too small to pool the calibration intercept, slope" in c for c in report.caveats)


@quietly
def test_the_own_variances_give_the_usual_meta_analysis_and_its_bias():
    _, y, risk = cohort(6000, 0.005)
    ratios = [fit.observed_expected for fit in by_site(tdroc.calibration, y, risk, 50)]
    assert_allclose(pool_sites(ratios, variances="own").estimate, 1.27, atol=0.005)
    with pytest.raises(ValueError, match="variances must be one of"):
        pool_sites(ratios, variances="pooled")


@quietly
@pytest.mark.slow
def test_subgroups_within_small_sites():
    _, y, risk = cohort(6000, 0.012)
    row = np.arange(6000)
    report = report_on(y, risk, sites=row % 30, by=row // 1200)
    assert rows_of(report, "observed_expected")["estimate"].between(0.88, 1.1).all()
    assert any("slope and curve within some subgroups" in c for c in report.caveats)


def test_sites_with_an_error_of_0_count():
    score, y, _ = cohort(2400)
    site = np.arange(2400) % 8
    report = compare_models(
        {"half": score * (site < 4), "all": score}, None, y, times=5, sites=site
    )
    half, whole = report.curves["estimate"]
    assert_allclose(half, (0.5 + whole) / 2, atol=0.005)
    assert_allclose(report.curve_differences["estimate"], whole - half, atol=0.005)
    assert (report.sites["weight"] > 0).all()
    assert not any("too few cases" in caveat for caveat in report.caveats)


@quietly
def test_a_site_without_events_counts_in_a_report_and_by_its_frame():
    _, y, risk = cohort(2400)
    site = np.arange(2400) % 8
    y = make_target(y["time"], y["event"] & (site != 7))
    report = report_on(y, risk, sites=site)
    assert not any("coding" in caveat for caveat in report.caveats)
    fits, briers = by_site(tdroc.calibration, y, risk, 8), by_site(tdroc.brier, y, risk, 8)
    sent = {
        "observed_expected": [fit.observed_expected for fit in fits],
        "brier": briers,
        "null_brier": [brier.null() for brier in briers],
        "skill": [brier.skill() for brier in briers],
        "net_benefit": by_site(tdroc.net_benefit, y, risk, 8, thresholds=0.1),
    }
    for measure, results in sent.items():
        pooled = pool_sites([result.to_pooling_frame() for result in results])
        assert np.all(pooled.n_sites == 8)
        limits = ["estimate", "low", "high"]
        assert_allclose(rows_of(report, measure)[limits][-1:], pooled.to_frame()[limits], rtol=1e-6)
    plain_mean = np.mean([ratio.estimate for ratio in sent["observed_expected"]])
    assert_allclose(rows_of(report, "observed_expected")["estimate"], plain_mean, atol=0.002)


@quietly
def test_a_site_without_events_counts_at_each_of_several_horizons():
    _, y, risk = cohort(600)
    site, risks = np.arange(600) % 3, np.c_[risk / 2, risk]
    y = make_target(y["time"], y["event"] & (site != 0))
    report = compare_models({"m": PredictedRisk(risks)}, None, y, times=[2, 5], sites=site)
    own = report.sites.query("measure in ['skill', 'null_brier'] and time.notna()")
    assert len(own) == 12
    assert (own["weight"] > 0).all()


@pytest.mark.parametrize("options", [{}, {"method": "cox"}, {"landmark": 1}, {"cause": 2}])
def test_risks_are_judged_without_a_case_and_that_is_warned_of(options):
    _, y, risk = cohort(40, 0.01)
    y = make_target(y["time"], y["event"] * ("cause" in options))
    with (
        pytest.warns(tdroc.InputWarning, match="no events|does not occur"),
        pytest.warns(tdroc.UndefinedEstimateWarning, match="no case yet"),
    ):
        fit = tdroc.calibration(y, risk, 5, **options)
    assert_close([fit.observed_expected.estimate, fit.slope.estimate], [0, np.nan])


def test_all_may_fail_only_if_nobody_was_lost():
    time, risk = np.linspace(1, 4, 10), np.linspace(0.7, 0.9, 10)
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="no control left"):
        fit = tdroc.calibration(make_target(time, time > 0), risk, 5)
    assert_close(fit.observed_expected.estimate, 1 / 0.8)
    with pytest.raises(ValueError, match="no control left"):
        tdroc.calibration(make_target(time, time > 3), risk, 5)


@quietly
def test_without_heterogeneity_the_mean_is_total_observed_over_total_expected():
    risks = [np.full(n, p) for n, p in [(20, 0.1), (60, 0.05), (30, 0.2), (10, 0.05)]]
    events = [2, 4, 5, 0]
    ratios = [
        tdroc.calibration(make_target(np.where(case, 1, 9), case), risk, 5).observed_expected
        for risk, n in zip(risks, events, strict=True)
        for case in [np.arange(len(risk)) < n]
    ]
    pooled, expected = pool_sites(ratios), np.array([risk.sum() for risk in risks])
    binomial = sum(n * (1 - n / len(risk)) for n, risk in zip(events, risks, strict=True))
    ratio, error = sum(events) / expected.sum(), np.sqrt(binomial) / expected.sum()
    assert_allclose([pooled.estimate, pooled.standard_error], [ratio, error])
    reach = t.ppf(0.975, expected.sum() ** 2 / (expected @ expected)) * error / ratio
    assert_allclose(pooled.confidence_interval(), ratio * np.exp([-reach, reach]))


@quietly
def test_tiny_sites_of_one_size_without_censoring_give_the_cohorts_own_values():
    _, _, risk = cohort(2000, 0.02)
    is_case = np.random.default_rng(1).random(2000) < risk
    y = make_target(np.where(is_case, 1, 9), is_case)
    briers, whole = by_site(tdroc.brier, y, risk, 100), tdroc.brier(y, risk, 5)
    benefits = by_site(tdroc.net_benefit, y, risk, 100, thresholds=0.1)
    assert_close(pool_sites(briers).estimate, whole.estimate)
    assert_close(pool_sites(benefits).estimate, tdroc.net_benefit(y, risk, 5, 0.1).estimate)
    # These two are unbiased, and no more: a site's own null model is fitted to its outcomes.
    for derive in (tdroc.BrierCurve.null, tdroc.BrierCurve.skill):
        own, expected = [derive(brier) for brier in briers], derive(whole)
        plain_mean = np.nanmean([result.estimate for result in own])
        error = abs(pool_sites(own).estimate - expected.estimate)
        assert error < abs(plain_mean - expected.estimate) / 3


@quietly
def test_a_case_cohort_sites_size_does_not_grow_with_its_cases():
    sizes = []
    for n_cases in (5, 50):
        is_case = np.arange(100 + n_cases) < n_cases
        weight = np.where(is_case, 1, (5000 - n_cases) / 100)
        y, risk = make_target(np.where(is_case, 1, 9), is_case), np.full(len(weight), 0.01)
        frame = tdroc.brier(y, risk, 5, sample_weight=weight).to_pooling_frame()
        sizes.append(frame["effective_subjects"].item())
    assert_allclose(*sizes, rtol=0.02)


def test_only_the_large_sites_speak_for_the_slope():
    sizes = {"small": 14, "large": 300, "larger": 400}
    fits = {name: tdroc.calibration(*cohort(n, seed=n)[1:], 5) for name, n in sizes.items()}
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="1 of 3 sites are too small.*'small'"):
        pooled = pool_sites(fits)
    assert (pooled.observed_expected.n_sites, pooled.slope.n_sites) == (3, 2)
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="no verdict"):
        assert np.isnan(pool_sites([fits["small"].slope, fits["large"].slope]).estimate)


@quietly
@pytest.mark.parametrize("asymptotic", [False, True])
def test_identical_imputations_keep_a_reports_pooled_sites(asymptotic):
    _, y, risk = cohort(400, 0.02)
    scoring = {
        "ranks": HARRELL,
        "loss": tdroc.BrierScorer(),
        "gain": tdroc.BrierScorer(scaled=True),
    }
    report = report_on(y, risk, sites=np.arange(400) % 8, scoring=scoring, asymptotic=asymptotic)
    again = pool_imputations([report, report])
    assert_allclose(again.to_frame()["estimate"], report.to_frame()["estimate"], rtol=1e-6)


def test_imputations_of_different_cohorts_are_warned_of():
    cohorts = [cohort(200, seed=seed) for seed in range(2)]
    results = [tdroc.concordance_index(y, score) for score, y, _ in cohorts]
    reports = [compare_models({"m": score}, None, y, scoring=HARRELL) for score, y, _ in cohorts]
    for parts in (results, reports):
        with pytest.warns(tdroc.InputWarning, match="differ in their outcomes.*pool_sites"):
            pool_imputations(parts)


SITE = np.resize(["north", "south", "west"], 120)
CODES = np.arange(120) % 3


@pytest.mark.parametrize(
    ("columns", "is_told"),
    [
        ({"centre": SITE}, True),
        ({"centre": CODES + 1.0}, True),
        ({"south": CODES == 1, "west": CODES == 2}, True),
        ({"beds": 100 + 70 * CODES, "teaching": CODES == 0}, False),
    ],
)
def test_sites_that_are_left_in_the_covariates_get_a_caveat(columns, is_told):
    class OnScore(BaseEstimator):
        def fit(self, X, y):
            return self

        def predict(self, X):
            return X["score"].to_numpy()

    score, y, _ = cohort(120)
    X = pd.DataFrame({"score": score, **columns})
    report = compare_models({"m": OnScore()}, X, y, scoring=HARRELL, sites=SITE)
    assert any("column of sites" in caveat for caveat in report.caveats) == is_told


@pytest.mark.parametrize("sites", [1, CODES])
def test_a_column_of_sites_in_a_matrix_gets_the_caveat(sites):
    score, y, _ = cohort(120)
    report = compare_models({"m": Ranker()}, np.c_[score, CODES], y, scoring=HARRELL, sites=sites)
    assert any("column of sites" in caveat for caveat in report.caveats)


def censored_cells(sizes, seed=0):
    """Return the O/E of a right model at those sites that have one. Half are lost by time 5."""
    rng, results = np.random.default_rng(seed), []
    for size in sizes:
        hazard = 0.06 * np.exp(rng.normal(size=size))
        failure, censoring = rng.exponential(1 / hazard), rng.uniform(0, 9, size)
        y = tdroc.make_target(np.minimum(failure, censoring), failure <= censoring)
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            results.append(tdroc.calibration(y, -np.expm1(-5 * hazard), 5).observed_expected)
    return results


def test_sites_that_often_follow_nobody_to_the_horizon_give_no_verdict():
    tiny = censored_cells([3] * 150)
    assert np.mean([result.estimate for result in tiny]) < 0.8  # those with a value are biased
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="no verdict.*nobody followed"):
        assert np.isnan(tdroc.pool_sites(tiny).estimate)
    larger = censored_cells([60] * 4, seed=1)
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="only the larger sites"):
        pooled = tdroc.pool_sites(larger + tiny)
    assert pooled.estimate == pytest.approx(tdroc.pool_sites(larger).estimate)


def test_regions_as_subgroups_do_not_count_as_lacking_cases():
    rng, site = np.random.default_rng(0), np.arange(600) % 3
    score = rng.normal(size=600)
    y = tdroc.make_target(rng.exponential(np.exp(-score)), np.ones(600, bool))
    region = np.where(site == 0, "Asia", "Europe")
    report = tdroc.compare_models({"m": score}, None, y, times=1, sites=site, by=region)
    caveats = " ".join(report.caveats)
    assert "\u201cAsia\u201d lie within a single site" in caveats
    assert "no case" not in caveats
