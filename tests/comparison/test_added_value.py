"""added_value against R's survival 3.5-3, and beside the options of a report."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc import added_value, make_target

from ..model_selection.visit_cohorts import drifting_cohort, landmark_data
from ..rounding import assert_close
from ..test_stored import private_names

TIED = pd.read_csv(Path(__file__).parents[1] / "reference" / "tied.csv")
ROW = np.arange(len(TIED))
X = TIED[["a", "b"]].assign(g=np.array(["x", "y", "z"])[ROW % 3], s=ROW % 4)
ANY, CAUSES = (make_target(TIED["time"], event) for event in (TIED["cause"] > 0, TIED["cause"]))
QUICK = {"times": 4, "thresholds": 0.3, "cv": 2}


def test_it_is_the_anova_of_two_cause_specific_cox_models():
    result = added_value(X, CAUSES, "a", ["b", "g"], cause=2, **QUICK)
    assert (result.test, result.degrees_of_freedom) == ("likelihood ratio", 3)
    assert_allclose(result.statistic, 0.8666807254307, rtol=1e-6)
    expected = [
        [1.027056695200, 0.8902561603704, 1.184878580022, 0.7143221622539],
        [1.036958072663, 0.8070095232141, 1.332427949769, 0.7766304227638],
        [1.220776300859, 0.6842542143984, 2.177984067001, 0.4994330663936],
        [1.265086590553, 0.7120196716972, 2.247752618664, 0.4226684778642],
    ]
    assert_allclose(result.hazard_ratios.iloc[:, 4:], expected, rtol=1e-6)
    assert result.hazard_ratios.iloc[2, :4].tolist() == ["g", "y", "x", True]
    assert result.report.models == ["Without b and g", "With b and g"]
    assert len(result.report.calibration) == 12
    assert "test for the hazard of cause 2" in repr(result)


def test_sites_are_strata():
    result = added_value(X, ANY, ["a"], ["b", "g"], times=4, thresholds=0.3, sites="s")
    assert_allclose(result.statistic, 6.370945824512, rtol=1e-6)
    assert_allclose(result.hazard_ratios["low"][:2], [1.1790145141748, 1.0412255553062], rtol=1e-6)
    assert set(result.report.sites["site"]) == {0, 1, 2, 3}


def test_weights_and_groups_get_the_robust_score_test():
    options = {"sample_weight": 1 + ROW % 5 / 2, "groups": ROW // 3, **QUICK}
    alone = added_value(X, ANY, [], "b", **options)
    assert alone.test == "robust score"
    assert_allclose(alone.statistic, 25.07377355772, rtol=1e-6)
    ratios = added_value(X, ANY, "a", "b", **options).hazard_ratios
    assert_allclose(np.log(ratios["hazard_ratio"]), [0.2512431947017, 0.1266738639118], rtol=1e-6)
    errors = np.log(ratios["high"] / ratios["hazard_ratio"]) / 1.96
    assert_allclose(errors / [0.03960545072252, 0.07322889987167], 1.025, atol=0.01)
    assert not any("weight" in caveat for caveat in alone.report.caveats)


def test_the_report_is_that_of_the_two_cox_models():
    result = added_value(X, ANY, "a", "b", by="g", **QUICK)
    models = {"With b": CoxPHSurvivalAnalysis(tol=1e-14)}
    by_hand = tdroc.compare_models(models, X[["a", "b"]], ANY, by=X["g"], **QUICK).to_frame()
    found = result.report.to_frame().query("model == 'With b' and reference.isna()")
    assert_allclose(found["estimate"], by_hand["estimate"], atol=1e-6)
    assert "Cox model of a, b" in result.report.to_markdown()
    assert "Likelihood ratio test" in repr(result)


def test_a_landmark_tests_those_then_at_risk():
    X, y = drifting_cohort()
    result = added_value(X, y, "z", "marker", landmark=2, **QUICK)
    rows, time, event = landmark_data(X, y, 2)
    by_hand = added_value(rows, make_target(time, event), "z", "marker", **QUICK | {"times": 2})
    assert_close(result.statistic, by_hand.statistic)
    assert result.report.differences["estimate"][0] > 0.1
    assert added_value(X, y, "z", "marker", times=3, cv=2).test == "likelihood ratio"


@pytest.mark.parametrize(
    "options",
    [
        {"cv": "bootstrap", "n_resamples": 3},
        {"censoring": CoxPHSurvivalAnalysis(alpha=1)},
        {"cv": tdroc.Backtest(ROW / 10, 15)},
        {"scoring": tdroc.ConcordanceScorer(), "confidence_level": 0.9},
    ],
    ids=["bootstrap", "censoring", "backtest", "scoring"],
)
@pytest.mark.slow
def test_other_options_reach_the_report_and_leave_the_test(options):
    result = added_value(pl.from_pandas(X), ANY, "a", "b", **QUICK | options)
    assert result.report.failures.empty
    assert_close(result.pvalue, added_value(X.to_numpy(), ANY, [0], [1], **QUICK).pvalue)
    assert not private_names(pickle.dumps(result))


def test_a_category_without_events_and_too_few_cases_are_warned_of():
    g = np.where((TIED["cause"] == 0) & (ROW < 60), "rare", "common")
    with pytest.warns(tdroc.ModelWarning) as warned:
        ratios = added_value(X.assign(g=g), ANY, "a", "g", **QUICK).hazard_ratios
    assert "no finite value ('g')" in str(warned[0].message)
    assert ratios.loc[1, ["low", "high"]].tolist() == [0, np.inf]
    with pytest.warns(tdroc.InputWarning, match="p-values run too low"):
        added_value(X[:20], ANY[:20], "a", ["b", "g", "s"], **QUICK)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"new": []}, "new is empty"),
        ({"new": "a"}, "'a' is named twice"),
        ({"new": "c"}, "new='c' is not a column of X"),
        ({"X": X.assign(b=X["b"].where(ROW > 0))}, "'b' is missing in"),
        ({"X": X.assign(b=2 * X["a"])}, "'b' is constant .* or follows exactly"),
        ({"X": X.assign(b=X["b"].astype(str))}, "pandas.to_numeric"),
        ({"X": X.assign(b=np.inf)}, "'b' is infinite"),
        ({"X": X[:10]}, "X"),
        ({"times": [4, 5], "landmark": [1, 2]}, "tests at one landmark"),
        ({"scoring": tdroc.BrierScorer(4, landmark=1)}, "Pass landmark= to added_value"),
        ({"cv": "prefit"}, "cv='prefit'"),
        ({"return_estimator": True}, "return_estimator="),
    ],
)
def test_bad_calls_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        added_value(**{"X": X, "y": ANY, "base": "a", "new": "b", **QUICK, **changes})
