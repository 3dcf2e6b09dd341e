"""Weights, inner validation and convergence, in the other libraries."""

import lifelines
import numpy as np
import pytest
from catboost import CatBoostRegressor
from comprisk import FineGrayRegression, PenalizedFineGrayRegression
from numpy.testing import assert_allclose
from sklearn.ensemble import BaggingRegressor
from xgboost import XGBRegressor

from sksurv_tdroc import ConcordanceScorer, ModelWarning, compare_models
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import fit_copy

from ..models import known_risks as known
from ..models.same_weights import COPIES, WHOLE, X, Y, check_weights

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")


def xgboost(objective, **settings):
    settings = {"n_estimators": 8, "max_depth": 2, "n_jobs": 1} | settings
    return XGBRegressor(objective=f"survival:{objective}", **settings)


def catboost(loss, rounds=10, **settings):
    quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
    return CatBoostRegressor(rounds, 0.3, 2, loss_function=loss, **quiet, **settings)


def fitted(model, **options):
    return fit_copy(model, X, read_target(Y), Y, **options)


# Each with whether its library follows any weights, and how closely. lifelines takes copies for
# ties, and scales the covariates for its penalty without the weights.
MODELS = {
    "XGBoost Cox": (xgboost("cox"), False, 1e-6),
    "XGBoost AFT": (xgboost("aft"), True, 1e-4),
    "CatBoost Cox": (catboost("Cox"), False, 1e-6),
    "CatBoost AFT": (catboost("SurvivalAft"), False, 1e-6),
    "Cox": (lifelines.CoxPHFitter(), True, 0.02),
    "penalised Cox": (lifelines.CoxPHFitter(penalizer=0.3), True, 0.02),
    "time-varying Cox": (lifelines.CoxTimeVaryingFitter(penalizer=0.3), True, 0.1),
    "Weibull": (lifelines.WeibullAFTFitter(), True, 1e-3),
    "Aalen": (lifelines.AalenAdditiveFitter(), True, 1e-6),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_that_takes_weights(name):
    model, follows, tolerance = MODELS[name]
    check_weights(model, follows_fractions=follows, tolerance=tolerance)


def test_xgboost_finds_the_true_coefficient_in_a_case_cohort_sample():
    y = known.target(20 * known.T, known.C)
    kept = y["event"] | (np.arange(len(y)) % 10 == 0)
    x, y, weight = known.X[kept], y[kept], np.where(y["event"], 1.0, 10.0)[kept]
    model = xgboost("cox", booster="gblinear", max_depth=None, n_estimators=40)
    ours = fit_copy(model, x, read_target(y), y, weight=weight)
    theirs = model.fit(x, np.where(y["event"], 1, -1) * y["time"], sample_weight=weight)
    assert ours.coef_[0] == pytest.approx(1, abs=0.15)
    assert theirs.coef_[0] < 0.6


def test_weights_that_repeats_cannot_replace():
    with pytest.warns(ModelWarning, match="breaks down on more than 5 copies"):
        fitted(catboost("Cox"), weight=np.where(Y["event"], 1.0, 20.0))
    with pytest.warns(ModelWarning, match="XGBRegressor leaves the weights out"):
        fitted(BaggingRegressor(xgboost("cox"), 1), weight=np.sqrt(WHOLE))


def test_catboost_stops_where_it_does_without_copies():
    model = catboost("Cox", 60, eval_fraction=0.3, early_stopping_rounds=3)
    rounds, signed = fitted(model).tree_count_, np.where(Y["event"], 1, -1) * Y["time"]
    assert model.copy().fit(X.iloc[COPIES], signed[COPIES]).tree_count_ != rounds
    expected = catboost("Cox", rounds).fit(X.iloc[COPIES], signed[COPIES])
    assert_allclose(fitted(model, rows=COPIES).predict(X), expected.predict(X))


def test_comprisks_own_folds_and_silent_failures():
    with pytest.warns(ModelWarning, match="fall on both sides.* cv="):
        fitted(PenalizedFineGrayRegression(cv=2, n_lambda=2), rows=COPIES[:200])
    with pytest.warns(ModelWarning, match="FineGrayRegression did not converge"):
        fitted(FineGrayRegression(max_iter=1))


def test_lifelines_convergence_warning_is_a_caveat():
    models, tiny = {"Cox": lifelines.CoxPHFitter()}, X * 1e-3
    with pytest.warns(lifelines.exceptions.ConvergenceWarning, match="^For “Cox”"):
        report = compare_models(models, tiny, Y, scoring=ConcordanceScorer(), cv=2)
    assert sum("very low variance" in caveat for caveat in report.caveats) == 1


def test_the_manuals_ways_to_keep_what_fit_does_not_record():
    class WithOffset(XGBRegressor):
        def fit(self, X, y):
            return super().fit(X, y, base_margin=X["x"])

        def predict(self, X):
            return super().predict(X, base_margin=X["x"])

    class Hurried(lifelines.CoxPHFitter):
        def fit(self, X, y):
            frame = X.assign(T=y["time"], E=y["event"])
            return super().fit(frame, "T", "E", fit_options={"precision": 0.5})

    signed, two = np.where(Y["event"], 1, -1) * Y["time"], X.assign(z=np.arange(150) % 7)
    offset = WithOffset(objective="survival:cox", n_estimators=3, n_jobs=1).fit(X, signed)
    assert_allclose(fitted(offset).predict(X), offset.predict(X))
    hurried = Hurried().fit(X, Y)
    assert_allclose(fitted(hurried).params_, hurried.params_)
    assert not np.allclose(fitted(lifelines.CoxPHFitter()).params_, hurried.params_)
    weighted = xgboost("cox", colsample_bynode=0.5, feature_weights=np.array([0.0, 1.0]))
    again = fit_copy(weighted.fit(two, signed), two, read_target(Y), Y)
    assert list(again.get_booster().get_score()) == ["z"]
