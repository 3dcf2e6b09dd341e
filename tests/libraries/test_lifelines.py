"""What is particular to lifelines."""

import copy

import numpy as np
import pandas as pd
import pytest
from lifelines import (
    AalenAdditiveFitter,
    CoxPHFitter,
    CoxTimeVaryingFitter,
    KaplanMeierFitter,
    PiecewiseExponentialRegressionFitter,
    WeibullAFTFitter,
)
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    BrierScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    compare_models,
    concordance_index_score,
    cumulative_dynamic_auc,
    cumulative_dynamic_auc_score,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import describe, fit_copy

from ..cohorts import features, simulate_visits

VALUES, Y = features(200)
X = pd.DataFrame(VALUES, np.arange(200) + 1000, ["a", "b", "site"]).assign(
    site=1 * (VALUES[:, 2] > 0)
)
FRAME = X.assign(T=Y["time"], E=Y["event"])
TIMES = [0.6, 0.25]
STRATIFIED = CoxPHFitter(strata="site").fit(FRAME, "T", "E")


def test_curves_that_are_regrouped_by_stratum():
    table = STRATIFIED.predict_survival_function(X, TIMES)
    assert not table.columns.equals(X.index)
    expected = cumulative_dynamic_auc_score(Y, 1 - table.loc[TIMES, X.index].T.to_numpy(), TIMES)
    for method in (
        "auto",
        "predict_cumulative_hazard",
        lambda model, X, times: 1 - model.predict_survival_function(X, times),
        lambda model, X, times: 1 - model.predict_survival_function(X, times).T,
    ):
        scorer = CumulativeDynamicAUCScorer(TIMES, response_method=method)
        assert scorer(STRATIFIED, X, Y) == expected > 0.8
    for awkward in (X.set_axis([7] * 200), FRAME):
        assert CumulativeDynamicAUCScorer(TIMES)(STRATIFIED, awkward, Y) == expected


def test_as_many_horizons_as_rows():
    times = np.linspace(0.1, 1, 200)
    risk = 1 - STRATIFIED.predict_survival_function(X, times)[X.index].T.to_numpy()
    expected = cumulative_dynamic_auc_score(Y, risk, times)
    assert CumulativeDynamicAUCScorer(times)(STRATIFIED, X, Y) == expected


def test_a_predicted_time_is_negated():
    model = WeibullAFTFitter().fit(FRAME, "T", "E")
    expected = concordance_index_score(Y, -model.predict_median(X))
    assert ConcordanceScorer(response_method="predict_median")(model, X, Y) == expected > 0.7


def test_an_array_for_a_model_that_was_fitted_to_names():
    cox, array = CoxPHFitter().fit(FRAME, "T", "E"), X.to_numpy(float)
    assert ConcordanceScorer()(cox, array, Y) == ConcordanceScorer()(cox, X, Y)
    with pytest.raises(ValueError, match="Pass X as a data frame"):
        BrierScorer(TIMES)(cox, array, Y)


@pytest.mark.parametrize(
    ("model", "columns", "options"),
    [
        (CoxPHFitter(), ["a"], {}),
        (CoxPHFitter(), ["a", "site"], {"strata": ["site"]}),
        (CoxPHFitter(), list(X), {"formula": "a + I(a**2)"}),
        (CoxPHFitter("spline", n_baseline_knots=2), list(X), {"formula": "a * b"}),
        (WeibullAFTFitter(), list(X), {"formula": "a", "ancillary": "b"}),
        (WeibullAFTFitter(), ["a", "b"], {"ancillary": True}),
        (AalenAdditiveFitter(coef_penalizer=1.0), list(X), {"formula": "a"}),
        (PiecewiseExponentialRegressionFitter([0.5]), ["a"], {}),
    ],
)
def test_a_fitted_model_is_fitted_again_with_the_same_terms(model, columns, options):
    whole = copy.deepcopy(model).fit(FRAME[[*columns, "T", "E"]], "T", "E", **options)
    model.fit(FRAME[[*columns, "T", "E"]][:100], "T", "E", **options)
    again = fit_copy(model, X, read_target(Y), Y)
    assert len(model.durations) == 100
    expected = whole.predict_cumulative_hazard(X)
    assert_allclose(again.predict_cumulative_hazard(X), expected, rtol=1e-9)


def test_start_stop_rows():
    y, score = simulate_visits(150)
    frame = pd.DataFrame({"start": y["entry"], "stop": y["time"], "E": y["event"], "x0": score})
    expected = CoxTimeVaryingFitter().fit(frame, "E")
    model = fit_copy(CoxTimeVaryingFitter(), score[:, None], read_target(y), y)
    assert_allclose(model.params_, expected.params_)
    assert_allclose(
        ConcordanceScorer()(model, score[:, None], y), concordance_index_score(y, score)
    )
    with pytest.raises(ValueError, match="start/stop"):
        fit_copy(CoxPHFitter(), score[:, None], read_target(y), y)


@pytest.mark.parametrize("fitted", [False, True])
def test_as_the_model_of_censoring(fitted):
    # Without ties both libraries fit the same model, to lifelines' own precision.
    model = CoxPHFitter().fit(FRAME, "T", "E") if fitted else CoxPHFitter()
    ours, theirs = (
        cumulative_dynamic_auc(Y, X["a"], TIMES, censoring=censoring, X=X).estimate
        for censoring in (model, CoxPHSurvivalAnalysis())
    )
    assert_allclose(ours, theirs, atol=1e-5)
    assert np.abs(ours - cumulative_dynamic_auc(Y, X["a"], TIMES).estimate).max() > 1e-4


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
def test_a_weighted_model_of_censoring():
    weight = np.random.default_rng(0).integers(1, 4, 200)
    auc = [
        cumulative_dynamic_auc(
            Y, X["a"], TIMES, censoring=WeibullAFTFitter(), X=X, sample_weight=w
        ).estimate
        for w in (weight, weight + 1e-3 * (np.arange(200) == 0))
    ]
    assert_allclose(*auc, atol=1e-4)


def test_aalens_negative_hazards_are_not_passed_off_silently():
    model = AalenAdditiveFitter(coef_penalizer=1.0).fit(FRAME, "T", "E")
    with pytest.warns(UserWarning, match="negative cumulative hazard"):
        BrierScorer(TIMES)(model, X, Y)


@pytest.mark.parametrize(
    ("model", "X", "message"),
    [
        (GridSearchCV(CoxPHFitter(), {}), X, "separate models"),
        (CoxPHFitter(), FRAME, r"X.drop\(columns='T'\)"),
        (KaplanMeierFitter(), X, "takes no covariates"),
    ],
)
def test_errors(model, X, message):
    with pytest.raises(ValueError, match=message):
        compare_models({"model": model}, X, Y, cv=2)


def test_description():
    assert describe(CoxPHFitter(penalizer=0.1)) == "CoxPHFitter(penalizer=0.1)"
    assert describe(STRATIFIED) == "CoxPHFitter(strata='site')"
