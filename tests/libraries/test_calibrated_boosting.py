"""CalibratedModel around the libraries that only rank, and around one that takes delayed entry."""

import numpy as np
import pandas as pd
import pytest
from catboost import CatBoostRegressor
from lifelines import CoxTimeVaryingFitter
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from xgboost import XGBRegressor

from sksurv_tdroc import BrierScorer, CalibratedModel, calibration, compare_models, make_target

TIMES = np.array([0.3, 1.0])
QUIET = {"thread_count": 1, "verbose": 0, "allow_writing_files": False}


def draw(n, seed):
    """Return X, y, and the true risks at TIMES."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 4))
    rate = 0.5 * np.exp(0.8 * X[:, 0] + 0.5 * np.abs(X[:, 1]) - 0.4)
    time, end = rng.exponential(1 / rate), rng.uniform(0, 4, n)
    return X, make_target(np.minimum(time, end), time <= end), -np.expm1(-np.outer(rate, TIMES))


def booster(**options):
    settings = {"n_estimators": 60, "max_depth": 3, "learning_rate": 0.1, "n_jobs": 1}
    return XGBRegressor(objective="survival:cox", **settings | options)


def risks(model, X):
    return 1 - model.predict_survival_function(X, TIMES)


@pytest.mark.parametrize(
    "model",
    [
        booster(),
        booster(max_depth=6, learning_rate=0.3),  # which overfits
        CatBoostRegressor(loss_function="Cox", iterations=60, depth=3, **QUIET),
    ],
)
def test_a_cox_booster_is_calibrated_on_new_rows(model):
    model = CalibratedModel(model).fit(*draw(3000, 0)[:2])
    X, y, _ = draw(60_000, 1000)  # with fewer, even the true risks can be 0.03 off
    found = calibration(y, risks(model, X)[:, 1], TIMES[1])
    assert abs(found.observed_expected.estimate - 1) < 0.1
    assert abs(found.slope.estimate - 1) < 0.1


def test_xgboosts_ratio_is_read_as_one_and_its_signed_target_serves():
    X, y, _ = draw(300, 0)
    signed = np.where(y["event"], y["time"], -y["time"])
    fitted = booster(n_estimators=10).fit(X, signed)
    model = CalibratedModel(FrozenEstimator(fitted), method="baseline").fit(X, signed)
    hazard, ratio = model.predict_cumulative_hazard_function(X, 1.0)[:, 0], fitted.predict(X)
    assert_allclose(hazard / hazard[0], ratio / ratio[0], rtol=1e-5)
    ours, own = (CalibratedModel(booster(n_estimators=10)).fit(X, form) for form in (y, signed))
    assert_allclose(risks(ours, X), risks(own, X), equal_nan=False)


def test_weights_undo_a_sample_of_cases():
    X, y, truth = draw(6000, 0)
    kept = y["event"] | (np.arange(len(y)) % 4 == 0)
    weight = np.where(y["event"], 1.0, 4.0)[kept]
    weighted, plain = (
        risks(CalibratedModel(booster(), cv=2).fit(X[kept], y[kept], each), X).mean(axis=0)
        for each in (weight, None)
    )
    assert_allclose(weighted, truth.mean(axis=0), rtol=0.07)
    assert (plain > 1.2 * truth.mean(axis=0)).all()


def test_in_a_report():
    X, y, _ = draw(400, 0)
    model = CalibratedModel(booster(n_estimators=10), cv=2)
    report = compare_models({"xgboost": model}, X, y, times=1.0, cv=2)
    assert 0.8 < report.calibration.query("measure == 'observed_expected'").estimate.item() < 1.2
    assert -0.25 < BrierScorer(1.0)(model.fit(X, y), *draw(400, 1)[:2]) < 0


def test_a_refit_with_delayed_entry():
    X, y, truth = draw(3000, 0)
    X = pd.DataFrame({"a": X[:, 0], "b": np.abs(X[:, 1])})
    entry = np.random.default_rng(2).uniform(-0.5, 1, len(y)).clip(0)
    seen = entry < y["time"]
    late = make_target(y["time"][seen], y["event"][seen], entry=entry[seen])
    model = CalibratedModel(CoxTimeVaryingFitter(), cv=2).fit(X[seen], late)
    assert np.abs(risks(model, X) - truth).mean() < 0.02
