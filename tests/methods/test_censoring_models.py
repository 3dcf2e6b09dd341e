"""Censoring that is modelled on covariates."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastSurvivalSVM
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CumulativeDynamicAUCScorer,
    competing_risk_auc,
    cumulative_dynamic_auc,
    make_target,
)
from sksurv_tdroc._models import censoring

from ..cohorts import features, simulate, simulate_visits
from ..rounding import assert_close

X, Y = features(200)
TIMES = [0.25, 0.6, 1]


def auc(model, y=Y, X=X, **options):
    return cumulative_dynamic_auc(y, np.asarray(X)[:, 0], TIMES, censoring=model, X=X, **options)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_model_that_ignores_covariates_is_kaplan_meier_also_with_ties(weighted):
    y, score = simulate(200, causes=2, ties=True)
    weight = np.random.default_rng(0).uniform(1, 2, 200) if weighted else None
    stump = SurvivalTree(min_samples_split=1000)
    modelled = competing_risk_auc(y, score, TIMES, censoring=stump, X=X, sample_weight=weight)
    plain = competing_risk_auc(y, score, TIMES, sample_weight=weight)
    assert_allclose(modelled.estimate, plain.estimate)
    # Equal resamples show that the model is fitted again in each.
    errors = [result.bootstrap(5, random_state=0).standard_error for result in (modelled, plain)]
    assert_allclose(*errors)


def test_landmark_fits_the_model_to_those_at_risk():
    y, score = simulate_visits(150)
    options = {"censoring": SurvivalTree(min_samples_split=1000), "X": score[:, None]}
    modelled = cumulative_dynamic_auc(y, score, [1, 1.25], landmark=[0.3, 0.6], **options)
    assert_allclose(
        modelled.estimate, cumulative_dynamic_auc(y, score, [1, 1.25], landmark=[0.3, 0.6]).estimate
    )


def test_the_proportional_hazards_shortcut_equals_the_predicted_curves(monkeypatch):
    pipeline = make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis())
    assert censoring.proportional_hazards(pipeline.fit(X, Y), X) is not None
    short = auc(pipeline, X=pd.DataFrame(X, index=np.arange(200)[::-1])).estimate
    monkeypatch.setattr(censoring, "proportional_hazards", lambda model, X: None)
    assert_allclose(auc(CoxPHSurvivalAnalysis()).estimate, short)


def test_weights_are_repeated_rows():
    counts = np.random.default_rng(0).integers(0, 4, 200)
    repeated = auc(CoxPHSurvivalAnalysis(), Y.repeat(counts), X.repeat(counts, axis=0))
    for scale in (1, 0.3):
        assert_allclose(
            auc(CoxPHSurvivalAnalysis(), sample_weight=scale * counts).estimate, repeated.estimate
        )
    with pytest.raises(ValueError, match="takes no sample_weight"):
        auc(make_pipeline(CoxPHSurvivalAnalysis()), sample_weight=np.sqrt(counts))


def test_a_forest_gives_the_same_result_each_time_and_is_left_unfitted():
    forest = RandomSurvivalForest(10, min_samples_leaf=25)
    result = auc(forest)
    assert_allclose(result.estimate, auc(forest).estimate)
    roc = result.roc_curve(0.6)
    assert_allclose(np.trapezoid(roc.tpr, roc.fpr), result.estimate[1])
    assert forest.random_state is None
    assert not hasattr(forest, "estimators_")


def test_a_scorer_passes_its_own_covariates():
    model = CoxPHSurvivalAnalysis().fit(X, Y)
    expected = cumulative_dynamic_auc(Y, model.predict(X), TIMES, censoring=model, X=X)
    scorer = CumulativeDynamicAUCScorer(TIMES, censoring=model)
    assert_close(scorer(model, X, Y), expected.mean().estimate)


def test_huge_weights_are_warned_of():
    y, X = Y.copy(), np.zeros((200, 1))
    early = np.flatnonzero(~y["event"] & (y["time"] < 0.9))
    X[np.r_[early, y["time"].argmax()]] = 1  # all of this group but one are lost
    with pytest.warns(UserWarning, match="few huge censoring weights"):
        auc(SurvivalTree(), y, X)


def test_nobody_censored():
    y = make_target(Y["time"], np.ones(200))
    assert_allclose(
        auc(CoxPHSurvivalAnalysis(), y).estimate, cumulative_dynamic_auc(y, X[:, 0], TIMES).estimate
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censoring": CoxPHSurvivalAnalysis()}, "pass both"),
        ({"X": X}, "pass both"),
        ({"censoring": FastSurvivalSVM(), "X": X}, "predict_survival_function"),
        ({"censoring": CoxPHSurvivalAnalysis(), "X": X[:50]}, "X has 50 rows"),
        ({"censoring": "km"}, "censoring must be a model"),
    ],
)
def test_errors(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cumulative_dynamic_auc(Y, X[:, 0], **options)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_resample_that_the_model_cannot_fit_is_counted():
    rare = np.zeros(200)
    rare[np.flatnonzero(~Y["event"])[0]] = 1
    model = make_pipeline(CoxPHSurvivalAnalysis())
    with pytest.warns(UndefinedMetricWarning, match="could not be fitted"):
        result = auc(model, X=np.c_[X, rare]).bootstrap(12, random_state=0)
    assert np.all((result.n_undefined_resamples > 0) & (result.standard_error > 0))


def test_a_search_stands_for_the_model_that_it_chose():
    search = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [300]}, cv=2)
    expected = auc(CoxPHSurvivalAnalysis(alpha=300)).estimate
    for model in (search, clone(search).fit(X, Y), make_pipeline(clone(search)).fit(X, Y)):
        assert_allclose(auc(model).estimate, expected)
    assert not hasattr(search, "best_estimator_")


def test_a_weighted_pipeline_with_metadata_routing():
    pipeline = make_pipeline(StandardScaler(), SurvivalTree(min_samples_leaf=60))
    weight = np.random.default_rng(0).uniform(1, 2, 200)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = auc(pipeline, sample_weight=weight)
    assert_allclose(routed.estimate, auc(pipeline, sample_weight=weight).estimate)


def test_a_model_that_is_asked_at_given_times():
    class AtTimes(BaseEstimator):
        def fit(self, X, y):
            self.model_ = CoxPHSurvivalAnalysis().fit(X, y)
            return self

        def predict_survival_function(self, X, times):
            return np.array([curve(times) for curve in self.model_.predict_survival_function(X)])

    X, y = features(300)  # more than one block of rows
    assert_allclose(auc(AtTimes(), y, X).estimate, auc(CoxPHSurvivalAnalysis(), y, X).estimate)
