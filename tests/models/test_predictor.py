"""Asking a fitted model for scores and risks."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis, IPCRidge
from sksurv.svm import FastSurvivalSVM

from sksurv_tdroc import CauseSpecificModel
from sksurv_tdroc._models.responses import NoRisksError, Predictor, Response

from ..cohorts import features

X, Y = features(100)
TIMES = np.array([0.8, 0.3, 0.8])
COX = CoxPHSurvivalAnalysis().fit(X, Y)
RISKS = 1 - np.array([curve(TIMES) for curve in COX.predict_survival_function(X)])


def response(method="auto", cause=None, higher_is_risk="auto"):
    return Response(method, higher_is_risk, cause)


def test_a_model_is_asked_once():
    calls = Counter()

    class Counted:
        def predict(self, X):
            calls["predict"] += 1
            return COX.predict(X)

        def predict_survival_function(self, X, times):
            calls["curves"] += 1
            return np.array([curve(times) for curve in COX.predict_survival_function(X)])

    predictor = Predictor(Counted(), X, [0.3, 0.5, 0.8])
    for cause in (None, 1):
        assert_allclose(predictor.scores(response(cause=cause), TIMES), COX.predict(X))
        assert_allclose(predictor.risks(response(cause=cause), TIMES), RISKS)
    assert predictor.scores(response("predict_survival_function"), [0.5]).shape == (100, 1)
    assert calls == {"predict": 1, "curves": 1}
    assert_allclose(predictor.risks(response(), [0.1, 0.3])[:, 1], RISKS[:, 1])


@pytest.mark.parametrize(
    "asked",
    [
        response("predict_survival_function"),
        response("predict_cumulative_hazard_function"),
        response(lambda model, X, times: RISKS),
        response(lambda model, X, times: 1 - RISKS, higher_is_risk=False),
    ],
)
def test_risks_by_a_named_method_or_a_callable(asked):
    assert_allclose(Predictor(COX, X).risks(asked, TIMES), RISKS)


@pytest.mark.parametrize(
    ("model", "y", "method", "message"),
    [
        (FastSurvivalSVM(), Y, "auto", "FastSurvivalSVM predicts no risks.*CalibratedModel"),
        (CoxnetSurvivalAnalysis(), Y, "auto", "Coxnet.*fit_baseline_model=True"),
        (LinearRegression(), Y["time"], "auto", "LinearRegression predicts no risks"),
        (CoxPHSurvivalAnalysis(), Y, "predict", "scores, not risks"),
        (IPCRidge(), Y, "predict", "times, not risks"),
    ],
)
def test_models_without_risks(model, y, method, message):
    pipeline = make_pipeline(StandardScaler(), model).fit(X, y)
    with pytest.raises(NoRisksError, match=message):
        Predictor(pipeline, X).risks(response(method), [0.5])


def test_one_minus_survival_is_never_a_causes_incidence():
    for method in ("auto", "predict_survival_function", "predict_cumulative_hazard_function"):
        with pytest.raises(NoRisksError, match="CauseSpecificModel"):
            Predictor(COX, X).risks(response(method, 1), TIMES, competing=True)
    model = CauseSpecificModel(COX).fit(X, Y)
    with pytest.raises(NoRisksError, match="fitted to one cause"):
        Predictor(model, X).risks(response(cause=1), TIMES, competing=True)
    model.fit(*features(100, causes=2))
    assert_allclose(
        Predictor(model, X).risks(response(cause=2), TIMES, competing=True),
        model.predict_cumulative_incidence(X, TIMES)[:, 2],
    )


@pytest.mark.parametrize(
    ("method", "layers"),
    [
        ("predict_cif", [RISKS / 9, RISKS / 2]),
        ("predict_cumulative_incidence", [1 - RISKS, RISKS / 9, RISKS / 2]),
    ],
)
def test_an_unknown_model_of_incidences(method, layers):
    model = type("Own", (), {method: lambda self, X, times: np.stack(layers, 1)[..., [1, 0]]})()
    assert_allclose(Predictor(model, X).risks(response(cause=2), TIMES, True), RISKS / 2)
    with pytest.raises(ValueError, match="gives the causes 1, 2"):
        Predictor(model, X).scores(response(cause=3), TIMES)


def test_a_score_as_a_log_hazard_ratio():
    assert_allclose(Predictor(COX, X).log_hazards(response(), 0.0), COX.predict(X))
    ridge = IPCRidge().fit(X, Y)
    assert_allclose(Predictor(ridge, X).log_hazards(response(), 0.5), -ridge.predict(X))
    forest = RandomSurvivalForest(3, random_state=0).fit(X, Y)
    hazard = np.array([curve(0.5) for curve in forest.predict_cumulative_hazard_function(X)])
    found = Predictor(forest, X).log_hazards(response(), 0.5)
    assert_allclose(found[hazard > 0], np.log(hazard[hazard > 0]))
    assert -np.inf < found[hazard == 0].max() < found[hazard > 0].min()
    causes = CauseSpecificModel(COX, cause=2).fit(*features(100, causes=2))
    incidence = causes.predict_cumulative_incidence(X, [0.5])[:, 2, 0]
    for cause in (None, 2):
        found = Predictor(causes, X).log_hazards(response(cause=cause), 0.5)
        assert_allclose(found, np.log(-np.log(1 - incidence)))
