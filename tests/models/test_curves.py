"""Where a model's curves hold, and the shortcuts to them."""

import tracemalloc
import warnings

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sksurv.ensemble import RandomSurvivalForest
from sksurv.functions import StepFunction
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    BrierScorer,
    CauseSpecificModel,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    ExtrapolationWarning,
    ModelWarning,
    compare_models,
    concordance_index_score,
)
from sksurv_tdroc._models import step_functions
from sksurv_tdroc._models.adapter import HAZARD
from sksurv_tdroc._models.incidences import from_ratios
from sksurv_tdroc._models.proportional import as_proportional

from . import known_risks as known

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
X, T, C = known.X[:400], known.T[:400], known.C[:400]
Y, TIMES = known.target(T, C), np.array([0.5, 2, 7])
COX = CoxPHSurvivalAnalysis().fit(X, Y)


def own_risks(model, X):
    return 1 - np.array([curve(TIMES) for curve in model.predict_survival_function(X)])


@pytest.mark.parametrize("model", [COX, CauseSpecificModel(COX)])
def test_a_horizon_beyond_the_training_rows_is_warned_of(model):
    short = clone(model).fit(X, known.target(T, 2))
    with pytest.warns(ExtrapolationWarning, match="end at time 2,"):
        BrierScorer(8)(short, X, Y)
    BrierScorer(2.1)(short, X, Y)
    ConcordanceScorer()(short, X, Y)


def test_curves_that_have_run_out_are_not_warned_of():
    assert known.risks(clone(COX).fit(X, known.target(T, np.inf)), X, 10 * T.max()).mean() > 0.95


class OnAGrid:
    grid = np.arange(0.0, 25, 5)

    def values(self, X):
        return np.exp(-0.1 * np.exp(X.to_numpy()) * self.grid)


class Steps(OnAGrid):
    def predict_survival_function(self, X):
        return [StepFunction(self.grid, curve) for curve in self.values(X)]


class AtTimes(OnAGrid):
    def predict_survival_function(self, X, times):
        return self.values(X)[:, self.grid.searchsorted(times, "right") - 1]


@pytest.mark.parametrize("model", [Steps(), AtTimes()])
def test_a_ranking_is_not_read_before_the_first_step(model):
    y = known.target(known.T, known.C)
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        found = ConcordanceScorer()(model, known.X, y)
    assert found == pytest.approx(concordance_index_score(y, known.x), abs=1e-6)
    assert found == pytest.approx(0.728, abs=5e-4)
    with pytest.warns(ExtrapolationWarning, match="start at time 5,"):
        CumulativeDynamicAUCScorer(3)(model, X, Y)


def test_a_risk_between_the_times_of_a_grid_is_warned_of():
    BrierScorer([5, 10.2])(Steps(), X, Y)
    for time, message in [(3, "start at time 5,"), (9, "between two")]:
        with pytest.warns(ExtrapolationWarning, match=message):
            BrierScorer(time)(Steps(), X, Y)


def test_a_cox_model_is_asked_for_a_few_curves_only(monkeypatch):
    expected, made = own_risks(COX, known.X[:1000]), []
    build = StepFunction.__init__
    monkeypatch.setattr(StepFunction, "__init__", lambda *a, **k: made.append(build(*a, **k)))
    assert_allclose(known.risks(COX, known.X[:1000], TIMES), expected, atol=1e-12)
    assert 0 < len(made) < 10


def test_a_subclass_keeps_its_own_curves():
    class Capped(CoxPHSurvivalAnalysis):
        def predict_survival_function(self, X):  # changes too few rows for a check to find
            return super().predict_survival_function(X.mask((X > 1) & (X < 1.05), 0))

    class Doubled(CoxPHSurvivalAnalysis):
        def predict_cumulative_hazard_function(self, X):
            return super().predict_cumulative_hazard_function(2 * X)

    capped = Capped().fit(X, Y)
    assert_allclose(known.risks(capped, X, TIMES), own_risks(capped, X))
    assert not np.allclose(own_risks(capped, X), own_risks(COX, X))
    assert as_proportional(Doubled().fit(X, Y), HAZARD, X) is None


def test_survival_curves_that_rounding_has_ruined_are_warned_of():
    model = clone(COX).fit(X + 45, Y)
    assert not own_risks(model, X + 45).any()
    with pytest.warns(ModelWarning, match="Centre the covariates"):
        assert_allclose(known.risks(model, X + 45, TIMES), own_risks(COX, X), atol=1e-6)


def test_a_forest_needs_no_array_of_rows_by_all_times(monkeypatch):
    forest = RandomSurvivalForest(3, min_samples_leaf=20, random_state=0).fit(X, Y)
    y = known.target(known.T, known.C)
    expected = concordance_index_score(y, forest.predict(known.X))
    monkeypatch.setattr(step_functions, "_BLOCK_VALUES", 2**16)
    tracemalloc.start()
    risk, found = known.risks(forest, known.X, TIMES), ConcordanceScorer()(forest, known.X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 400 * 8 / 3
    assert found == pytest.approx(expected, rel=1e-12)
    assert_allclose(risk[-50:], own_risks(forest, known.X[-50:]))


@pytest.mark.parametrize(("n_causes", "spread"), [(1, 1), (2, 1), (2, 6), (3, 2)])
def test_incidences_by_the_series_equal_those_step_by_step(n_causes, spread):
    rng = np.random.default_rng(0)
    ratios = np.exp(spread * rng.normal(size=(2000, n_causes)))
    jumps = (rng.random((n_causes, 900)) < 0.4) / np.arange(900, 0, -1)  # the last are large
    reached = np.array([500, 0, 900, 37])
    state, states = np.eye(1 + n_causes)[[0] * 2000], []
    for jump in jumps.T:
        states.append(state)
        failing = state[:, :1] * ratios * jump / np.maximum(ratios @ jump, 1)[:, None]
        state = state + np.c_[-failing.sum(axis=1), failing]
    expected = np.stack([[*states, state][step] for step in reached], axis=2)
    assert np.isfinite(expected).all()
    assert_allclose(from_ratios(ratios, jumps, reached), expected, rtol=0, atol=1e-10)


def test_a_lazy_frame_and_statsmodels_are_refused_with_the_fix():
    lazy = pl.LazyFrame({"x": X["x"].to_numpy()})
    with pytest.raises(TypeError, match=r"X\.collect\(\)"):
        compare_models({"cox": COX}, lazy, Y)
    with pytest.raises(TypeError, match=r"X\.collect\(\)"):
        BrierScorer(3)(COX, lazy, Y)
    methods = {"__module__": "statsmodels.duration", "fit": print, "predict": print}
    with pytest.raises(ValueError, match="predicted_values as ready scores"):
        compare_models({"cox": type("PHReg", (), methods)()}, X, Y, cv=2)
    with pytest.raises(TypeError, match="predicted_values as ready scores"):
        ConcordanceScorer()(type("PHRegResults", (), methods)(), X, Y)
