"""Agreement with the R packages; see reference/README.md."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    compare_auc,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

FOLDER = Path(__file__).parent / "reference"
R = json.loads((FOLDER / "values.json").read_text())
TIMES = [1, 3, 6, 10]


def load(cohort, outcome="any_event"):
    data = pd.read_csv(FOLDER / f"{cohort}.csv")
    if cohort == "visits":
        return data, data, R[cohort]
    event = data.cause > 0 if outcome == "any_event" else data.cause
    return data, make_target(data.time, event), R[cohort][outcome]


def close(actual, expected, within):
    assert_allclose(actual, expected, rtol=0, atol=within)


def check_ipcw(a, b, expected, se_within):
    close(a.estimate, expected["auc_a"], 1e-9)
    close(b.estimate, expected["auc_b"], 1e-9)
    assert_allclose(a.standard_error, expected["se_a"], rtol=se_within)
    difference = compare_auc(a, b, asymptotic=True)
    close(difference.pvalue, expected["p"], 0.005)
    if "p_adjusted" in expected:
        close(difference.adjusted_pvalue, expected["p_adjusted"], 0.015)
    else:
        assert_allclose(difference.standard_error, expected["se_difference"], rtol=0.01)


@pytest.mark.parametrize("cohort", ["smooth", "tied"])
@pytest.mark.parametrize("package", ["timeROC", "riskRegression"])
def test_ipcw(cohort, package):
    data, y, r = load(cohort)
    a, b = (cumulative_dynamic_auc(y, data[score], TIMES) for score in "ab")
    check_ipcw(a, b, r[package], 0.01)


@pytest.mark.parametrize("cohort", ["smooth", "tied"])
@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_competing_risks(cohort, controls):
    data, y, r = load(cohort, "cause_1")
    a, b = (competing_risk_auc(y, data[score], TIMES, controls=controls) for score in "ab")
    # With ties and competing risks, timeROC's errors differ from riskRegression's.
    check_ipcw(a, b, r["timeROC"][controls], 0.04 if cohort == "tied" else 0.01)
    if controls == "non_cases":
        check_ipcw(a, b, r["riskRegression"], 0.01)


def test_weights():
    data, y, r = load("smooth")
    auc = cumulative_dynamic_auc(y, data.a, TIMES, sample_weight=data.weight)
    close(auc.estimate, r["timeROC_rows_repeated_by_weight"]["auc_a"], 1e-9)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_threshold_measures(controls):
    data, y, r = load("smooth", "cause_1")
    measures = competing_risk_auc(y, data.a, TIMES, controls=controls).at_threshold(0.5)
    keys = ["sensitivity", f"specificity_{controls}", "ppv", "npv_non_cases"]
    for curve, key in zip(measures, keys, strict=True):
        close(curve.estimate, r["timeROC_threshold"][key], 1e-9)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_cox_censoring(controls):
    data, y, r = load("smooth", "cause_1")
    options = {"censoring": CoxPHSurvivalAnalysis(), "X": data[["a", "b"]], "controls": controls}
    auc = competing_risk_auc(y, data.a, TIMES, **options)
    close(auc.estimate, r["timeROC_cox_censoring"][controls], 1e-6)


@pytest.mark.parametrize("cohort", ["smooth", "tied", "visits"])
def test_concordance(cohort):
    data, y, r = load(cohort)
    expected = dict(r["survival"])
    tau = expected.pop("tau")
    for key, values in expected.items():
        weighting, _, limited = key.partition("_")
        result = concordance_index(y, data.a, weighting=weighting, tau=tau if limited else None)
        close(result.estimate, values["c"], 1e-9)
        assert_allclose(result.standard_error, values["se"], rtol=0.01)


@pytest.mark.parametrize("cohort", ["smooth", "visits"])
def test_mean_rank(cohort):
    data, y, r = load(cohort)
    r = r["meanrankROC"]
    raw = incident_dynamic_auc(y, data.a, "all", span=1e-9)
    smoothed = incident_dynamic_auc(y, data.a, "all", span=r["span"])
    close(raw.times, r["event_times"], 1e-12)
    close(raw.estimate, r["mean_rank"], 1e-9)
    close(smoothed.estimate, r["smoothed"], 1e-9)
    # meanrankROC's own errors rest on a normal approximation. The spread of its ranks does not.
    reach = int(len(raw.times) * r["span"] / 2)
    windows = np.lib.stride_tricks.sliding_window_view(r["mean_rank"], 2 * reach + 1)
    spread = windows.std(axis=1) / np.sqrt(2 * reach + 1)
    assert np.median(smoothed.standard_error[reach:-reach] / spread) == pytest.approx(1, abs=0.05)
    # A guide only: it has a quantile rule of its own.
    sensitivity = smoothed.sensitivity_at_fpr(r["fpr"]).estimate
    assert np.abs(sensitivity - r["smoothed_sensitivity"]).mean() < 0.03


@pytest.mark.parametrize(
    ("cohort", "outcome"), [("smooth", "any_event"), ("smooth", "cause_1"), ("visits", None)]
)
def test_cox_reweighting(cohort, outcome):
    data, y, r = load(cohort, outcome)
    r = r["risksetROC"]["cox"]
    auc = incident_dynamic_auc(y, data.a, r["event_times"], method="cox", cause=1)
    close(auc.estimate, r["auc"], 1e-6)
    if outcome != "cause_1":
        close(concordance_index(y, data.a, method="cox", tau=r["tau"]).estimate, r["c"], 1e-6)


@pytest.mark.parametrize("method", ["schoenfeld", "local_cox"])
def test_varying_coefficient(method):
    data, y, r = load("smooth")
    r = r["risksetROC"][method]
    result = concordance_index(y, data.a, method=method, tau=r["tau"], span=r["span"])
    close(result.estimate, r["c"], 0.01)


def test_conditional_kaplan_meier_and_nearest_neighbours():
    data, y, r = load("smooth")
    r = r["survivalROC"]
    close(cumulative_dynamic_auc(y, data.a, TIMES, method="km").estimate, r["km"], 1e-6)
    nne = cumulative_dynamic_auc(y, data.a, TIMES, method="nne", span=2 * r["half_span"])
    close(nne.estimate, r["nne_c"], 0.01)


def test_concordance_with_censoring_weights_is_pecs():
    data, y, _ = load("smooth")
    by_cox = {"censoring": CoxPHSurvivalAnalysis(), "X": data[["a", "b"]]}
    close(concordance_index(y, data.a, tau=6, **by_cox).estimate, 0.6677728578, 1e-9)
    close(concordance_index(y, data.a, tau=6, censoring=y).estimate, 0.6678298910, 1e-9)
