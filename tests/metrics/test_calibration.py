"""Calibration against slow fits and known truths, and where its fits fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.special import logit
from scipy.stats import t as student
from sklearn.exceptions import UndefinedMetricWarning

from sksurv_tdroc import calibration, compare, make_target
from sksurv_tdroc._methods.calibration import Coefficient

from .. import oracles
from ..cohorts import CALIBRATION_MEASURES, risks_of, simulate

Y, SCORE = simulate(300)
RISK = risks_of(SCORE, 0.5)


def natural_splines(x, knots):
    """Return a basis of the cubics that are straight beyond the outer knots."""
    spline, inside = CubicSpline(knots, np.eye(3), bc_type="natural"), x.clip(knots[0], knots[-1])
    return spline(inside) + (x - inside)[:, None] * spline(inside, 1)


def logit_splines(risk, w):
    """Return the curve's basis, for risks from 0.001 to 0.999 and whole-number weights."""
    return natural_splines(logit(risk), np.quantile(logit(risk).repeat(w), [0.1, 0.5, 0.9]))


def test_definition_under_ties_weights_and_causes():
    y, score = simulate(70, 1, causes=2, ties=True)
    w, risk = 1 + np.arange(70) % 3, risks_of(score / 3, 1, 2)
    x, pseudo = np.log(-np.log(1 - risk)), oracles.pseudo_values(y, w, 1, 2)
    line = np.c_[np.ones(70), x]
    by_third = oracles.pseudo_values_by_third(y, risk, w, 1, 2)
    curve = oracles.logistic_curve(logit_splines(risk, w), by_third, w)
    distance = np.abs(curve - risk).repeat(w)
    expected = [
        oracles.aalen_johansen(y, w, 1, 2)[1] / np.average(risk, weights=w),
        oracles.risk_regression(line[:, :1], pseudo, w, x)[0][0],
        oracles.risk_regression(line, pseudo, w)[0][1],
        distance.mean(),
        *np.quantile(distance, [0.5, 0.9]),
    ]
    fit = calibration(y, risk, 1, cause=2, sample_weight=w)
    assert_allclose(fit.to_frame()["estimate"], expected, atol=1e-6)
    assert_allclose(fit.curve_at(risk)["observed"], curve, atol=1e-6)
    upper = w * (risk > np.median(risk.repeat(w)))
    halves = [oracles.aalen_johansen(y, half, 1, 2)[1] for half in (w - upper, upper)]
    assert_allclose(fit.groups(2)["observed"], halves)


@pytest.mark.parametrize("method", ["pseudo", "cox"])
def test_finds_a_known_miscalibration(method):
    y, score = simulate(20_000)
    fit = calibration(y, risks_of(2 * score.clip(-3, 1.4), 0.5), 0.5, method=method)
    shifted = calibration(y, risks_of(score - 0.4, 0.5), 0.5, method=method)
    assert fit.slope.estimate == pytest.approx(0.53, abs=0.04)
    assert shifted.intercept.estimate == pytest.approx(0.4, abs=0.04)
    curve = shifted.curve_at([0.1, 0.3, 0.6], 0.999)
    truth = 1 - (1 - curve["predicted"]) ** np.exp(0.4)
    assert ((curve["low"] < truth) & (truth < curve["high"])).all()


def test_the_cox_curves_limits_are_its_derivative_in_the_weights():
    # Two levels leave no knots that would move with the weights.
    y, risk = make_target(Y["time"][:40], np.ones(40)), np.where(SCORE[:40] > 0, 0.6, 0.3)

    def linear(column, weight=None):
        fit = calibration(y, risk, 0.5, method="cox", sample_weight=weight)
        return np.log(-np.log1p(-fit.curve_at([0.3, 0.6], asymptotic=True)[column].to_numpy()))

    slopes = [
        (linear("observed", 1 + h) - linear("observed", 1 - h)) / 2e-4 for h in 1e-4 * np.eye(40)
    ]
    assert_allclose(
        linear("high") - linear("observed"), 1.959964 * np.linalg.norm(slopes, axis=0), 1e-5
    )


@pytest.mark.parametrize(("name", "wrong"), [("intercept", 3 * SCORE), ("slope", SCORE**3)])
@pytest.mark.slow
def test_limits_allow_for_a_line_that_does_not_fit(name, wrong, monkeypatch):
    # A slope's further allowance for low risks has tests of its own.
    monkeypatch.setattr(Coefficient, "bias", lambda self, weight: 0.0)
    y = make_target(Y["time"][:60], np.ones(60))
    risks = risks_of(wrong[:60], 0.5), risks_of(SCORE[:60], 0.5)

    def estimates(weight=None):
        a, b = (getattr(calibration(y, r, 0.5, sample_weight=weight), name) for r in risks)
        return a, compare(a, b)

    slopes = [
        [
            (up.estimate - down.estimate) / 2e-4
            for up, down in zip(estimates(1 + h), estimates(1 - h), strict=True)
        ]
        for h in 1e-4 * np.eye(60)
    ]
    for result, exact in zip(estimates(), np.linalg.norm(slopes, axis=0), strict=True):
        m, published = result.effective_size, result.standard_error
        reach = student.ppf(0.975, m - 1) * np.sqrt(m / (m - 1)) * max(exact, published)
        assert_allclose(np.ptp(result.confidence_interval()), 2 * reach, rtol=1e-5)
        assert_allclose(
            np.ptp(result.confidence_interval(asymptotic=True)), 3.919928 * published, 1e-6
        )
    assert (np.linalg.norm(slopes, axis=0) > [1.05 * e.standard_error for e in estimates()]).any()


def test_one_bootstrap_serves_every_measure():
    fit = calibration(Y, RISK, 0.5)
    table, resampled = fit.to_frame(), fit.bootstrap(60, random_state=0)
    assert list(table) == ["measure", "estimate", "standard_error", "low", "high"]
    each = [getattr(fit, name).bootstrap(60, random_state=0) for name in CALIBRATION_MEASURES]
    assert_allclose(resampled.to_frame()["standard_error"], [one.standard_error for one in each])
    assert_allclose(resampled.to_frame()["standard_error"], table["standard_error"], 0.3)
    assert compare(calibration(Y, RISK / 3, 0.5).ici, resampled.ici).pvalue < 1e-3


@pytest.mark.parametrize("method", ["pseudo", "cox"])
class TestAwkwardRisks:
    def test_exactly_0_and_1(self, method):
        fit = calibration(Y, RISK.round(1), 0.5, method=method)
        assert {0, 1} <= set(RISK.round(1))
        assert np.isfinite(fit.to_frame()["estimate"]).all()
        assert np.isfinite(fit.curve).all(axis=None)

    def test_constant(self, method):
        with pytest.warns(UndefinedMetricWarning, match="all alike"):
            fit = calibration(Y, np.full(300, 0.3), 0.5, method=method)
        assert np.isnan(fit.slope.estimate)
        assert_allclose(fit.ici.estimate, fit.observed.estimate - 0.3)
        assert len(fit.curve) == len(fit.groups()) == 1

    def test_separating(self, method):
        y = make_target(Y["time"], np.ones(300))
        with pytest.warns(UndefinedMetricWarning, match="slope does not converge"):
            fit = calibration(y, np.where(y["time"] <= 0.5, 0.8, 0.2), 0.5, method=method)
        assert np.isnan(fit.slope.estimate)
        assert_allclose(fit.ici.estimate, 0.2, atol=5e-3)
        assert fit.curve["low"].isna().all()
        assert fit.ici.confidence_interval() == (0, 1)


def test_histogram_follows_the_weights():
    fit = calibration(Y, RISK, 0.5, sample_weight=1 + (RISK.max() / 2 < RISK))
    upper = np.mean(RISK.max() / 2 < RISK)
    assert_allclose(fit.histogram(2)["share"], np.array([1 - upper, 2 * upper]) / (1 + upper))


@pytest.mark.parametrize(
    ("y", "time", "options", "message"),
    [
        (Y, [0.5, 1], {}, "time must be one number"),
        (Y, 1e-9, {}, "no case yet"),
        (Y, 0.5, {"landmark": 0.5}, "not after the landmark"),
        (Y, 0.5, {"method": "loess"}, "method must be one of"),
        (simulate(300, causes=2)[0], 0.5, {"cause": 1, "method": "cox"}, "is for one cause"),
        (simulate(300, causes=2)[0], 0.5, {}, "cause="),
    ],
)
def test_errors(y, time, options, message):
    with pytest.raises(ValueError, match=message):
        calibration(y, RISK, time, **options)
