"""Each library's models in a scorer and in compare_models, against its own predictions."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import lifelines
import numpy as np
import pandas as pd
import pytest
import xgboost
import xgbse
from catboost import CatBoost, CatBoostRegressor
from comprisk import CompetingRiskForest
from hazardous import SurvivalBoost
from numpy.testing import assert_allclose
from pycox import models as pycox
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    BrierScorer,
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    CumulativeDynamicAUCScorer,
    SurvivalKFold,
    brier_score_loss,
    compare_models,
    competing_risk_auc_score,
    cumulative_dynamic_auc_score,
    make_target,
)
from sksurv_tdroc._models.fitting import describe, libraries

from ..cohorts import features
from .networks import trained

VALUES, Y = features(240)
Y = make_target(100 * Y["time"], Y["event"])  # xgbse's own time bins are whole numbers
VALUES[:, 2] = VALUES[:, 2] > 0
# An index that is no guide to the positions.
X = pd.DataFrame(VALUES, np.random.default_rng(0).permutation(240), ["risk", "noise", "site"])
TIMES = [90.0, 50.0]
AUC, CV = CumulativeDynamicAUCScorer(TIMES), SurvivalKFold(2)
TREES = {"max_depth": 2, "n_jobs": 1}
QUIET = {"iterations": 15, "depth": 2, "thread_count": 1, "verbose": 0}
QUIET["allow_writing_files"] = False
pytestmark = pytest.mark.filterwarnings(
    "ignore:AalenAdditiveFitter gives", "ignore:.* only on its grid"
)


class Case(NamedTuple):
    """`fit` and `predict` use the library alone. With `make`, compare_models does the fitting."""

    library: str
    make: Callable | None
    fit: Callable
    predict: Callable
    has_risks: bool = True


def signed(y):
    return np.where(y["event"], y["time"], -y["time"])


def at_times(table):
    """Read a frame of (times, rows) as step functions."""
    return np.column_stack([table[table.index <= time].iloc[-1] for time in TIMES]).astype(float)


def fitter(kind, **settings):
    def predict(model, X):
        # Between the steps of Breslow's baseline, lifelines would draw lines.
        has_steps = kind is lifelines.CoxPHFitter and "breakpoints" not in settings
        table = model.predict_survival_function(X, times=None if has_steps else TIMES)[X.index]
        return 1 - at_times(table.sort_index())

    def fit(X, y):
        return kind(**settings).fit(X.assign(T=y["time"], E=y["event"]), "T", "E")

    return Case("lifelines", partial(kind, **settings), fit, predict)


def booster(objective, X, y):
    upper = np.where(y["event"], y["time"], np.inf)
    matrix = xgboost.DMatrix(X, signed(y), label_lower_bound=y["time"], label_upper_bound=upper)
    return xgboost.train({"objective": objective, "max_depth": 2, "nthread": 1}, matrix, 10)


def boosted(objective, sign, refitted):
    make = partial(xgboost.XGBRegressor, objective=objective, n_estimators=10, **TREES)

    def predict(model, X):
        return sign * model.predict(xgboost.DMatrix(X))

    return Case("xgboost", make if refitted else None, partial(booster, objective), predict, False)


def bounds(y):
    return np.c_[y["time"], np.where(y["event"], y["time"], -1)]


def by_fit(library, make, form, predict, has_risks=True):
    return Case(library, make, lambda X, y: make().fit(X, form(y)), predict, has_risks)


def catboost(make, form, sign):
    return by_fit("catboost", make, form, lambda model, X: sign * model.predict(X), False)


def binned(make):
    return by_fit("xgbse", make, np.copy, lambda model, X: 1 - at_times(model.predict(X).T))


def network(kind, interpolate=False):
    def fit(X, y):
        return trained(kind, X, y).interpolate(5) if interpolate else trained(kind, X, y)

    def predict(model, X):
        return 1 - at_times(model.predict_surv_df(X.to_numpy(np.float32)))

    return Case("pycox", None, fit, predict)


CASES = {
    "cox": fitter(lifelines.CoxPHFitter),
    "stratified": fitter(lifelines.CoxPHFitter, strata="site"),
    "piecewise": fitter(
        lifelines.CoxPHFitter, baseline_estimation_method="piecewise", breakpoints=[60]
    ),
    "weibull": fitter(lifelines.WeibullAFTFitter),
    "log-normal": fitter(lifelines.LogNormalAFTFitter, model_ancillary=True),
    "log-logistic": fitter(lifelines.LogLogisticAFTFitter),
    "aalen": fitter(lifelines.AalenAdditiveFitter, coef_penalizer=1.0),
    "xgboost-cox": boosted("survival:cox", 1, True),
    "xgboost-aft": boosted("survival:aft", -1, True),
    "booster-cox": boosted("survival:cox", 1, False),
    "booster-aft": boosted("survival:aft", -1, False),
    "catboost-cox": catboost(partial(CatBoostRegressor, loss_function="Cox", **QUIET), signed, 1),
    "catboost-aft": catboost(
        partial(CatBoostRegressor, objective="SurvivalAft:dist=Logistic", **QUIET), bounds, -1
    ),
    "catboost-base": catboost(
        partial(CatBoost, {"loss_function": "SurvivalAft", **QUIET}), bounds, -1
    ),
    **{
        kind.__name__: network(kind)
        for kind in (pycox.CoxPH, pycox.CoxCC, pycox.CoxTime, pycox.LogisticHazard, pycox.PCHazard)
    },
    "DeepHitSingle": network(pycox.DeepHitSingle),
    "interpolated": network(pycox.MTLR, interpolate=True),
    "bce": binned(xgbse.XGBSEDebiasedBCE),
    "neighbours": binned(xgbse.XGBSEKaplanNeighbors),
    "tree": binned(xgbse.XGBSEKaplanTree),
    "stacked": binned(xgbse.XGBSEStackedWeibull),
    "bagged": binned(lambda: xgbse.XGBSEBootstrapEstimator(xgbse.XGBSEKaplanNeighbors(), 2)),
    "hazardous": by_fit(
        "hazardous",
        partial(SurvivalBoost, n_iter=10, show_progressbar=False, random_state=0),
        lambda y: pd.DataFrame({"event": y["event"].astype(int), "duration": y["time"]}),
        lambda model, X: 1 - model.predict_survival_function(X, TIMES),
    ),
    "comprisk": by_fit(
        "comprisk",
        partial(CompetingRiskForest, 10, random_state=0, n_jobs=1),
        lambda y: y.astype([("event", int), ("time", float)]),
        lambda model, X: model.predict(X),
        False,
    ),
    "scikit-survival": by_fit(
        "scikit-survival",
        CoxPHSurvivalAnalysis,
        np.copy,
        lambda model, X: 1 - np.array([f(TIMES) for f in model.predict_survival_function(X)]),
    ),
    "classifier": Case(
        "scikit-learn",
        None,
        lambda X, y: FrozenEstimator(LogisticRegression().fit(X, y["event"] & (y["time"] < 50))),
        lambda model, X: model.predict_proba(X)[:, 1],
        False,
    ),
}
REFITTED = [name for name, case in CASES.items() if case.make]


def by_hand(case, model, X, y):
    return cumulative_dynamic_auc_score(y, case.predict(model, X), TIMES)


def estimate(model, X=X, y=Y, scoring=AUC, **options):
    return compare_models({"model": model}, X, y, scoring=scoring, **options).scores["estimate"][0]


@pytest.mark.parametrize("name", CASES)
def test_a_model_that_the_user_fitted(name):
    case = CASES[name]
    model, X_test, y_test = case.fit(X[:140], Y[:140]), X[140:], Y[140:]
    expected = by_hand(case, model, X_test, y_test)
    assert expected > 0.7
    assert_allclose(AUC(model, X_test, y_test), expected)
    assert_allclose(estimate(model, X_test, y_test, cv="prefit"), expected)
    if case.has_risks:
        loss = brier_score_loss(y_test, case.predict(model, X_test).clip(0), TIMES)
        assert_allclose(BrierScorer(TIMES)(model, X_test, y_test), -loss)
    assert [name.removesuffix("-cpu") for name in libraries(model)] == [case.library]
    assert describe(model).startswith(f"{type(model).__name__}(")


@pytest.mark.parametrize("name", CASES)
def test_in_cross_validation(name):
    case = CASES[name]
    model = case.make() if case.make else case.fit(X, Y)
    expected = [
        by_hand(case, case.fit(X.iloc[a], Y[a]) if case.make else model, X.iloc[b], Y[b])
        for a, b in CV.split(X, Y)
    ]
    assert_allclose(estimate(model, cv=CV), np.mean(expected))


@pytest.mark.parametrize("name", [name for name in REFITTED if name != "stratified"])
def test_behind_a_pipeline_that_gives_arrays(name):
    case, train, test = CASES[name], np.arange(140), np.arange(140, 240)
    scaled = pd.DataFrame(StandardScaler().fit(X[:140]).transform(X), columns=X.columns)
    expected = by_hand(case, case.fit(scaled[:140], Y[:140]), scaled[140:], Y[140:])
    pipeline = make_pipeline(StandardScaler(), case.make())
    assert_allclose(estimate(pipeline, cv=[(train, test)]), expected)


@pytest.mark.parametrize("name", ["stratified", "weibull", "xgboost-aft", "catboost-aft", "bce"])
def test_inside_a_cause_specific_model(name):
    case, code = CASES[name], Y["event"] * (1 + np.arange(240) % 2)
    y, own = make_target(Y["time"], code), make_target(Y["time"], code == 2)
    model = CauseSpecificModel(case.make(), cause=2).fit(X, y)
    alone = case.fit(X, own)
    assert_allclose(AUC(model.estimators_[1], X, own), by_hand(case, alone, X, own))
    has_hazards = name not in ("catboost-aft", "bce")
    assert hasattr(model, "predict_cumulative_incidence") == has_hazards
    risk = model.predict(X)
    if has_hazards:
        incidence = model.predict_cumulative_incidence(X, TIMES)
        assert_allclose(incidence.sum(axis=1), 1)
        risk = incidence[:, 2]
    scorer = CompetingRiskAUCScorer(TIMES, cause=2)
    expected = competing_risk_auc_score(y, risk, TIMES, cause=2)
    assert scorer(model, X, y) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.65
    assert estimate(model, y=y, scoring=scorer, cv=CV) > 0.6
