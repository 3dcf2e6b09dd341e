"""Inputs that once gave wrong measures of risks, and the correction of risks."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    CensoringWarning,
    InputWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    brier,
    calibration,
    compare,
    competing_risk_auc,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
    net_benefit,
)

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
HAZARD = 0.1 * np.exp(RNG.normal(size=5000))
T, C = RNG.exponential(1 / HAZARD), RNG.uniform(0, 20, 5000)


def target(failure, lost, **columns):
    return make_target(np.minimum(failure, lost), failure <= lost, **columns)


def risk(time):
    return -np.expm1(-time * HAZARD)


Y = target(T, C)


@pytest.mark.parametrize("landmark", [None, 0.5])
def test_copies_of_a_subject_do_not_narrow_the_net_benefit(landmark):
    def limits(rows):
        y = target(T[rows], C[rows], subject=rows)
        curve = net_benefit(y, risk(3)[rows], 3, [0.2, 0.6], landmark=landmark)
        return curve.confidence_interval(), compare(curve, curve.treat_all()).confidence_interval()

    assert_allclose(limits(np.arange(80).repeat(5)), limits(np.arange(80)), equal_nan=False)


def test_risks_near_0_or_1_are_not_clipped():
    near_one = calibration(target(T, 150), risk(100), 100, method="cox")
    assert near_one.slope.estimate == pytest.approx(1, abs=0.06)
    with pytest.warns(InputWarning, match="another unit of time"):
        tiny = calibration(Y, -np.expm1(-3e-6 * HAZARD), 3, method="cox")
    assert_allclose(tiny.slope.estimate, calibration(Y, risk(3), 3, method="cox").slope.estimate)


def test_heavy_ties_are_named_for_the_cox_slope():
    y = target(np.ceil(T / 4), 4)
    with pytest.warns(InputWarning, match="ties flatten"):
        calibration(y, risk(12), 3, method="cox")
    assert calibration(y, risk(12), 3).slope.estimate == pytest.approx(1, abs=0.06)
    monthly = calibration(target(np.ceil(12 * T) / 12, 4), risk(3), 3, method="cox")
    assert monthly.slope.estimate == pytest.approx(1, abs=0.06)


def test_a_risk_equal_to_the_threshold_is_not_above_it_in_any_precision():
    rounded, thresholds = risk(3).round(1), np.array([0.1, 0.2, 0.3, 0.7])
    expected = net_benefit(Y, rounded, 3, thresholds + 1e-9).estimate
    assert expected[1] == pytest.approx(0.192, abs=5e-4)
    survival = (1 - rounded).round(1)
    for given in (
        rounded.astype("f4"),
        rounded.astype("f2"),
        1 - survival,
        1 - survival.astype("f4"),
    ):
        assert_allclose(net_benefit(Y, given, 3, thresholds).estimate, expected, atol=1e-7)
    assert_allclose(
        net_benefit(Y, rounded, 3, thresholds.astype("f4")).estimate, expected, atol=1e-7
    )
    assert (
        net_benefit(Y, rounded + 1e-9 * (rounded < 1), 3, thresholds).estimate != expected
    ).all()


@pytest.mark.parametrize(
    ("metric", "method"),
    [
        (cumulative_dynamic_auc, "ipcw"),
        (incident_dynamic_auc, "wmr"),
        (incident_dynamic_auc, "cox"),
    ],
)
def test_nor_is_a_score_in_single_precision(metric, method):
    rounded = risk(3)[:500].round(1)
    double, single = (
        metric(Y[:500], own, 3, method=method) for own in (rounded, rounded.astype("f4"))
    )
    for rule in ((0.2, False), (0.7, True)):  # single precision rounds 0.2 up, and 0.7 down
        expected = double.at_threshold(*rule).specificity.estimate
        assert_allclose(single.at_threshold(*rule).specificity.estimate, expected, equal_nan=False)


@pytest.mark.parametrize(
    "metric", [brier, calibration, net_benefit, cumulative_dynamic_auc, competing_risk_auc]
)
def test_weights_from_a_cohort_that_is_censored_otherwise(metric):
    for y, source in ((target(T, C / 5), Y), (Y, target(T, C / 5))):
        with pytest.warns(CensoringWarning, match="do not fit these rows"):
            metric(y, risk(3), 3, censoring=source)
    metric(Y[:2500], risk(3)[:2500], 3, censoring=Y[2500:])
    metric(target(T, np.minimum(C, 3)), risk(3), 3, censoring=Y)  # cut at the horizon


def test_small_parts_of_one_cohort_get_no_such_warning():
    with warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("error", CensoringWarning)
        for rows in np.split(np.arange(2000), 100):
            brier(Y[rows], risk(3)[rows], 3, censoring=Y[2000:2200])


class TestRecalibrate:
    @pytest.mark.parametrize("fitted_by", ["pseudo", "cox"])
    @pytest.mark.parametrize(
        ("method", "power"), [("baseline", 1), ("slope", 1.5), ("spline", 1.5)]
    )
    def test_restores_the_true_risks_of_other_subjects(self, fitted_by, method, power):
        wrong = -np.expm1(-(HAZARD**power))
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # far too low
            fit = calibration(Y[:4000], wrong[:4000], 3, method=fitted_by)
        corrected = fit.recalibrate(wrong[4000:], method=method)
        assert (
            np.abs(corrected - risk(3)[4000:]).mean() < 0.015 < np.abs(wrong - risk(3)).mean() / 9
        )

    def test_is_the_curve_or_the_line(self):
        fit = calibration(Y, risk(1), 3)
        assert_allclose(fit.recalibrate([0, 0.3, 1]), fit.curve_at([0, 0.3, 1])["observed"])
        again = calibration(Y, fit.recalibrate(risk(1), method="slope"), 3)
        assert_allclose([again.intercept.estimate, again.slope.estimate], [0, 1], atol=1e-5)
        assert fit.recalibrate(0.3).shape == (1,)

    def test_says_if_it_changes_the_order(self):
        bent = np.abs(np.log(10 * HAZARD)).clip(0, 3) / 4 * np.where(HAZARD > 0.1, 0.3, 1) + 0.01
        with warnings.catch_warnings(action="ignore"):
            fit = calibration(Y, bent, 3)
        with pytest.warns(ModelWarning, match="changes their order"):
            fit.recalibrate(bent)

    def test_errors(self):
        fit = calibration(Y, risk(3), 3)
        for given, message in (
            ([20, 30], "outside"),
            ([np.nan], "missing"),
            (np.eye(2), "one column"),
        ):
            with pytest.raises(ValueError, match=message):
                fit.recalibrate(given)
        with pytest.warns(UndefinedEstimateWarning):
            separated = calibration(target(T, 99), np.where(T <= 3, 0.8, 0.2), 3)
        with pytest.raises(ValueError, match="does not converge"):
            separated.recalibrate([0.5])
