"""Intervals, bands, comparisons, the bootstrap, and ROC curves."""

import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from scipy.stats import t as student
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import roc_curve

from sksurv_tdroc import (
    Comparison,
    Estimate,
    _parallel,
    compare_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)
from sksurv_tdroc._results import analytic

from .. import oracles
from ..cohorts import CURVES, METRICS, simulate, simulate_visits
from ..rounding import assert_close

Y, SCORE = simulate(400)
OTHER = SCORE + np.random.default_rng(1).normal(size=400)
TIMES = [0.2, 0.5, 1.0]
ANALYTIC = [metric for metric in METRICS if metric.method == "default"]


def auc(score=SCORE, times=TIMES, y=Y, **options):
    return cumulative_dynamic_auc(y, score, times, **options)


def test_asymptotic_interval_is_normal_and_clipped():
    result = auc()
    low, high = result.confidence_interval(0.8, asymptotic=True)
    assert_allclose(high - result.estimate, norm.ppf(0.9) * result.standard_error)
    assert_allclose(result.estimate - low, high - result.estimate)
    y, score = simulate(12, 3, effect=3)
    assert concordance_index(y, score).confidence_interval(0.9999, asymptotic=True).high == 1


def test_frames_and_reprs():
    common = ["time", "estimate", "standard_error", "low", "high"]
    assert list(auc().to_frame()) == [*common, "n_cases", "n_controls"]
    assert list(auc().mean().to_frame()) == common[1:]
    assert list(compare_auc(auc(), auc(OTHER)).to_frame()) == [*common, "pvalue", "adjusted_pvalue"]
    assert_array_equal(auc().n_cases, [np.sum(Y["event"] & (Y["time"] <= t)) for t in TIMES])
    assert_array_equal(auc().n_controls, [np.sum(Y["time"] > t) for t in TIMES])
    assert len(repr(auc(times="all"))) < 150
    assert f"{auc().mean():.2f}" == f"{float(auc().mean()):.2f}"


def test_editing_a_returned_array_leaves_the_result_alone():
    result = auc()
    expected = result.to_frame()
    result.estimate[:], result.standard_error[:], result.times[:] = 0, 0, 0
    assert_close(result.to_frame(), expected)


@pytest.mark.parametrize("metric", [m for m in METRICS if m.method != "default"], ids=str)
@pytest.mark.filterwarnings("ignore::sksurv_tdroc.DirectionWarning")
def test_methods_without_analytic_errors_ask_for_the_bootstrap(metric):
    y, score = simulate(120, causes=metric.causes)
    result = metric(y, score)
    with pytest.raises(ValueError, match=r"bootstrap\(\)"):
        _ = result.standard_error
    assert "low" not in result.to_frame()
    resampled = result.bootstrap(20, random_state=0)
    assert type(resampled) is type(result)
    assert_close(resampled.estimate, result.estimate)
    assert np.all((resampled.standard_error > 0.005) & (resampled.standard_error < 0.2))
    assert np.all(compare_auc(resampled, metric(y, -score)).standard_error > 0.01)


@pytest.mark.parametrize("metric", ANALYTIC, ids=str)
@pytest.mark.slow
def test_bootstrap_and_analytic_errors_agree(metric):
    y, score = simulate(600, causes=metric.causes)
    a, b = metric(y, score), metric(y, np.sin(score))
    # Differences and means are the same code for every option of a metric.
    derived = [compare_auc(a, b), *([a.mean()] if metric.is_curve else [])]
    for result in [a, *([] if metric.options else derived)]:
        resampled = result.bootstrap(400, random_state=0)
        assert_allclose(resampled.standard_error, result.standard_error, rtol=0.15)


def test_bootstrap_resamples_subjects_not_rows():
    y, score = simulate_visits(300)
    result = concordance_index(y, score)
    assert_allclose(
        result.bootstrap(600, random_state=0).standard_error, result.standard_error, rtol=0.1
    )


@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_a_resample_is_the_estimate_at_its_weights(metric):
    y, score = simulate(120, causes=metric.causes)
    if (
        metric.method in ("nne", "schoenfeld", "local_cox")
        or metric.function is incident_dynamic_auc
    ):
        # Windows stay fixed in the bootstrap, so every row must keep some weight.
        weight = np.random.default_rng(0).uniform(0.5, 2, 120)
    else:
        weight = np.random.default_rng(0).poisson(1, 120) * 1.0
    fixed = {"span": 0.3} if metric.method == "nne" else {}
    if "cv" in metric.options.values():
        fixed = {option: 0.3 for option, value in metric.options.items() if value == "cv"}
    if "censoring" in metric.options:
        fixed["X"] = score[:, None]
    result = metric(y, score, **fixed)
    resampled = result._statistic.value(weight[result._sample.cohorts[0].rows])
    assert_allclose(resampled, metric(y, score, sample_weight=weight, **fixed).estimate, atol=1e-9)


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
@pytest.mark.slow
def test_bootstrap_is_the_same_for_any_n_jobs(backend):
    serial = auc().bootstrap(50, random_state=3)
    with joblib.parallel_config(backend=backend):
        assert_close(serial.to_frame(), auc().bootstrap(50, random_state=3, n_jobs=2).to_frame())
    assert not np.allclose(
        serial.standard_error, auc().bootstrap(50, random_state=4).standard_error
    )


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_progress_bar_appears_only_after_a_delay(monkeypatch, capsys, n_jobs):
    auc().bootstrap(5)
    monkeypatch.setattr(_parallel, "_SECONDS_BEFORE_BAR", 0)
    auc().bootstrap(5, progress=False, n_jobs=n_jobs)
    assert capsys.readouterr().err == ""
    auc().bootstrap(5, n_jobs=n_jobs)
    assert "Bootstrap" in capsys.readouterr().err


def test_undefined_resamples_are_counted():
    one_case = auc(times=[Y["time"][Y["event"]].min(), 1])
    with pytest.warns(UndefinedMetricWarning, match="of 500 resamples"):
        resampled = one_case.bootstrap(500, random_state=0)
    assert_allclose(resampled.n_undefined_resamples, [500 / np.e, 0], rtol=0.2)
    assert np.isfinite(resampled.confidence_band()).all()
    assert resampled.mean().n_undefined_resamples == 0


@pytest.mark.parametrize("resample", [False, True])
@pytest.mark.parametrize("metric", [cumulative_dynamic_auc, incident_dynamic_auc])
def test_band_lies_between_the_interval_and_bonferronis(metric, resample):
    times = np.linspace(0.1, 1.2, 8)
    result = metric(Y, SCORE, times)
    bonferroni = result.confidence_interval(1 - 0.05 / 8)
    result = result.bootstrap(500, random_state=0) if resample else result
    band, interval = result.confidence_band(), result.confidence_interval()
    assert np.all((band.low < interval.low) & (interval.high < band.high))
    assert np.mean(band.low - bonferroni.low) > (-0.01 if resample else 0)
    assert_close(band, pickle.loads(pickle.dumps(result)).confidence_band())
    if not resample:
        assert_allclose(np.fliplr(metric(Y, SCORE, times[::-1]).confidence_band()), band)


def test_band_of_independent_horizons_is_sidaks():
    y, score = simulate(20_000)
    result = incident_dynamic_auc(y, score, [0.1, 0.4, 0.8, 1.3], span=0.01)
    critical = (
        result.confidence_band(asymptotic=True).high - result.estimate
    ) / result.standard_error
    assert_allclose(critical, norm.ppf((1 + 0.95**0.25) / 2), atol=0.02)
    assert_allclose(result.confidence_band(), result.confidence_interval(0.95**0.25), atol=1e-3)


def test_band_is_the_same_when_influences_are_held_in_blocks(monkeypatch):
    whole = auc(times=None).confidence_band()
    monkeypatch.setattr(analytic, "_HELD_VALUES", 400 * 5)
    assert_allclose(auc(times=None).confidence_band(), whole)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("resample", [False, True])
def test_identical_scores(alternative, resample):
    result = compare_auc(auc(), auc(np.exp(SCORE)), alternative=alternative)
    result = result.bootstrap(20) if resample else result
    assert_close([result.estimate, *result.confidence_band()], 0)
    assert_array_equal([result.pvalue, result.adjusted_pvalue], 1)
    assert_close([result.mean().estimate, result.mean().pvalue], [0, 1])


@pytest.mark.parametrize("asymptotic", [False, True])
@pytest.mark.parametrize("resample", [False, True])
@pytest.mark.slow
def test_one_sided_tests(resample, asymptotic):
    weaker = auc(SCORE + 0.3 * (OTHER - SCORE))
    tests = [
        compare_auc(auc(), weaker, alternative=side, asymptotic=asymptotic)
        for side in ("two-sided", "greater", "less")
    ]
    both, greater, less = (
        test.bootstrap(500, random_state=0) if resample else test for test in tests
    )
    assert_allclose(both.pvalue, 2 * np.minimum(greater.pvalue, less.pvalue))
    z, m = both.estimate / tests[0].standard_error, np.minimum(weaker.n_cases, weaker.n_controls)
    assert_allclose(
        greater.pvalue,
        norm.sf(z) if asymptotic else student.sf(z * np.sqrt(1 - 1 / m), m - 1),
        atol=0.06 if resample else 1e-12,
    )
    for test in (both, greater, less):
        assert np.all(test.adjusted_pvalue >= test.pvalue)


@pytest.mark.slow
def test_unpaired_comparison():
    y, score = simulate(250, 5)
    a, b = auc(), auc(score, y=y)
    for one, other in [(a, b), (a.mean(), b.mean())]:
        result = compare_auc(one, other, paired=False)
        assert_allclose(result.estimate, one.estimate - other.estimate)
        assert_allclose(result.standard_error, np.hypot(one.standard_error, other.standard_error))
        resampled = result.bootstrap(500, random_state=0)
        assert_allclose(resampled.standard_error, result.standard_error, rtol=0.12)
    assert_allclose(compare_auc(a, b, paired=False).mean().standard_error, result.standard_error)


def test_comparing_bootstrapped_results_equals_bootstrapping_the_comparison():
    a, b = (auc(score).bootstrap(30, random_state=1) for score in (SCORE, OTHER))
    direct = compare_auc(auc(), auc(OTHER)).bootstrap(30, random_state=1)
    assert_allclose(compare_auc(a, b).to_frame(), direct.to_frame())
    assert_allclose(compare_auc(a, b).mean().to_frame(), direct.mean().to_frame())
    assert (type(direct.mean()), type(a.mean())) == (Comparison, Estimate)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: auc(times=[0.2, 0.5]), "different horizons"),
        (lambda: auc(landmark=0.1), "different landmarks"),
        (lambda: auc(y=simulate(400, 1)[0]), "differ in their times"),
        (lambda: auc(SCORE[::-1], y=Y[::-1]), "order of rows"),
        (lambda: auc(sample_weight=np.arange(1, 401)), "sample_weight"),
        (lambda: auc().mean(), "two Curves or two Estimates"),
        (lambda: 0.7, "two Curves or two Estimates"),
    ],
)
def test_what_cannot_be_compared(other, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_auc(auc(), other())


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("metric", CURVES, ids=str)
def test_area_under_the_roc_curve_is_the_auc(metric, ties):
    y, score = simulate(150, causes=metric.causes, ties=ties)
    result = metric(y, score, sample_weight=np.random.default_rng(0).uniform(1, 2, 150))
    at_fpr = result.sensitivity_at_fpr(0.213).estimate
    for time, expected, sensitivity in zip(result.times, result.estimate, at_fpr, strict=True):
        roc = result.roc_curve(time)
        assert_allclose([np.trapezoid(roc.tpr, roc.fpr), roc.auc], expected)
        assert_allclose([roc.fpr[[0, -1]], roc.tpr[[0, -1]]], [[0, 1], [0, 1]], atol=1e-12)
        assert roc.thresholds[0] == np.inf
        assert np.all(roc.thresholds[1:] <= roc.thresholds[:-1])
        if metric.method != "km":
            assert np.diff([roc.fpr, roc.tpr]).min() >= 0
            assert_allclose(sensitivity, np.interp(0.213, roc.fpr, roc.tpr))


@pytest.mark.parametrize("method", ["ipcw", "km"])
def test_roc_curve_without_censoring_is_scikit_learns(method):
    score, weight = np.round(4 * SCORE), np.random.default_rng(0).uniform(1, 2, 400)
    result = auc(score, y=make_target(Y["time"], np.ones(400)), method=method, sample_weight=weight)
    roc = result.roc_curve(0.5)
    expected = roc_curve(Y["time"] <= 0.5, score, sample_weight=weight, drop_intermediate=False)
    assert_allclose([roc.fpr, roc.tpr, roc.thresholds], expected, atol=1e-12)


@pytest.mark.parametrize("method", ["wmr", "cox"])
def test_incident_threshold_measures(method):
    options = {"bandwidth": 0.2} if method == "wmr" else {"gamma": 1}
    measures = incident_dynamic_auc(Y, SCORE, [0.5], method=method, **options).at_threshold(0.3)
    cases = Y["event"] * (abs(Y["time"] - 0.5) < 0.2)
    cases = cases if method == "wmr" else oracles.at_risk(Y, 0.5) * np.exp(SCORE)
    assert_allclose(measures.sensitivity.estimate, np.average(SCORE > 0.3, weights=cases))
    assert_allclose(measures.specificity.estimate, np.mean(SCORE[Y["time"] > 0.5] <= 0.3))
    assert measures[2:] == (None, None)
    assert measures.specificity.bootstrap(20, random_state=0).standard_error > 0


def test_threshold_with_nobody_above_it():
    with pytest.warns(UndefinedMetricWarning, match="ppv is NaN"):
        measures = auc().at_threshold(99)
    assert np.isnan(measures.ppv.standard_error).all()
    assert_close(measures.sensitivity.estimate, 0)


@pytest.mark.parametrize("metric", [cumulative_dynamic_auc, incident_dynamic_auc])
def test_roc_limits_are_those_of_the_sensitivity_at_each_rate(metric):
    result = metric(Y, SCORE, TIMES)
    roc = result.roc_curve(0.5).bootstrap(100, random_state=0)
    low, high = roc.confidence_interval()
    assert np.all((low <= roc.tpr) & (roc.tpr <= high))
    point = len(roc.fpr) // 2
    single = result.sensitivity_at_fpr(roc.fpr[point]).bootstrap(100, random_state=0)
    assert_allclose(roc.standard_error[point], single.standard_error[1])
    assert_close(pickle.loads(pickle.dumps(roc)).to_frame(), roc.to_frame())


def test_roc_curve_needs_one_defined_horizon():
    with pytest.raises(ValueError, match=r"horizons, which are 0\.2, 0\.5, 1"):
        auc().roc_curve(0.3)
    twice = auc(times=[1, 1], landmark=[0, 0.5])
    with pytest.raises(ValueError, match="landmark="):
        twice.roc_curve(1)
    assert_close(twice.roc_curve(1, landmark=0.5).auc, twice.estimate[1])


def test_paired_means_need_the_same_horizons_in_any_order():
    assert_close(compare_auc(auc().mean(), auc(times=TIMES[::-1]).mean()).estimate, 0)
    with pytest.raises(ValueError, match="different horizons"):
        compare_auc(auc().mean(), auc(times=[0.3, 2]).mean())
