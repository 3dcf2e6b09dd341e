"""compare_models with times: Brier score, ROC curves, calibration, net benefit and subgroups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning, UndefinedMetricWarning
from sklearn.model_selection import cross_val_score
from sksurv.linear_model import CoxPHSurvivalAnalysis, IPCRidge

import sksurv_tdroc as tdroc
from sksurv_tdroc import PredictedRisk, SurvivalKFold, compare_models, make_target

from ..cohorts import features, simulate_visits

X, Y = features(300)
COX, TIMES = CoxPHSurvivalAnalysis(), np.array([0.8, 0.2])
RISK = 1 - np.exp(-np.outer(np.exp(1.5 * X[:, 0]), TIMES))
SIDE = np.where(X[:, 2] > 0, "right", "left")
INTERVAL = ["estimate", "standard_error", "low", "high"]
QUICK = {"times": TIMES, "n_resamples": 20}


def own(frame, **where):
    return frame[(frame[list(where)] == pd.Series(where)).all(axis=1)]


def said(report, text):
    return any(text in caveat for caveat in report.caveats)


@pytest.fixture(scope="module")
def crossed():
    frame = pd.DataFrame(X, columns=["a", "b", "c"]).assign(side=X[:, 2] > 0)
    models = {"cox": COX, "ridge": IPCRidge(), "ready": PredictedRisk(RISK), "bare": RISK}
    return compare_models(models, frame, Y, by="side", correction=None, **QUICK), frame


def test_default_metrics_are_those_of_cross_val_score(crossed):
    report, frame = crossed
    scorers = {
        "cumulative_dynamic_auc": tdroc.CumulativeDynamicAUCScorer(TIMES),
        "concordance": tdroc.ConcordanceScorer(tau=0.8),
        "brier": tdroc.BrierScorer(TIMES),
    }
    expected = [
        cross_val_score(COX, frame, Y, scoring=s, cv=SurvivalKFold(5)) for s in scorers.values()
    ]
    found = own(report.scores, model="cox")
    assert found["metric"].tolist() == list(scorers)
    assert_allclose(found["estimate"], np.mean(expected, axis=1) * [1, 1, -1])


def test_a_model_that_only_ranks_has_no_rows_for_risks_and_is_no_failure(crossed):
    report, _ = crossed
    for frame in (own(report.scores, metric="brier"), report.calibration, report.net_benefit):
        assert frame["model"].unique().tolist() == ["cox", "ready"]
    assert report.roc["model"].nunique() == 4
    assert report.failures.empty
    assert said(report, "not assessed for \u201cridge\u201d")
    assert said(report, "wrap probabilities in PredictedRisk")
    assert said(report, "Not refitted in the folds: \u201cready\u201d, \u201cbare\u201d")


def test_risks_are_pooled_out_of_fold_and_roc_curves_averaged(crossed):
    report, frame = crossed
    risk, rocs = np.empty(300), []
    for train, test in SurvivalKFold(5).split(frame, Y):
        model = clone(COX).fit(frame.iloc[train], Y[train])
        risk[test] = [1 - curve(0.8) for curve in model.predict_survival_function(frame.iloc[test])]
        score = model.predict(frame.iloc[test])
        rocs.append(tdroc.cumulative_dynamic_auc(Y[test], score, 0.8))
    predicted = own(report.predictions, model="cox", time=0.8).sort_values("row")
    assert_allclose(predicted["risk"], risk)

    fit, found = tdroc.calibration(Y, risk, 0.8), own(report.calibration, model="cox")
    assert found["measure"].tolist() == [
        "observed_expected",
        "intercept",
        "slope",
        "ici",
        "e50",
        "e90",
    ]
    assert_allclose(found["estimate"], fit.to_frame()["estimate"], rtol=1e-6)
    assert_allclose(found[INTERVAL], fit.to_frame()[INTERVAL], rtol=1e-6, equal_nan=False)
    benefit = own(report.net_benefit, model="cox")
    expected = tdroc.net_benefit(Y, risk, 0.8, benefit["threshold"])
    assert_allclose(benefit[INTERVAL], expected.to_frame()[INTERVAL], atol=1e-9)
    assert_allclose(benefit["treat_all"], expected.treat_all().estimate)

    roc = own(report.roc, model="cox")
    assert_allclose(roc["auc"], np.mean([auc.estimate for auc in rocs]))
    assert_allclose(np.trapezoid(roc["tpr"], roc["fpr"]), roc["auc"].iloc[0], atol=0.002)
    at_rate = np.mean([auc.sensitivity_at_fpr(0.215).estimate for auc in rocs])
    assert_allclose(np.interp(0.215, roc["fpr"], roc["tpr"]), at_rate)


def test_external_validation_equals_the_metrics_also_in_subgroups():
    weight = np.linspace(1, 2, 300)
    models = {"true": PredictedRisk(RISK), "tenth": PredictedRisk(RISK / 10)}
    report = compare_models(models, None, Y, by=SIDE, sample_weight=weight, **QUICK)
    true, tenth = (tdroc.brier(Y, r, TIMES, sample_weight=weight) for r in (RISK, RISK / 10))
    found = own(report.curve_differences, metric="brier")[[*INTERVAL, "pvalue"]]
    assert_allclose(found, tdroc.compare(tenth, true).to_frame()[found.columns])
    assert own(report.differences, metric="concordance")["pvalue"].tolist() == [1]
    for side in ("left", "right"):
        rows = side == SIDE
        data = Y[rows], RISK[rows, 0]
        expected = tdroc.concordance_index(*data, tau=0.8, sample_weight=weight[rows])
        found = own(report.subgroups, subgroup=side, metric="concordance", model="true")
        assert_allclose(found[INTERVAL], expected.to_frame()[INTERVAL])
        assert found[["n_subjects", "n_events"]].iloc[0].tolist() == [
            rows.sum(),
            Y["event"][rows].sum(),
        ]
    by_horizon = (Y["event"] & (Y["time"] <= 0.8)).sum()
    assert report.cohort["Events by time 0.8"] == str(by_horizon)
    assert report.at_risk.set_index("time")["n_at_risk"][0.2] == (Y["time"] >= 0.2).sum()


def test_a_subgroup_without_a_case_keeps_its_rows():
    by = np.where(Y["event"] | (np.arange(300) > 30), "rest", "censored")
    report = compare_models({"a": X[:, 0]}, None, Y, by=by)
    assert own(report.subgroups, subgroup="censored")["estimate"].isna().tolist() == [True, True]
    assert said(report, "subgroups \u201ccensored\u201d,")
    assert "undefined" in report.to_html()


def test_repeated_folds_do_not_narrow_calibration():
    cv = SurvivalKFold(2, shuffle=True, random_state=0, n_repeats=3)
    once, thrice = (
        compare_models({"a": PredictedRisk(RISK)}, None, Y, cv=folds, **QUICK)
        for folds in ("auto", cv)
    )
    assert_allclose(thrice.calibration[INTERVAL][:2], once.calibration[INTERVAL][:2], rtol=0.01)
    assert_allclose(thrice.net_benefit[INTERVAL], once.net_benefit[INTERVAL], atol=1e-9)


def test_competing_risks_name_their_controls():
    X2, y2 = features(300, causes=2)
    report = compare_models({"cox": tdroc.CauseSpecificModel(COX, cause=2)}, X2, y2, cv=2, **QUICK)
    text = " ".join(str(report).split())
    assert "AUC for cause 2 (all non-cases as controls)" in text
    assert "Concordance for cause 2 (all non-cases as controls)" in text
    risk = own(report.predictions, time=0.8).sort_values("row")["risk"]
    expected = tdroc.calibration(y2, risk.to_numpy(), 0.8, cause=2).observed_expected
    assert_allclose(report.calibration["estimate"][0], expected.estimate)


def test_one_column_of_risks_is_for_the_last_time_only():
    with pytest.warns(UserWarning, match="no Brier score.*risk by time 0.8"):
        report = compare_models({"a": PredictedRisk(RISK[:, 0])}, None, Y, **QUICK)
    assert "brier" not in set(report.scores["metric"])
    assert_allclose(
        report.calibration["estimate"][2], tdroc.calibration(Y, RISK[:, 0], 0.8).slope.estimate
    )
    alone = compare_models({"a": PredictedRisk(RISK[:, 0])}, None, Y, times=0.8, n_resamples=20)
    assert_allclose(alone.scores["estimate"][2], tdroc.brier_score_loss(Y, RISK[:, 0], 0.8))


def test_survival_probabilities_are_warned_of_without_any_ranking_metric():
    models = {"a": PredictedRisk(1 - RISK[:, 0])}
    with pytest.warns(tdroc.DirectionWarning, match="pass 1 - y_risk"):
        compare_models(models, None, Y, scoring=tdroc.BrierScorer(0.8))


def test_the_figures_read_models_as_the_scorers_do():
    scorer = tdroc.CumulativeDynamicAUCScorer(response_method=lambda model, X, times: X[:, 1])
    report = compare_models({"cox": COX}, X, Y, scoring=scorer, cv=2, **QUICK)
    assert report.curves["time"].tolist() == TIMES.tolist()
    assert_allclose(report.roc["auc"], report.curves["estimate"][0])


def test_what_was_not_assessed_is_said():
    assert said(compare_models({"a": X[:, 0]}, None, Y), "Calibration was not assessed")
    y, score = simulate_visits(100)
    visits = compare_models({"a": score}, None, y, times=[0.5, 1])
    assert said(visits, "start/stop rows")
    assert said(visits, "Few events")
    assert len(visits.roc)
    with pytest.warns(UndefinedMetricWarning):
        late = compare_models(
            {"a": PredictedRisk(RISK[:, [1, 0, 0]])}, None, Y, times=[0.2, 0.8, 99]
        )
    assert said(late, "Calibration was not assessed")
    assert "over 2 horizons from 0.2 to 0.8" in late.methods


def test_a_failure_behind_calibration_alone_is_reported():
    class Broken(CoxPHSurvivalAnalysis):
        def predict_survival_function(self, X, return_array=False):
            raise RuntimeError("no baseline")

    with pytest.warns(FitFailedWarning, match="no baseline"):
        report = compare_models({"a": Broken()}, X, Y, scoring=tdroc.ConcordanceScorer(), **QUICK)
    assert set(report.failures["metric"]) == {"calibration"}
    assert len(report.scores) == 1


def test_the_methods_give_settings_seeds_and_versions():
    cv = SurvivalKFold(2, shuffle=True, random_state=41)
    report = compare_models(
        {"cox": clone(COX).set_params(alpha=7)}, X, Y, cv=cv, random_state=5, **QUICK
    )
    for part in (
        "Cox proportional",
        "seed 41",
        "resampling was 5",
        tdroc.__version__,
        "scikit-survival ",
    ):
        assert part in report.methods
    assert report.settings == {"cox": "CoxPHSurvivalAnalysis(alpha=7)"}
    assert any("Cross-validation confidence intervals" in text for text in report.references)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PredictedRisk(X[:, 0]), "scores rather than risks"),
        (lambda: PredictedRisk(np.zeros((5, 2, 3))), "one cause"),
        (lambda: compare_models({"a": PredictedRisk(RISK)}, None, Y), "Pass these as times="),
        (lambda: compare_models({"a": PredictedRisk(RISK)}, None, Y, times=[1, 2, 3]), "3 values"),
        (
            lambda: compare_models(
                {"a": PredictedRisk(pd.DataFrame(RISK, columns=[0.2, 0.8]))}, None, Y, times=TIMES
            ),
            "labelled",
        ),
        (
            lambda: compare_models({"a": RISK}, None, Y, times=TIMES, scoring=tdroc.BrierScorer()),
            "PredictedRisk",
        ),
        (lambda: compare_models({"a": RISK}, None, Y, times="all"), "times must be"),
        (lambda: compare_models({"a": RISK[:, 0]}, X, Y, by="sex"), "not a column"),
        (lambda: compare_models({"a": RISK[:, 0]}, X, Y, by=0), "pandas.cut"),
        (lambda: compare_models({"a": RISK[:, 0]}, X, Y, by=SIDE[:9]), "one value per row"),
        (lambda: compare_models({"a": RISK[:, 0]}, X, Y, time_unit=365), "time_unit must be text"),
        (
            lambda: compare_models(
                {"a": RISK[:, 0]}, X, make_target(Y["time"], 0 * Y["time"]), times=1
            ),
            "no case",
        ),
    ],
)
def test_errors(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
