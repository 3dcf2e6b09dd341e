"""A plain Cox model of censoring, which the package fits itself, against scikit-survival's fit."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import brier, competing_risk_auc, make_target

from ..cohorts import simulate

Y, SCORE = simulate(120, 3, causes=2, ties=True)
X = np.c_[100 + 10 * SCORE, np.random.default_rng(0).normal(size=120) + (Y["event"] == 0)]
TIMES = [0.25, 0.6, 1]


def auc(model, X=X, y=Y, times=TIMES, **options):
    return competing_risk_auc(y, SCORE, times, censoring=model, X=X, **options)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("alpha", [0, 30, np.array([500.0, 2.0])])
@pytest.mark.parametrize("weight", [None, np.arange(120) % 4, 0.3 * (np.arange(120) % 4)])
def test_equals_the_model_fitting_itself(ties, alpha, weight):
    model = CoxPHSurvivalAnalysis(alpha, ties=ties, tol=1e-14)
    own, generic = (auc(m, sample_weight=weight) for m in (model, make_pipeline(model)))
    assert (own.has_uncertainty, generic.has_uncertainty) == (True, False)
    assert_allclose(own.estimate, generic.estimate, rtol=1e-7)


def test_is_fitted_again_in_each_resample_and_pickles():
    model = CoxPHSurvivalAnalysis()
    own, generic = pickle.loads(pickle.dumps(auc(model))), auc(make_pipeline(model))
    errors = [result.bootstrap(5, random_state=0).standard_error for result in (own, generic)]
    assert_allclose(*errors, rtol=1e-5)


def test_constant_and_repeated_columns_change_nothing():
    plain, padded = (auc(CoxPHSurvivalAnalysis(), x) for x in (X, np.c_[X, X, np.full(120, 0.1)]))
    assert_allclose(padded.to_frame(), plain.to_frame())


def test_follow_up_cut_at_the_horizon_is_not_censoring():
    cut = make_target(np.minimum(Y["time"], 1), Y["event"] * (Y["time"] <= 1))
    # Events come before censorings, so those censored at the horizon had been followed through it.
    later = make_target(
        np.where((cut["time"] == 1) & (cut["event"] == 0), 2, cut["time"]), cut["event"]
    )
    options = {"cause": 1, "censoring": CoxPHSurvivalAnalysis(), "X": X}
    a, b = (brier(y, np.linspace(0.2, 0.4, 120), 1, **options) for y in (cut, later))
    assert_allclose(a.to_frame(), b.to_frame())


def test_a_level_without_censoring_is_warned_of_and_does_no_harm():
    rare = np.isin(np.arange(120), np.flatnonzero(Y["event"])[:3])
    with pytest.warns(ConvergenceWarning, match="alpha=1"):
        result = auc(CoxPHSurvivalAnalysis(), np.c_[X, rare])
    penalised = auc(CoxPHSurvivalAnalysis(np.array([0, 0, 1e-5])), np.c_[X, rare])
    assert_allclose(result.to_frame(), penalised.to_frame(), rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "x", "message"),
    [
        (CoxPHSurvivalAnalysis(-1), X, "alpha"),
        (CoxPHSurvivalAnalysis(np.ones(3)), X, "alpha"),
        (CoxPHSurvivalAnalysis(ties="exact"), X, "ties"),
        (CoxPHSurvivalAnalysis(), np.where(X > 3, X, np.nan), "X contains NaN"),
    ],
)
def test_errors(model, x, message):
    with pytest.raises(ValueError, match=message):
        auc(model, x)
