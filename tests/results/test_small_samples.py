"""Intervals, bands and tests where cases are few."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from scipy.stats import binomtest
from scipy.stats import t as student
from sklearn.metrics import roc_auc_score

from sksurv_tdroc import (
    compare_auc,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

from .. import oracles
from ..cohorts import METRICS, simulate, simulate_visits
from ..rounding import assert_close

Y, SCORE = simulate(150, causes=2)
TIMES = np.array([0.6, 0.05, 2.5, 0.6])
IN_ORDER = make_target(np.arange(1, 41), np.ones(40))


def kish(weight, unit):
    by_unit = np.bincount(unit, weight)
    return by_unit.sum() ** 2 / (by_unit**2).sum()


def test_the_interval_is_students_t_on_the_logit_scale():
    auc = competing_risk_auc(Y, SCORE, TIMES)
    m, estimate = np.minimum(auc.n_cases, auc.n_controls), auc.estimate
    reach = student.ppf(0.95, m - 1) * np.sqrt(m / (m - 1)) * auc.standard_error
    step = reach / (estimate * (1 - estimate))
    assert_allclose(auc.confidence_interval(0.9), expit(logit(estimate) + np.outer([-1, 1], step)))


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
@pytest.mark.parametrize("rows_each", [1, 4])
def test_sizes_count_subjects_by_their_weight(controls, rows_each):
    rng = np.random.default_rng(0)
    weight, unit = rng.lognormal(size=150), rng.permutation(150) // rows_each
    y = make_target(Y["time"], Y["event"], subject=unit)
    auc = competing_risk_auc(y, SCORE, TIMES, controls=controls, sample_weight=weight)
    rule = auc.at_threshold(0)
    for k, time in enumerate(TIMES):
        failed = (Y["time"] <= time) * Y["event"]
        control = (Y["time"] > time) | ((failed == 2) & (controls == "non_cases"))
        known = (Y["time"] > time) | (failed > 0)
        groups = [failed == 1, control, known & (SCORE > 0), known & (SCORE <= 0)]
        expected = [kish(weight * group, unit) for group in groups]
        assert_allclose([curve.effective_size[k] for curve in rule], expected, rtol=1e-6)
        assert_allclose(auc.effective_size[k], min(expected[:2]), rtol=1e-6)


def test_sizes_of_a_mean_rank_are_those_of_its_windows():
    y, score = simulate_visits(200)
    auc = incident_dynamic_auc(y, score, [1, 0.25, 2], bandwidth=0.1)
    groups = [(oracles.cases(y, t, 1), oracles.controls(y, t)) for t in auc.times]
    assert_close(auc.effective_size, np.sum(groups, axis=2).min(axis=1))


def test_a_mean_counts_each_case_by_its_share_in_it():
    mean = cumulative_dynamic_auc(IN_ORDER, np.sin(np.arange(40)), [1, 10]).mean("uniform")
    share = np.r_[0.55, np.full(9, 0.05)]
    # Each case's expected squared distance from the mean, if all have variance 1.
    spread = ((np.eye(10) - share) ** 2).sum(axis=1)
    missed = 1 - share**2 @ spread / (share @ share)
    assert_allclose(mean.effective_size, 1 / missed, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_copies_of_a_subject_do_not_narrow_any_interval(metric):
    y, score = simulate(60, causes=metric.causes)
    twice = make_target(y["time"].repeat(2), y["event"].repeat(2), subject=np.arange(120) // 2)
    sizes = metric(y, score).effective_size
    assert_close(metric(twice, score.repeat(2)).effective_size, sizes)
    assert np.all((sizes >= 1) & (sizes <= (y["event"] > 0).sum()))


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize("resample", [False, True])
def test_cases_that_all_rank_top_get_wilsons_interval(resample):
    auc = cumulative_dynamic_auc(IN_ORDER, -IN_ORDER["time"], [2, 9])
    auc = auc.bootstrap(20, random_state=0) if resample else auc
    expected = [binomtest(m, m).proportion_ci(method="wilson") for m in (2, 9)]
    assert_allclose(np.transpose(auc.confidence_interval()), expected)
    assert np.all(auc.confidence_band().low < auc.confidence_interval().low)
    assert_allclose(auc.confidence_interval(asymptotic=True), 1)


def test_one_case_says_nothing():
    a, b = (cumulative_dynamic_auc(IN_ORDER, np.cos(np.arange(40) + k), [1, 9]) for k in (0.3, 2))
    assert [limit[0] for limit in (*a.confidence_interval(), *a.confidence_band())] == [0, 1, 0, 1]
    frame = compare_auc(a, b).to_frame()
    assert frame.loc[0, ["low", "high", "pvalue", "adjusted_pvalue"]].tolist() == [-1, 1, 1, 1]
    asymptotic = compare_auc(a, b, asymptotic=True)
    assert asymptotic.pvalue[0] < 0.001
    assert_close(asymptotic.to_frame(), compare_auc(a, b).to_frame(asymptotic=True))
    assert asymptotic.mean().asymptotic


def test_a_difference_without_error_is_no_certainty():
    best = -IN_ORDER["time"]
    other = np.r_[9, 8, np.sin(np.arange(38))]
    a, worst, as_good = (cumulative_dynamic_auc(IN_ORDER, s, 2) for s in (best, -best, other))
    test = compare_auc(a, worst)
    assert_close(test.standard_error, 0)
    assert test.pvalue > 0.1
    assert_allclose(test.confidence_interval(1 - test.pvalue[0]).low, 0, atol=1e-9)
    assert compare_auc(a, as_good).confidence_interval().high > 0.5


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.slow
def test_intervals_and_bands_cover_with_seven_cases():
    rng, times = np.random.default_rng(0), [0.007, 0.03, 0.1, 0.3]
    score = rng.normal(size=300_000)
    failure = rng.exponential(np.exp(-2.5 * score))
    truth = np.array([roc_auc_score(failure <= time, score) for time in times])
    covered = []
    for seed in range(150):
        auc = cumulative_dynamic_auc(*simulate(130, seed, effect=2.5), times)
        limits = [auc.confidence_interval(asymptotic=True), auc.confidence_interval()]
        missed = [(low > truth) | (high < truth) for low, high in (*limits, auc.confidence_band())]
        covered.append([not missed[0][0], not missed[1][0], not missed[2].any()])
    asymptotic, interval, band = np.mean(covered, axis=0)
    assert asymptotic < 0.85
    assert min(interval, band) > 0.92


def test_a_rare_marker_that_no_case_has_is_not_taken_for_useless():
    marker = np.arange(40) == 30
    auc = cumulative_dynamic_auc(IN_ORDER, marker, 7)
    assert auc.confidence_interval(asymptotic=True).high < 0.52
    # Were one case in five to have it, seven cases would show none in 21% of cohorts.
    assert auc.confidence_interval().high > 0.55


def test_a_concordance_counts_cases_by_their_pairs():
    harrell = concordance_index(IN_ORDER, np.sin(np.arange(40)), weighting="pairs")
    assert_allclose(harrell.effective_size, kish(np.arange(40), np.arange(40)))


def test_large_cohorts_get_the_asymptotic_interval():
    result = concordance_index(*simulate(20_000))
    assert_allclose(
        result.confidence_interval(), result.confidence_interval(asymptotic=True), atol=5e-5
    )
