"""Calibration and net benefit under ``censoring=``, against weights that are made by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit
from scipy.stats import t as student
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import calibration, compare, make_target, net_benefit
from sksurv_tdroc._metrics.calibration import calibration_recipe

from .. import oracles
from ..cohorts import risks_of, simulate
from .test_calibration import logit_splines

THRESHOLDS = np.array([0.3, 0, 0.15, 0.9])


def draw(n, causes=1):
    """Those at high risk are lost sooner."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    failure, lost = rng.exponential(np.exp(-x)), rng.exponential(np.exp(-0.7 * x))
    event = (failure <= lost) * rng.integers(1, causes + 1, n)
    by_cox = {"censoring": CoxPHSurvivalAnalysis(), "X": x[:, None]}
    return make_target(np.minimum(failure, lost), event), risks_of(x, 0.5, causes), by_cox


def test_definition_with_weights_and_causes():
    y, risk, by_cox = draw(150, 2)
    w, X = 1 + np.arange(150) % 3, by_cox["X"]
    lost = make_target(y["time"], y["event"] == 0)
    curves = (
        CoxPHSurvivalAnalysis().fit(X.repeat(w, 0), lost.repeat(w)).predict_survival_function(X)
    )
    followed = np.array([G(min(t, 0.5)) for G, t in zip(curves, y["time"], strict=True)])
    mass = w * ((y["event"] > 0) | (y["time"] > 0.5)) / followed
    case, x = (y["event"] == 2) & (y["time"] <= 0.5), np.log(-np.log(1 - risk))

    def observed(rows):
        return np.average(case[rows], weights=mass[rows]) if rows.any() else 0

    line = np.c_[np.ones(150), x]
    curve = oracles.logistic_curve(logit_splines(risk, w), case, mass)
    expected = [
        observed(w > 0) / np.average(risk, weights=w),
        oracles.risk_regression(line[:, :1], case, mass, x)[0][0],
        oracles.risk_regression(line, case, mass)[0][1],
        np.average(np.abs(curve - risk), weights=w),
    ]
    fit = calibration(y, risk, 0.5, cause=2, sample_weight=w, **by_cox)
    assert_allclose(fit.to_frame()["estimate"][:4], expected, atol=1e-5)
    assert_allclose(fit.curve_at(risk)["observed"], curve, atol=1e-5)
    upper = risk > np.median(risk.repeat(w))
    assert_allclose(fit.groups(2)["observed"], [observed(~upper), observed(upper)], atol=1e-6)
    benefit = net_benefit(y, risk, 0.5, THRESHOLDS, cause=2, sample_weight=w, **by_cox)
    for result, own in ((benefit, risk), (benefit.treat_all(), np.ones(150))):
        expected = [w @ (own > c) / w.sum() * (observed(own > c) - c) / (1 - c) for c in THRESHOLDS]
        assert_allclose(result.estimate, expected, atol=1e-6)


def test_a_true_model_is_found_right_only_with_the_censoring_model():
    y, risk, by_cox = draw(20_000)
    truth = [np.maximum(risk - c, 0).mean() / (1 - c) for c in THRESHOLDS[:3]]
    for options, is_right in ((by_cox, True), ({}, False)):
        low, high = calibration(y, risk, 0.5, **options).observed_expected.confidence_interval()
        assert (low < 1 < high) == is_right
        low, high = net_benefit(y, risk, 0.5, THRESHOLDS[:3], **options).confidence_band()
        assert ((low < truth) & (truth < high)).all() == is_right


def test_the_targets_own_curve_gives_the_aalen_johansen_risk():
    y, score = simulate(200, causes=2, ties=True)
    y = make_target(np.minimum(y["time"], 1), y["event"] * (y["time"] <= 1))  # ends at the horizon
    fit = calibration(y, risks_of(score / 2, 1, 2), 1, cause=1, censoring=y)
    assert_allclose(fit.observed.estimate, oracles.aalen_johansen(y, np.ones(200), 1, 1)[1])


def test_limits_follow_the_censoring_models_own_error():
    y, risk, by_cox = draw(40)
    risk = np.where(risk > 0.4, 0.6, 0.3)  # two levels leave no knots, and groups that stay put

    def numbers(weight=None):
        fit = calibration(y, risk, 0.5, sample_weight=weight, **by_cox)
        return np.r_[fit.slope.estimate, fit.groups()["observed"]]

    slopes = [(numbers(1 + h) - numbers(1 - h)) / 2e-4 for h in 1e-4 * np.eye(40)]
    exact, fit = np.linalg.norm(slopes, axis=0), calibration(y, risk, 0.5, **by_cox)
    assert_allclose([fit.slope.standard_error, *fit.groups()["standard_error"]], exact, 1e-5)


def test_limits_rest_on_leaving_each_subject_out():
    # Nobody is lost, and the curve is two shares: leaving one of k out moves it by k / (k - 1).
    y, high = make_target(np.tile([1, 3], 10), np.ones(20)), np.arange(20) < 4
    fit = calibration(y, np.where(high, 0.6, 0.3), 2, censoring=y)
    of_shares = 0.5 / np.sqrt([4, 16]) * [4 / 3, 16 / 15]
    curve = logit(fit.curve_at([0.6, 0.3], asymptotic=True))
    assert_allclose(curve["high"] - curve["observed"], 1.959964 * of_shares / 0.25, 1e-5)
    errors, x = of_shares / (0.5 * np.log(2)), np.log(-np.log([0.4, 0.7]))
    m, error = fit.slope.effective_size, np.hypot(*errors) / np.ptp(x)
    reach = student.ppf(0.975, m - 1) * np.sqrt(m / (m - 1)) * error
    assert_allclose(np.ptp(fit.slope.confidence_interval()), 2 * reach, 1e-5)


def test_any_other_model_gets_its_limits_from_the_bootstrap():
    y, risk, by_cox = draw(100)
    wrapped = by_cox | {"censoring": make_pipeline(CoxPHSurvivalAnalysis())}
    own, other = (calibration(y, risk, 0.5, **options) for options in (by_cox, wrapped))
    assert_allclose(other.to_frame()["estimate"], own.to_frame()["estimate"], atol=1e-5)
    for table in (other.to_frame(), other.curve, other.groups()):
        assert table["low"].isna().all()
    other.plot()
    with pytest.raises(ValueError, match="bootstrap"):
        other.ici.confidence_interval()
    own, other = (fit.bootstrap(6, random_state=0) for fit in (own, other))
    assert_allclose(other.to_frame()["high"], own.to_frame()["high"], 1e-3, equal_nan=False)
    for table in (other.curve, other.groups(2)):
        assert (table["low"] < table["observed"]).all()
    errors = []
    for options in (by_cox, wrapped):
        a, b = (net_benefit(y, r, 0.5, 0.3, **options) for r in (risk, risk / 2))
        errors.append(compare(a, b).bootstrap(4, random_state=0).standard_error)
    assert_allclose(*errors, 1e-4, equal_nan=False)


def test_refusals_name_the_pair():
    y, risk, by_cox = draw(50)
    with pytest.raises(ValueError, match="method='cox' cannot use censoring="):
        calibration(y, risk, 0.5, method="cox", **by_cox)
    with pytest.raises(ValueError, match=r"calibration_method='cox' .* cannot use cause="):
        calibration_recipe("cox", None, [1, 2], option="calibration_method")
    for metric in (calibration, net_benefit):
        with pytest.raises(ValueError, match="the two go together"):
            metric(y, risk, 0.5, X=by_cox["X"])
