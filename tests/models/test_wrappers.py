"""Which wrappers are looked through, and which are not."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis, IPCRidge

import sksurv_tdroc
from sksurv_tdroc import (
    CauseSpecificModel,
    ConcordanceScorer,
    DirectionWarning,
    SurvivalKFold,
    compare_models,
    concordance_index_score,
)
from sksurv_tdroc._models.adapters import ADAPTERS
from sksurv_tdroc._models.fitting import (
    describe,
    is_model,
    is_refitted,
    libraries,
    plain_cox_settings,
)

from ..cohorts import features

X, Y = features(100)
FRAME = pd.DataFrame({"time": Y["time"], "status": Y["event"].astype(int)})
SCORER = ConcordanceScorer()


class Own(BaseEstimator):
    def __init__(self, estimator, sign):
        self.estimator, self.sign = estimator, sign

    def fit(self, X, y):
        self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def predict(self, X):
        return self.sign * self.estimator_.predict(X)


class OwnRidge(IPCRidge):
    pass


class OwnPipeline(Pipeline):
    def predict(self, X):
        return super().predict(X).round(1)


def estimate(model, y=Y):
    return compare_models({"model": model}, X, y, scoring=SCORER, cv=2).scores["estimate"][0]


def test_a_users_wrapper_is_taken_at_its_word():
    for model in (Own(IPCRidge(), -1), make_pipeline(StandardScaler(), Own(IPCRidge(), -1))):
        expected = concordance_index_score(Y, model.fit(X, Y).predict(X))
        assert SCORER(model, X, Y) == pytest.approx(expected, rel=1e-12)
        assert expected > 0.7
    with pytest.warns(DirectionWarning):
        assert SCORER(Own(IPCRidge(), 1).fit(X, Y), X, Y) < 0.3


def test_a_users_wrapper_still_gets_the_target_that_its_model_needs():
    assert estimate(Own(IPCRidge(), -1), FRAME) == pytest.approx(estimate(IPCRidge()), rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [OwnRidge(), RFE(IPCRidge(), n_features_to_select=2), OwnPipeline([("ridge", IPCRidge())])],
    ids=lambda model: type(model).__name__,
)
def test_subclasses_and_known_wrappers_of_a_model_of_time(model):
    expected = concordance_index_score(Y, -model.fit(X, Y).predict(X))
    assert SCORER(model, X, Y) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.7
    assert estimate(model, FRAME) == pytest.approx(estimate(model), rel=1e-12)


def test_a_search_that_kept_no_model_is_not_scored_by_its_template():
    search = GridSearchCV(CoxPHSurvivalAnalysis().fit(X, Y), {}, refit=False, cv=2).fit(X, Y)
    with pytest.raises(NotFittedError, match="refit=True"):
        SCORER(search, X, Y)


@pytest.mark.parametrize("y", [Y, FRAME], ids=["array", "frame"])
@pytest.mark.parametrize(
    "model",
    [
        LinearRegression(),
        LogisticRegression(),
        GridSearchCV(make_pipeline(StandardScaler(), RandomForestRegressor()), {}),
    ],
)
def test_a_plain_model_is_not_fitted_to_the_event_and_the_time(model, y):
    with pytest.raises(ValueError, match=r"knows nothing of censoring.*FrozenEstimator"):
        estimate(model, y)


def test_a_users_regressor_gets_the_users_own_target():
    class OnEvents(LinearRegression):
        def fit(self, X, y):
            return super().fit(X[y["status"] == 1], -y["time"][y["status"] == 1])

    assert estimate(OnEvents(), FRAME) > 0.6


def test_what_is_a_model_and_what_is_fitted_again():
    frozen = FrozenEstimator(LinearRegression().fit(X, -Y["time"]))
    assert not is_model(pd.DataFrame({"fit": [1], "predict": [2]}))
    assert is_model(type("Curves", (), {"predict_cif": lambda: None})())
    assert not is_refitted(frozen)
    assert not is_refitted(make_pipeline(FrozenEstimator(StandardScaler()), frozen))
    assert is_refitted(make_pipeline(StandardScaler(), frozen))
    assert estimate(make_pipeline(FunctionTransformer(), frozen)) == pytest.approx(
        estimate(frozen), rel=1e-12
    )


def test_only_the_class_itself_is_a_plain_cox_model():
    assert plain_cox_settings(CoxPHSurvivalAnalysis(2, ties="efron")) == (2, "efron")
    subclass = type("CoxPHSurvivalAnalysis", (CoxPHSurvivalAnalysis,), {})
    assert plain_cox_settings(subclass()) is None
    assert plain_cox_settings(make_pipeline(CoxPHSurvivalAnalysis())) is None


def test_description():
    pipeline = make_pipeline(FunctionTransformer(np.log1p), CoxPHSurvivalAnalysis(ties="efron"))
    search = GridSearchCV(
        pipeline, {"alpha": np.arange(20) / 10}, scoring=lambda: 0, cv=SurvivalKFold(3)
    )
    assert describe(CauseSpecificModel(search, cause=2)) == (
        "CauseSpecificModel(cause=2, estimator=GridSearchCV("
        "cv=SurvivalKFold(n_splits=3), estimator=Pipeline(steps=["
        "('functiontransformer', FunctionTransformer(func=log1p)), "
        "('coxphsurvivalanalysis', CoxPHSurvivalAnalysis(ties='efron'))]), param_grid={'alpha': "
        "[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, ... (20 in all)]}, "
        "scoring=<lambda>))"
    )
    assert libraries(CauseSpecificModel(search)) == ["scikit-learn", "scikit-survival"]
    assert "0x" not in describe(Own(object(), np.random.default_rng(0)))


def test_no_library_is_imported_to_recognise_its_models():
    others = {adapter.package for adapter in ADAPTERS} - {"sklearn", "sksurv_tdroc"}
    imported = re.compile(rf"^\s*(from|import) ({'|'.join(others)})\b", re.MULTILINE)
    for file in Path(sksurv_tdroc.__file__).parent.rglob("*.py"):
        # CalibratedModel returns scikit-survival's step functions, which recognise nothing.
        source = file.read_text(encoding="utf-8").replace("from sksurv.functions import", "")
        assert not imported.search(source), file
