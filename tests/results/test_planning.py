"""Sample sizes from a pilot, and the simulated cohort that stands in for one."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sksurv_tdroc import (
    InputWarning,
    brier,
    calibration,
    compare,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_cohort,
    net_benefit,
)

from ..cohorts import simulate, simulate_visits

pytestmark = pytest.mark.filterwarnings("error:.*(pilot|planned)")

y, RISK = make_cohort(1000, auc=0.75, risk=0.3, censored=0.2, random_state=0)
BLURRED = np.log(RISK) + np.random.default_rng(1).normal(0, 0.5, len(RISK))
MEASURES = {
    "auc": lambda y, risk: cumulative_dynamic_auc(y, risk, times=1),
    "mean auc": lambda y, risk: cumulative_dynamic_auc(y, risk, times=[0.5, 1]).mean(),
    "concordance": lambda y, risk: concordance_index(y, risk, tau=1),
    "sensitivity": lambda y, risk: cumulative_dynamic_auc(y, risk, 1).at_threshold(0.3).sensitivity,
    "brier": lambda y, risk: brier(y, risk, times=1),
    "observed/expected": lambda y, risk: calibration(y, risk, 1).observed_expected,
    "slope": lambda y, risk: calibration(y, risk, 1).slope,
    "net benefit": lambda y, risk: net_benefit(y, risk, 1, thresholds=0.3),
}


def width_of(result, level=0.95):
    low, high = result.confidence_interval(level)
    return np.max(high - low)


def auc_test(first=RISK, second=BLURRED, **options):
    return compare(*(cumulative_dynamic_auc(y, s, times=1) for s in (first, second)), **options)


@pytest.mark.parametrize(
    ("auc", "risk", "censored"), [(0.7, 0.05, 0.6), (0.95, 0.6, 0), (0.5, 0.3, 0.1)]
)
def test_a_simulated_cohort_has_what_was_asked(auc, risk, censored):
    y, risks = make_cohort(100_000, auc=auc, risk=risk, censored=censored, time=5, random_state=0)
    found = cumulative_dynamic_auc(y, risks, times=5)
    assert abs(found.estimate - auc) <= 3 * found.standard_error + 1e-12
    assert abs(risks.mean() - risk) < 0.003
    assert abs(np.mean(~y["event"] & (y["time"] < 5)) - censored) < 0.005
    if auc > 0.5:
        fit = calibration(y, risks, 5)
        for measure in (fit.observed_expected, fit.slope):
            assert abs(measure.estimate - 1) < 3 * measure.standard_error


@pytest.mark.parametrize(
    "wrong", [{"auc": 75}, {"auc": 0.4}, {"risk": 20}, {"censored": 1}, {"time": 0}, {"n": 0.5}]
)
def test_a_simulated_cohort_refuses_impossible_numbers(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must be"):
        make_cohort(**{"n": 100, "auc": 0.75, "risk": 0.2} | wrong)


@pytest.mark.parametrize("name", MEASURES)
def test_the_pilots_own_width_needs_the_pilots_size(name):
    result = MEASURES[name](y, RISK)
    plan = result.sample_size(width_of(result, 0.9), confidence_level=0.9)
    assert (plan.n_subjects, plan.n_events) == (1000, y["event"].sum())


@pytest.mark.filterwarnings("ignore:.*copies")
@pytest.mark.parametrize("name", MEASURES)
def test_the_width_of_four_copies_of_the_pilot_needs_four_times_its_size(name):
    width = width_of(MEASURES[name](np.tile(y, 4), np.tile(RISK, 4)))
    assert_allclose(MEASURES[name](y, RISK).sample_size(width).n_subjects, 4000, rtol=0.01)


def test_a_risk_without_censoring_needs_the_textbook_size():
    y, risk = make_cohort(1000, auc=0.7, risk=0.3, random_state=0)
    share = y["event"].mean()
    plan = calibration(y, risk, 1).observed.sample_size(0.02)
    assert_allclose(plan.n_subjects, share * (1 - share) * (1.96 / 0.01) ** 2, rtol=0.002)


@pytest.mark.parametrize(("alternative", "tail"), [("two-sided", 0.005), ("greater", 0.01)])
def test_a_power_needs_the_textbook_size(alternative, tail):
    test = auc_test(alternative=alternative)
    plan = test.sample_size(power=0.9, difference=0.01, alpha=0.01)
    factor = ((norm.isf(tail) + norm.ppf(0.9)) * test.standard_error[0] / 0.01) ** 2
    assert_allclose(plan.n_subjects, 1000 * factor, rtol=0.002)
    assert test.sample_size(width_of(test)).n_subjects == 1000


def test_a_large_sample_test_gets_the_same_plan():
    assert auc_test(asymptotic=True).sample_size(difference=0.03) == auc_test().sample_size(
        difference=0.03
    )


def test_independent_cohorts_are_counted_together():
    a, b = (concordance_index(y[rows], RISK[rows]) for rows in (slice(400), slice(400, None)))
    test = compare(a, b, paired=False)
    plan = test.sample_size(width_of(test))
    assert (plan.n_subjects, plan.n_events) == (1000, y["event"].sum())


def test_a_curve_gets_enough_for_every_horizon():
    plan = cumulative_dynamic_auc(y, RISK, times=[1, 0.3]).sample_size(0.1)
    apart = [cumulative_dynamic_auc(y, RISK, times=t).sample_size(0.1) for t in (1, 0.3)]
    assert plan.to_frame()["n_subjects"].tolist() == [part.n_subjects for part in apart]
    assert plan.to_frame()["n_events"].tolist() == [part.n_events for part in apart]
    assert plan.n_subjects == apart[1].n_subjects > apart[0].n_subjects
    assert plan.n_events == round(plan.n_subjects * y["event"].mean())
    assert plan.aim == "a 95% interval of width 0.1, even at time 0.3"
    stored = pickle.dumps(plan)
    assert b"sksurv_tdroc._" not in stored
    assert pickle.loads(stored) == plan


def test_counts_follow_the_cause_the_landmark_the_weights_and_the_subjects():
    y, score = simulate(1500, causes=2)
    weight = np.arange(1500) % 3
    at_risk = (y["time"] > 0.2) & (weight > 0)
    expected = at_risk.sum(), np.sum(at_risk & (y["event"] == 2) & (y["time"] <= 1))
    options = {"cause": 2, "landmark": 0.2, "sample_weight": weight}
    for result in (
        concordance_index(y, score, tau=1, **options),
        brier(y, norm.cdf(score) / 2, times=1, **options),
    ):
        plan = result.sample_size(width_of(result))
        assert (plan.n_subjects, plan.n_events) == expected
        assert "at risk at the landmark" in repr(plan)
    result = concordance_index(*simulate_visits(300))
    assert result.sample_size(width_of(result)).n_subjects == 300


def test_a_bootstrap_serves_where_there_is_no_analytic_error():
    result = cumulative_dynamic_auc(y, RISK, times=1, method="km")
    with pytest.raises(ValueError, match="Call bootstrap"):
        result.sample_size(0.1)
    result = result.bootstrap(20, random_state=0)
    assert result.sample_size(width_of(result)).n_subjects == 1000


def test_a_distance_is_planned_by_its_margin_on_both_sides():
    ici = calibration(y, RISK, 1).ici
    assert ici.sample_size(2 * (ici.confidence_interval().high - ici.estimate)).n_subjects == 1000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: concordance_index(y[:100], RISK[:100]).sample_size(0.1), "too few to tell"),
        (lambda: concordance_index(y, RISK).sample_size(0.4), "planned study would have in effect"),
        (lambda: auc_test().sample_size(power=0.8), "the pilot's own.*interval runs from"),
        (lambda: incident_dynamic_auc(y, RISK, times=0.5, span=0.5).sample_size(0.1), "same span"),
        (
            lambda: net_benefit(y, RISK / 2, 1, thresholds=[0.2, 0.9]).sample_size(0.05),
            "no spread at threshold 0.9",
        ),
    ],
)
def test_warnings(call, message):
    with pytest.warns(InputWarning, match=message):
        call()


def test_a_well_known_difference_gets_no_warning():
    y, risk = make_cohort(40_000, auc=0.75, risk=0.3, random_state=0)
    blurred = np.log(risk) + np.random.default_rng(1).normal(0, 0.3, len(risk))
    test = compare(*(cumulative_dynamic_auc(y, score, times=1) for score in (risk, blurred)))
    assert test.sample_size().n_subjects == test.sample_size(difference=test.estimate[0]).n_subjects


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: concordance_index(y, RISK).sample_size(10), "whole range"),
        (lambda: concordance_index(y, RISK).sample_size(0), "width must be a positive"),
        (lambda: concordance_index(y, RISK).sample_size(1e-9), "No study could be large enough"),
        (lambda: concordance_index(y, -y["time"]).sample_size(0.1), "no spread to plan from"),
        (lambda: auc_test(RISK, RISK).sample_size(difference=0.1), "no spread to plan from"),
        (lambda: MEASURES["auc"](y, RISK).roc_curve(1).sample_size(0.1), "a whole ROC curve"),
        (lambda: auc_test().sample_size(0.1, power=0.8), "one or the other"),
        (lambda: auc_test().sample_size(power=80), "power must be between 0 and 1"),
        (lambda: auc_test().sample_size(power=0.01), "power must exceed alpha"),
        (lambda: auc_test().sample_size(confidence_level=0.99), "pass alpha="),
        (lambda: auc_test().sample_size(difference=3), "more than these two results can differ"),
        (lambda: auc_test().sample_size(difference=0), "no study can detect"),
        (lambda: auc_test(alternative="less").sample_size(), "no study can detect"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_twins_cannot_stand_for_scores_that_differ():
    y, risk = make_cohort(3000, auc=0.75, risk=0.2, random_state=0)
    twin = risk * np.random.default_rng(0).uniform(0.98, 1, 3000)
    gap = compare(*(cumulative_dynamic_auc(y, score, 1) for score in (risk, twin)))
    with pytest.warns(InputWarning) as warned:
        gap.sample_size(power=0.8, difference=0.05)
    assert any("far too alike" in str(warning.message) for warning in warned)
    with pytest.raises(ValueError, match="alpha plan a test"):
        gap.sample_size(width=0.05, alpha=0.01)
