"""RiskEquation.update, against R's coxph and on cohorts that cannot support it."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sksurv_tdroc import DirectionWarning, ModelWarning, RiskEquation, make_target

from ..counting.cox_cases import PLAIN, R_VALUES, cox_case
from ..rounding import assert_close

METHODS = ("baseline", "slope", "refit")
SUBJECT = pd.DataFrame({"a": [1.0], "b": [-1.0]})
X, y = cox_case("smooth")[:2]
EQUATION = RiskEquation({"a": 0.6, "b": 0.2}, {2: 0.7, 4: 0.5}, offset=0.1)


@pytest.mark.filterwarnings("ignore:So many events share their times")
@pytest.mark.parametrize("name", R_VALUES)
def test_each_update_agrees_with_coxph(name):
    (X, y, weight, groups), r = cox_case(name), R_VALUES[name]
    cause = 1 if name.startswith("fine_gray") else None
    equation = RiskEquation({"a": 0.6, "b": 0.2}, {2: 0.7, 4: 0.5}, offset=0.1, cause=cause)
    updates = [equation.update(X, y, m, sample_weight=weight, groups=groups) for m in METHODS]
    for method, updated in zip(METHODS, updates, strict=True):
        assert_allclose(1 - updated.predict_risk(SUBJECT)[0], r[f"{method}_survival"], rtol=1e-6)
        assert updated.robust == (name not in PLAIN)
    baseline, slope, refit = updates
    variance = "variance" if name in PLAIN else "robust_variance"
    assert (baseline.coefficients, baseline.offset) == (equation.coefficients, 0.1)
    assert_allclose([*slope.coefficients.values()], r["slope"] * [0.6, 0.2], rtol=1e-6)
    assert_allclose(slope.slope_standard_error**2, r[f"slope_{variance}"], rtol=1e-6)
    assert_close(slope.standard_errors["b"], 0.2 * slope.slope_standard_error)
    assert_allclose([*refit.coefficients.values()], r["refit"], rtol=1e-6)
    assert_allclose(refit.to_frame()["standard_error"] ** 2, r[f"refit_{variance}"][::3], rtol=1e-6)
    if weight is None and groups is None:
        gains = 2 * np.diff([r[f"{method}_loglik"][0] for method in METHODS])
        assert_allclose([slope.pvalue, refit.pvalue], stats.chi2.sf(gains, 1), rtol=1e-6)
    else:
        assert slope.test == refit.test == "robust score"
        assert_allclose(slope.pvalue, stats.chi2.sf(r["slope_robust_score"], 1), rtol=1e-6)
    if name in PLAIN:
        errors = [*refit.baseline_standard_errors.values()]
        assert_allclose(errors, r["refit_error_at_mean"], rtol=1e-6)


def test_the_baseline_is_tested_by_its_log_ratio_to_the_published_one():
    own = EQUATION.update(X, y, "baseline")
    assert own.update(X, y, "baseline").pvalue > 0.999
    survival, error = own.baseline_survival[4], own.baseline_standard_errors[4]
    shifted = survival ** np.exp(2 * error / survival / -np.log(survival))  # by two errors
    one = RiskEquation(own.coefficients, {4: shifted}, offset=0.1).update(X, y, "baseline")
    assert 0.0455 < one.pvalue < 0.05  # the normal's, and a little more for Student's t
    two = RiskEquation(own.coefficients, own.baseline_survival | {4: shifted}, offset=0.1)
    assert one.pvalue < two.update(X, y, "baseline").pvalue < 2 * one.pvalue


def test_nothing_is_tested_where_there_is_no_simpler_update_to_compare():
    assert np.isnan(EQUATION.update(X, y, "baseline", times=3).pvalue)
    single = RiskEquation({"a": 1}, {4: 0.5}).update(X, y, "refit")
    assert np.isnan(single.pvalue)
    assert "Against" not in str(single)


def test_a_coefficient_of_0_brings_a_new_predictor_into_the_refit():
    extended = RiskEquation({"b": 0, "a": 1}, {4: 0.5}).update(X, y, "refit")
    assert_allclose([extended.coefficients[c] for c in "ab"], R_VALUES["smooth"]["refit"], 1e-6)
    assert 0 < extended.pvalue < 1


@pytest.mark.parametrize("method", METHODS)
def test_tau_is_censoring_there(method):
    cut = make_target(y["time"].clip(max=4), y["event"] & (y["time"] <= 4))
    found, expected = EQUATION.update(X, y, method, tau=4), EQUATION.update(X, cut, method)
    assert_close(found.predict_risk(X), expected.predict_risk(X))
    assert_allclose(found.pvalue, expected.pvalue, rtol=1e-6)
    assert found.n_events == cut["event"].sum()


def test_equal_weights_change_nothing_and_a_weight_of_0_drops_its_row():
    weight = np.where(np.arange(len(y)) < 200, 7.0, 0.0)
    assert str(EQUATION.update(X, y, sample_weight=weight)) == str(
        EQUATION.update(X[:200], y[:200])
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_printed_numbers_rebuild_the_equation(method):
    """Also where an uncentred column puts the baseline close to 1."""
    shifted = X.assign(a=X["a"] + 15)
    updated = RiskEquation({"a": 0.6, "b": 0.2}, {4: 0.9999}).update(shifted, y, method)
    text = str(updated)
    numbers = dict(re.findall(r"^(a|b|4) +(\S+)", text, re.MULTILINE))
    offset = re.search(r"value(?: - (\S+))?\)", text)[1] or 0
    rebuilt = RiskEquation(
        {name: float(numbers[name]) for name in "ab"},
        {4: float(numbers["4"])},
        offset=float(offset),
    )
    assert_allclose(rebuilt.predict_risk(shifted), updated.predict_risk(shifted), rtol=5e-4)
    assert f"on 300 subjects with {y['event'].sum()} events" in text


def test_an_update_pickles_as_plain_state_and_leaves_the_original_alone():
    updated = EQUATION.update(X, y)
    stored = pickle.dumps(updated)
    assert b"sksurv_tdroc._" not in stored
    assert b"numpy" not in stored
    assert str(pickle.loads(stored)) == str(updated)
    assert (EQUATION.method, EQUATION.coefficients) == (None, {"a": 0.6, "b": 0.2})


LATE_COMPETING = make_target(y["time"], X["cause"], entry=y["time"] / 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EQUATION.update(X, y, "spline"), "method must be one of"),
        (lambda: EQUATION.update(X[:10], y), "X has 10 rows and y has 300"),
        (lambda: EQUATION.update(X, y, times=1825), "Follow-up ends .* unit of time"),
        (lambda: EQUATION.update(X, make_target(y["time"] * 1e4, y["event"])), "no event by time"),
        (lambda: EQUATION.update(X, y, tau=3), "tau=3 ends follow-up before the horizon 4"),
        (lambda: EQUATION.update(X, y, groups=np.zeros(300)), "same subject or group"),
        (lambda: EQUATION.update(X, make_target(y["time"], X["cause"])), "make it with cause="),
        (lambda: EQUATION.update(X.assign(b=1), y, "refit"), "'b' are the same in every row"),
        (lambda: EQUATION.update(X.assign(b=X["a"]), y, "refit"), "collinear"),
        (lambda: EQUATION.update(X.assign(a=1, b=1), y), "everyone the same risk"),
        (lambda: EQUATION.update(X.assign(a=X["a"] * 365), y), "Check the columns' units"),
        (lambda: EQUATION.update(X.assign(a=X["a"] + 99), y, "baseline"), "rounds to 0 or 1"),
        (
            lambda: RiskEquation({"a": 1}, {4: 0.5}, cause=1).update(X, LATE_COMPETING),
            "Fine-Gray equation cannot be updated .* delayed entry",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_warnings():
    with pytest.warns(DirectionWarning, match="reverses the published ranking"):
        EQUATION.update(X.assign(a=-X["a"]), y)
    with pytest.warns(ModelWarning, match="likely to overfit"):
        EQUATION.update(X[:15], y[:15], "refit")
    with pytest.warns(ModelWarning, match="Breslow's rule for ties understates"):
        EQUATION.update(*cox_case("tied")[:2])
