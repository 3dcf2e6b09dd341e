"""What is particular to XGBoost and CatBoost."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xgboost
from catboost import CatBoostClassifier, CatBoostRegressor, Pool
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from xgboost import XGBClassifier, XGBRegressor

from sksurv_tdroc import (
    BrierScorer,
    ConcordanceScorer,
    ModelWarning,
    SurvivalKFold,
    compare_models,
    concordance_index_score,
    make_target,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import describe, fit_copy, is_refitted
from sksurv_tdroc._models.responses import NoRisksError, Predictor, Response

from ..cohorts import features

X, Y = features(200)
SIGNED = np.where(Y["event"], Y["time"], -Y["time"])
BOUNDS = np.c_[Y["time"], np.where(Y["event"], Y["time"], -1)]
QUIET = {"iterations": 10, "thread_count": 1, "verbose": 0, "allow_writing_files": False}
SCORER = ConcordanceScorer()


def matrix():
    upper = np.where(Y["event"], Y["time"], np.inf)
    return xgboost.DMatrix(X, SIGNED, label_lower_bound=Y["time"], label_upper_bound=upper)


def estimate(model, X=X, y=Y, **options):
    return compare_models({"m": model}, X, y, scoring=SCORER, **options).scores["estimate"][0]


def test_xgboosts_signed_target_is_read_for_its_objective_only():
    X, y = features(300)
    signed, scorer = np.where(y["event"], y["time"], -y["time"]), ConcordanceScorer()
    model = XGBRegressor(objective="survival:cox", n_estimators=10, max_depth=2, n_jobs=1)
    search = GridSearchCV(
        make_pipeline(StandardScaler(), model), {}, scoring=scorer, cv=SurvivalKFold(3)
    )
    expected = concordance_index_score(y, search.fit(X, signed).predict(X))
    assert scorer(search, X, signed) == pytest.approx(expected, rel=1e-12)
    assert scorer(search, X, y) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.75
    for target in (signed, y):
        report = compare_models(
            {"xgboost": model, "cox": CoxPHSurvivalAnalysis()}, X, target, scoring=scorer, cv=3
        )
        assert_allclose(report.scores["estimate"][0], search.best_score_, atol=1e-3)
    for other in (XGBRegressor(n_estimators=2), LinearRegression()):
        with pytest.raises(ValueError, match="make_target"):
            scorer(other.fit(X, signed), X, signed)


@pytest.mark.parametrize(("objective", "sign"), [("survival:cox", 1), ("survival:aft", -1)])
def test_a_dmatrix_as_x(objective, sign):
    data = matrix()
    booster, loaded = xgboost.train({"objective": objective}, data, 5), XGBRegressor()
    loaded.load_model(booster.save_raw())
    expected = concordance_index_score(Y, sign * booster.predict(data))
    assert expected > 0.8
    for model in (booster, loaded):
        for y in (Y, None):  # or the matrix's own labels
            assert_allclose(SCORER(model, data, y), expected)
        assert_allclose(estimate(model, data, cv="prefit"), expected)
    assert not is_refitted(make_pipeline(StandardScaler(), booster))
    assert_allclose(estimate(booster, data, cv=2), estimate(booster, X, cv=2))


def test_early_stopping_holds_for_a_dmatrix_too():
    model = XGBRegressor(objective="survival:cox", early_stopping_rounds=5)
    model.fit(X[:100], SIGNED[:100], eval_set=[(X[100:], SIGNED[100:])], verbose=False)
    assert SCORER(model, matrix(), Y) == pytest.approx(
        concordance_index_score(Y, model.predict(X)), rel=1e-12
    )


@pytest.mark.parametrize("distribution", ["normal", "logistic", "extreme"])
def test_aft_risks_are_those_of_xgboosts_own_likelihood(distribution):
    settings = {"aft_loss_distribution": distribution, "aft_loss_distribution_scale": 1.7}
    settings["eval_metric"] = "aft-nloglik"  # unless it is named, the metric ignores the scale
    alive = xgboost.DMatrix(X, label_lower_bound=[0.4] * 200, label_upper_bound=[np.inf] * 200)
    log = {}
    watch = {"evals": [(alive, "alive")], "evals_result": log, "verbose_eval": False}
    booster = xgboost.train({"objective": "survival:aft", **settings}, matrix(), 5, **watch)
    risks = Predictor(booster, X).risks(Response("auto", "auto", None), np.array([0, 0.4]))
    loss = log["alive"]["aft-nloglik"][-1]
    assert_allclose(-np.log1p(-risks[:, 1]).mean(), loss, rtol=1e-5)
    assert not risks[:, 0].any()


def test_cox_boosting_has_no_risks():
    for model, message in [
        (XGBRegressor(objective="survival:cox", n_estimators=2), "objective='survival:aft'"),
        (CatBoostRegressor(loss_function="Cox", **QUIET), "CatBoostRegressor predicts no risks"),
    ]:
        with pytest.raises(NoRisksError, match=message):
            BrierScorer(0.5)(model.fit(X, SIGNED), X, Y)


@pytest.mark.parametrize(("loss", "own", "sign"), [("Cox", SIGNED, 1), ("SurvivalAft", BOUNDS, -1)])
def test_catboost_in_a_search_and_with_a_pool(loss, own, sign):
    model = CatBoostRegressor(loss_function=loss, **QUIET)
    search = GridSearchCV(model, {"depth": [1, 2]}, scoring=SCORER, cv=SurvivalKFold(2)).fit(X, own)
    expected = concordance_index_score(Y, sign * search.predict(X))
    assert SCORER(search, X, own) == pytest.approx(expected, rel=1e-12)
    assert SCORER(search, X, Y) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.75
    assert_allclose(SCORER(search, Pool(X, own), None), expected)
    expected = estimate(search, y=own, cv=2)
    assert estimate(search, cv=2) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.7


def test_catboost_with_categories():
    frame = pd.DataFrame({"risk": X[:, 0], "site": np.where(X[:, 1] > 0, "a", "b")})
    model = CatBoostRegressor(loss_function="Cox", cat_features=["site"], **QUIET)
    assert estimate(model, frame, cv=2) > 0.7
    assert not model.is_fitted()


@pytest.mark.parametrize("model", [XGBClassifier(n_estimators=5), CatBoostClassifier(**QUIET)])
def test_classifiers(model):
    model.fit(X, (Y["event"] & (Y["time"] < 0.5)).astype(int))
    assert SCORER(model, X, Y) == pytest.approx(
        concordance_index_score(Y, model.predict_proba(X)[:, 1]), rel=1e-12
    )


def test_a_subclass_that_does_its_own_fitting_and_negating():
    class Own(CatBoostRegressor):
        def fit(self, X, y):
            return super().fit(X, np.c_[y["time"], np.where(y["event"], y["time"], -1)])

        def predict(self, X):
            return -super().predict(X)

    settings = {"loss_function": "SurvivalAft", **QUIET}
    assert estimate(Own(**settings), cv=2) == pytest.approx(
        estimate(CatBoostRegressor(**settings), cv=2), rel=1e-12
    )


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (GridSearchCV(XGBRegressor(objective="survival:aft"), {}), Y, "separate models"),
        (XGBRegressor(), Y, "Set objective='survival:cox'"),
        (CatBoostRegressor(**QUIET), Y, "Set loss_function='Cox'"),
        (
            XGBRegressor(objective="survival:aft"),
            make_target(Y["time"].round(1), Y["event"]),
            "event at time 0",
        ),
    ],
)
def test_errors(model, y, message):
    with pytest.raises(ValueError, match=message):
        estimate(model, y=y, cv=2)


def refitted(model, X=X):
    return fit_copy(model, X, read_target(Y), Y)


def test_a_booster_that_stopped_early_names_its_best_slice():
    watched = [(matrix().slice(np.arange(100, 200)), "new")]
    booster = xgboost.train(
        {"objective": "survival:cox"},
        matrix().slice(np.arange(100)),
        50,
        evals=watched,
        early_stopping_rounds=5,
        verbose_eval=False,
    )
    best = booster.best_iteration + 1
    with pytest.warns(ModelWarning, match=rf"booster\[:{best}\]"):
        assert SCORER(booster, X, Y) == pytest.approx(
            concordance_index_score(Y, booster.predict(matrix())), rel=1e-12
        )
    with warnings.catch_warnings(action="error"):
        SCORER(booster[:best], X, Y)


def test_a_model_that_stopped_early_is_refitted_for_the_rounds_that_it_kept():
    for model in (
        XGBRegressor(objective="survival:cox", early_stopping_rounds=3),
        CatBoostRegressor(loss_function="Cox", **QUIET | {"iterations": 40}, learning_rate=0.7),
    ):
        model.fit(X[:100], SIGNED[:100], eval_set=[(X[100:], SIGNED[100:])], verbose=False)
        with pytest.warns(ModelWarning, match='stopped it early.*cv="prefit"'):
            again = fit_copy(model, X[:100], read_target(Y[:100]), Y[:100])
        assert_allclose(again.predict(X), model.predict(X))


def test_a_loaded_model_keeps_what_its_file_holds_and_names_the_rest():
    settings = {"aft_loss_distribution": "extreme", "aft_loss_distribution_scale": 1.7}
    booster = xgboost.train({"objective": "survival:aft", **settings}, matrix(), 5)
    loaded = XGBRegressor()
    loaded.load_model(booster.save_raw())
    with pytest.warns(ModelWarning, match='load_model.*cv="prefit"'):
        again = refitted(loaded)
    assert_allclose(again.predict(X), loaded.predict(X))
    with warnings.catch_warnings(action="error"):
        assert_allclose(refitted(again).predict(X), loaded.predict(X))


@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.coo_array])
def test_catboost_with_a_sparse_matrix(container):
    model = CatBoostRegressor(loss_function="Cox", **QUIET)
    assert estimate(model, container(X), cv=2) == pytest.approx(estimate(model, cv=2), abs=0.02)


def test_description():
    model = XGBRegressor(objective="survival:cox", max_depth=2)
    assert describe(model) == "XGBRegressor(objective='survival:cox', max_depth=2)"
