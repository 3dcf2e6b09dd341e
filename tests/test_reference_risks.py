"""Agreement of the measures of predicted risks with R; see reference/README.md."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import brier, calibration, compare, competing_risk_auc, net_benefit

from .test_reference import FOLDER, TIMES, close, load

R = json.loads((FOLDER / "risk_values.json").read_text())
CAUSES = {"any_event": None, "cause_1": 1}
every_outcome = pytest.mark.parametrize("outcome", CAUSES)
every_cohort = pytest.mark.parametrize("cohort", ["smooth", "tied"])


def predicted(score, times):
    return 1 - np.exp(-0.11 * np.multiply.outer(np.exp(0.6 * score.to_numpy()), times))


def check_brier(data, y, expected, within, se_within, **options):
    a, b = (brier(y, predicted(data[score], TIMES), TIMES, **options) for score in "ab")
    for key, curve in {"brier_a": a, "brier_b": b, "null": a.null(), "skill_a": a.skill()}.items():
        close(curve.estimate, expected[key], within)
    assert_allclose(a.standard_error, expected["se_a"], rtol=se_within)
    assert_allclose(compare(a, b).standard_error, expected["se_difference"], rtol=se_within)


@every_cohort
@every_outcome
def test_brier(cohort, outcome):
    data, y, _ = load(cohort, outcome)
    check_brier(data, y, R[cohort][outcome]["brier"], 1e-9, 0.02, cause=CAUSES[outcome])


@every_cohort
@pytest.mark.parametrize(
    ("outcome", "method"), [("any_event", "pseudo"), ("any_event", "cox"), ("cause_1", "pseudo")]
)
@pytest.mark.filterwarnings("ignore:Many events share their times")
def test_calibration(cohort, outcome, method):
    data, y, _ = load(cohort, outcome)
    r = R[cohort][outcome]["calibration"]
    fit = calibration(y, predicted(data.a, 6), 6, cause=CAUSES[outcome], method=method)
    close([fit.observed.estimate, fit.expected], [r["observed"], r["expected"]], 1e-9)
    close(fit.observed_expected.estimate, r["observed"] / r["expected"], 1e-9)
    assert_allclose(fit.observed.standard_error, r["observed_se"], rtol=0.02)
    # R's regressions were given risks of at most 0.9999, and its distances the risks themselves.
    risk = predicted(data.a, 6)
    fit = calibration(y, risk.clip(max=0.9999), 6, cause=CAUSES[outcome], method=method)
    expected = r["pseudo"] | r[method]
    expected["ici"] -= (risk - 0.9999).clip(0).mean()
    if method == "cox":  # the pseudo-value curve is logistic here, and least squares in this file
        for name in ("ici", "e50", "e90"):
            close(getattr(fit, name).estimate, expected[name], 1e-6)
    for name in ("intercept", "slope"):
        close(getattr(fit, name).estimate, expected[name], 1e-6)
        assert_allclose(getattr(fit, name).standard_error, expected[f"{name}_se"], rtol=1e-6)


@every_cohort
@every_outcome
def test_net_benefit(cohort, outcome):
    data, y, _ = load(cohort, outcome)
    r = R[cohort][outcome]["net_benefit"]
    curve = net_benefit(y, predicted(data.a, 6), 6, r["thresholds"], cause=CAUSES[outcome])
    close(curve.estimate, r["model"], 1e-9)
    close(curve.treat_all().estimate, r["treat_all"], 1e-9)


@every_outcome
def test_cox_censoring(outcome):
    data, y, _ = load("smooth", outcome)
    r = R["smooth"][outcome]["cox_censoring"]
    options = {"censoring": CoxPHSurvivalAnalysis(), "X": data[["a", "b"]], "cause": 1}
    check_brier(data, y, r, 1e-6, 0.01, **options)
    auc = competing_risk_auc(y, data.a, TIMES, **options)
    close(auc.estimate, r["auc_a"], 1e-6)
    assert_allclose(auc.standard_error, r["auc_se_a"], rtol=0.01)
