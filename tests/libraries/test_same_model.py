"""Each library's models: refitted as they were, read as they predict, and calibrated."""

import copy

import autograd.numpy
import lifelines
import numpy as np
import pandas as pd
import pytest
import xgbse
from catboost import CatBoostRegressor, Pool
from comprisk import CompetingRiskForest, FineGrayRegression
from hazardous import SurvivalBoost
from pycox import models as pycox
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from xgboost import DMatrix, XGBRegressor, train

from sksurv_tdroc import CauseSpecificModel, ConcordanceScorer, ModelWarning
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import fit_copy

from ..models import known_risks as known
from ..models.same_model import WEIGHT, SameModel, Setup, X, Y
from .networks import trained

GRID = np.array([2.0, 4, 6, 9])
Cox, Weibull = lifelines.CoxPHFitter, lifelines.WeibullAFTFitter


class Exponential(lifelines.fitters.ParametricRegressionFitter):
    _fitted_parameter_names = ("rate_",)

    def _cumulative_hazard(self, params, T, Xs):
        return T * autograd.numpy.exp(Xs["rate_"] @ params["rate_"])


def fitter(model, used=None, columns=lambda X: X, **options):
    def fit(X, y):
        frame = X[used or list(X)].assign(T=y["time"], E=y["event"])
        if "weights_col" in options:
            frame["w"] = WEIGHT
        return copy.deepcopy(model).fit(frame, "T", "E", **options)

    def own(model, X):
        table = model.predict_survival_function(X)[X.index][::20]
        return table.index, 1 - table.T.to_numpy()

    return Setup(fit, own, WEIGHT if "weights_col" in options else None, columns)


def signed(y):
    return np.where(y["event"], y["time"], -y["time"])


def scores(sign):
    return lambda model, X: (None, sign * model.predict(X))


def repeated(X, y):
    """XGBoost's and CatBoost's Cox losses ignore weights, so their rows are repeated instead."""
    rows = np.repeat(np.arange(len(y)), WEIGHT.astype(int))
    return X.iloc[rows], signed(y)[rows]


def xgboost_cox(weight=None):
    model = XGBRegressor(objective="survival:cox", n_estimators=8, max_depth=2, n_jobs=1)
    if weight is None:
        return Setup(lambda X, y: model.fit(X, signed(y)), scores(1))
    return Setup(lambda X, y: model.fit(*repeated(X, y)), scores(1), weight)


def xgboost_aft(X, y):
    upper = np.where(y["event"], y["time"], np.inf)
    settings = {"objective": "survival:aft", "aft_loss_distribution": "extreme", "max_depth": 1}
    return train(settings, DMatrix(X, label_lower_bound=y["time"], label_upper_bound=upper), 30)


def exponential(model, X):
    return GRID, stats.expon.cdf(GRID, scale=model.predict(DMatrix(X))[:, None])


def cat(loss="Cox"):
    quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
    return CatBoostRegressor(10, 0.3, 2, loss_function=loss, **quiet)


def catboost(fit, sign=1, weight=None):
    return Setup(
        fit, scores(sign), weight, lambda X: X.assign(site=X["site"].map("abc".__getitem__))
    )


def bounds(y):
    return np.c_[y["time"], np.where(y["event"], y["time"], -1)]


def binned(make, **options):
    def own(model, X):
        table = model.predict(X)
        return table.columns, 1 - table.to_numpy()

    return Setup(lambda X, y: make().fit(X, y, time_bins=GRID, **options), own)


def network(kind, finish=lambda model: model):
    def own(model, X):
        table = model.predict_surv_df(X.to_numpy(np.float32))
        return table.index, 1 - table.T.to_numpy()

    return Setup(lambda X, y: finish(trained(kind, X, y)), own)


def coded(y):
    return y.astype([("event", int), ("time", float)])


STUMPS = {"objective": "survival:aft", "max_depth": 1, "learning_rate": 0.3, "nthread": 1}
BOOST = {"n_iter": 3, "learning_rate": 0.6, "max_depth": 3, "ipcw_strategy": "kaplan-meier"}
BOOST |= {"show_progressbar": False, "random_state": 0}
SITE = {"cat_features": ["site"]}
SETUPS = {
    "cox": fitter(Cox()),
    "some columns": fitter(Cox(penalizer=np.array([0, 0.1]), l1_ratio=0.5), ["x", "site"]),
    "strata": fitter(Cox(), strata=["site"]),
    "weights": fitter(Cox(), weights_col="w"),
    "braces": fitter(Cox(), formula="x + {x**2} + I(z**2):C(site)"),
    "splines": fitter(Cox(), formula="bs(x, df=4, lower_bound=-5, upper_bound=5)"),
    "backticks": fitter(
        Cox(), columns=lambda X: X.assign(**{"x - z": X["x"]}), formula="`x - z` * z"
    ),
    "spline baseline": fitter(Cox("spline", n_baseline_knots=2), formula="x + {z**2}"),
    "piecewise baseline": fitter(Cox("piecewise", breakpoints=[4])),
    "weibull": fitter(Weibull(), ["x", "z"], ancillary=True),
    "no intercept": fitter(Weibull(fit_intercept=False), formula="0 + C(site) + x"),
    "ancillary formula": fitter(Weibull(), formula="x", ancillary="{z**2}"),
    "weighted weibull": fitter(Weibull(), weights_col="w"),
    "log-logistic": fitter(lifelines.LogLogisticAFTFitter()),
    "regressors": fitter(
        lifelines.PiecewiseExponentialRegressionFitter([4]),
        regressors={"lambda_0_": "x + {z**2}", "lambda_1_": "x + z"},
    ),
    "own intercept": fitter(
        Exponential(),
        None,
        lambda X: X.assign(Intercept=1.0),
        regressors={"rate_": ["Intercept", "x"]},
    ),
    # It keeps a row that is censored between two events at risk, so here none is.
    "aalen": fitter(lifelines.AalenAdditiveFitter(), formula="{np.exp(x)}")._replace(
        y=known.target(known.T[: len(X)], 12)
    ),
    "xgboost cox": xgboost_cox(),
    "weighted xgboost": xgboost_cox(WEIGHT),
    "xgboost aft": Setup(xgboost_aft, exponential),
    "cat_features": catboost(lambda X, y: cat().fit(X, signed(y), **SITE)),
    "pool": catboost(lambda X, y: cat().fit(Pool(*repeated(X, y), **SITE)), 1, WEIGHT),
    "catboost aft": catboost(lambda X, y: cat("SurvivalAft").fit(X, bounds(y), **SITE), -1),
    "catboost in wrappers": catboost(
        lambda X, y: make_pipeline(GridSearchCV(cat(), {}, scoring=ConcordanceScorer(), cv=2)).fit(
            X, signed(y), gridsearchcv__cat_features=["site"]
        )
    ),
    "bce": binned(lambda: xgbse.XGBSEDebiasedBCE(STUMPS), num_boost_round=15),
    "neighbours": binned(lambda: xgbse.XGBSEKaplanNeighbors(STUMPS, 60), num_boost_round=15),
    "stacked": binned(lambda: xgbse.XGBSEStackedWeibull(STUMPS), num_boost_round=15),
    "tree": binned(xgbse.XGBSEKaplanTree),
    "bagged": binned(lambda: xgbse.XGBSEBootstrapEstimator(xgbse.XGBSEKaplanTree(), 2)),
    "CoxPH": network(pycox.CoxPH),
    "PCHazard": network(pycox.PCHazard),
    "interpolated": network(pycox.LogisticHazard, lambda model: model.interpolate(5)),
    "hazardous": Setup(
        lambda X, y: SurvivalBoost(**BOOST).fit(
            X, pd.DataFrame({"event": y["event"].astype(int), "duration": y["time"]})
        ),
        lambda model, X: (GRID, 1 - model.predict_survival_function(X, GRID)),
        columns=lambda X: X[["x"]].round(1),  # its time grows with the distinct values
    ),
    "comprisk forest": Setup(
        lambda X, y: CompetingRiskForest(
            10, min_samples_leaf=30, max_features=3, random_state=0, n_jobs=1
        ).fit(X, coded(y)),
        lambda model, X: (model.unique_times_, model.predict_cif(X)[:, 0]),
    ),
    "fine-gray": Setup(
        lambda X, y: FineGrayRegression().fit(X, coded(y)),
        lambda model, X: (GRID, model.predict_cumulative_incidence(X, GRID)),
    ),
}


class TestLibraries(SameModel):
    @pytest.mark.parametrize("name", SETUPS)
    def test_the_same_model(self, name):
        self.check(SETUPS[name])


def test_a_fitted_model_keeps_its_settings_inside_a_cause_specific_model():
    setup = SETUPS["cat_features"]
    frame = setup.columns(X)
    inner = setup.fit(frame, Y)
    for model in (CauseSpecificModel(inner), CauseSpecificModel(cat()).fit(frame, Y, **SITE)):
        again = fit_copy(model, frame, read_target(Y), Y)
        np.testing.assert_allclose(again.predict(frame), inner.predict(frame), atol=1e-10, rtol=0)


def test_what_cannot_be_recovered_is_named():
    stopped = xgbse.XGBSEKaplanNeighbors().fit(
        X, Y, validation_data=(X, Y), early_stopping_rounds=2
    )
    by_site = FineGrayRegression().fit(X, coded(Y), cengroup=X["site"])
    for model, message in [(stopped, "validation rows"), (by_site, "cengroup=")]:
        with pytest.warns(ModelWarning, match=f'{message}.*cv="prefit"'):
            fit_copy(model, X, read_target(Y), Y)
