"""The Brier score: its definition, other libraries' numbers, and what it refuses."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics as classification
from sklearn.exceptions import UndefinedMetricWarning
from sksurv import metrics

from sksurv_tdroc import (
    DirectionWarning,
    brier,
    brier_score_loss,
    calibration,
    compare,
    compare_auc,
    cumulative_dynamic_auc,
    make_target,
    net_benefit,
)

from .. import oracles
from ..cohorts import risks_of, simulate, simulate_visits
from ..rounding import assert_close

TIMES = np.array([0.1, 0.3, 1, 1.5])
Y, SCORE = simulate(300)
RISKS = risks_of(SCORE, TIMES)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("training", [None, simulate(80, 9, ties=True)[0]])
def test_definition_under_ties_weights_and_causes(seed, training):
    y, score = simulate(45, seed, causes=2, ties=True)
    w, times = np.random.default_rng(seed).uniform(0.2, 3, 45), [0.75, 0.25, 1.1]
    risks = risks_of(score, times, 2)
    result = brier(y, risks, times, cause=2, censoring=training, sample_weight=w)
    for k, t in enumerate(times):
        constant = np.full(45, oracles.aalen_johansen(y, w, t, 2)[1])
        own, null = (oracles.brier(y, r, w, t, 2, training) for r in (risks[:, k], constant))
        found = [curve.estimate[k] for curve in (result, result.null(), result.skill())]
        assert_allclose(found, [own, null, 1 - own / null])


@pytest.mark.parametrize("training", [None, simulate(3000, 1)[0]])
def test_equals_scikit_survival_without_ties(training):
    theirs = (Y if training is None else training, Y, 1 - RISKS, TIMES)
    assert_allclose(
        brier(Y, RISKS, TIMES, censoring=training).estimate, metrics.brier_score(*theirs)[1]
    )
    found = brier_score_loss(Y, RISKS, TIMES, censoring=training)
    assert_allclose(found, metrics.integrated_brier_score(*theirs))


@pytest.mark.parametrize("time", [1e-9, 1, 1e9])
def test_equals_scikit_learn_without_censoring_even_if_all_are_alike(time):
    expected = classification.brier_score_loss(Y["time"] <= time, RISKS[:, 2], pos_label=True)
    assert_allclose(
        brier_score_loss(make_target(Y["time"], np.ones(300)), RISKS[:, 2], time), expected
    )


def test_follow_up_cut_at_the_horizon():
    y = make_target(np.minimum(Y["time"], 1), Y["time"] <= 1)
    expected = classification.brier_score_loss(y["event"], RISKS[:, 2])
    assert_allclose(brier_score_loss(y, RISKS[:, 2], 1), expected)


def test_means_are_trapezoids_over_the_defined_horizons_in_any_order():
    order, y = [2, 0, 3, 0, 1], make_target(np.minimum(Y["time"], 2), Y["event"] & (Y["time"] < 2))
    with pytest.warns(
        UndefinedMetricWarning, match="Brier score is undefined at times 5 .follow-up"
    ):
        mixed = brier(y, np.c_[RISKS[:, order], np.ones(300)], [*TIMES[order], 5])
    a, b = brier(y, RISKS, TIMES), brier(y, RISKS / 2, TIMES)
    for curve, values in [
        (mixed, a.estimate),
        (mixed.null(), a.null().estimate),
        (mixed.skill(), a.skill().estimate),
        (compare(a, b), a.estimate - b.estimate),
    ]:
        assert_allclose(curve.mean().estimate, np.trapezoid(values, TIMES) / np.ptp(TIMES))


def test_before_the_first_case_there_is_a_score_but_no_skill_or_test():
    a, b = (brier(Y, np.c_[np.full(300, r), RISKS[:, 2]], [1e-9, 1]) for r in (0.1, 0.2))
    assert_allclose([a.estimate[0], compare(a, b).pvalue[0]], [0.01, 1])
    with pytest.warns(UndefinedMetricWarning, match="skill is undefined"):
        skill = a.skill()
    assert_close(skill.mean().estimate, skill.estimate[1])


def test_one_column_serves_a_sliding_window():
    y, score = simulate_visits(200)
    risk, starts = risks_of(score / 2, 0.5), np.array([0.3, 0.6])
    each = [brier_score_loss(y, risk, s + 0.5, landmark=s) for s in starts]
    assert_allclose(brier(y, risk, starts + 0.5, landmark=starts).estimate, each)


def test_bootstrap_reaches_the_skill_and_agrees_with_the_analytic_error():
    result = brier(Y, RISKS, TIMES)
    resampled = result.bootstrap(300, random_state=0).skill()
    assert resampled.n_undefined_resamples.tolist() == [0] * 4
    assert_allclose(resampled.standard_error, result.skill().standard_error, rtol=0.15)


def test_only_the_same_measure_can_be_compared():
    score, fit = brier(Y, RISKS, TIMES), calibration(Y, RISKS[:, 2], 1)
    auc = cumulative_dynamic_auc(Y, RISKS, TIMES)
    assert compare is compare_auc
    assert f"{compare(fit.slope, fit.slope):.2f}" == "0.00"
    assert compare(score, score.null(), alternative="less").mean().pvalue < 1e-3
    for a, b in [
        (auc, score),
        (score, score.skill()),
        (auc.mean(), score.mean()),
        (fit.slope, fit.ici),
    ]:
        with pytest.raises(ValueError, match="different measures"):
            compare(a, b)


@pytest.mark.parametrize(
    ("risks", "times", "message"),
    [
        (RISKS[:, 0], TIMES, "A risk belongs to one horizon"),
        (RISKS.T, TIMES, r"pass y_risk\.T"),
        (RISKS, None, "times must list the horizons"),
        (pd.DataFrame(RISKS, columns=TIMES[::-1]), TIMES, "labels contradict times"),
        (np.where(RISKS > 0.9, np.nan, RISKS), TIMES, "y_risk is missing"),
    ],
)
def test_errors(risks, times, message):
    with pytest.raises(ValueError, match=message):
        brier(Y, risks, times)


@pytest.mark.parametrize("metric", [brier, calibration, net_benefit])
class TestEveryMeasure:
    @pytest.mark.parametrize("values", [SCORE, 100 * RISKS[:, 2], RISKS[:, 2] + np.inf])
    def test_scores_are_refused(self, metric, values):
        with pytest.raises(ValueError, match="scores rather than risks"):
            metric(Y, values, 1)

    def test_one_column_of_survival_probabilities(self, metric):
        with pytest.warns(DirectionWarning, match="lower for those who have the event"):
            metric(Y, 1 - RISKS[:, 2], 1)

    def test_a_useless_models_survival_probabilities(self, metric):
        noise = np.random.default_rng(0).uniform(0.8, 0.95, 300)
        with pytest.warns(DirectionWarning, match="averages 0.88 where the observed risk"):
            metric(Y, noise, 0.1)

    @pytest.mark.parametrize("factor", [1, 0.1])
    def test_risks_that_are_merely_too_low_are_not_doubted(self, metric, factor):
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", ".*another unit of time")
            metric(Y, factor * RISKS[:, 3], 1.5)

    def test_scikit_survivals_order_of_arguments(self, metric):
        with pytest.raises(TypeError, match="1 - survival"):
            metric(Y, Y, 1 - RISKS, TIMES)


def test_survival_curves():
    with pytest.warns(DirectionWarning, match="falls with time"):
        brier(Y, 1 - RISKS, TIMES)
