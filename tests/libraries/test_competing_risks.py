"""Models of competing risks, from hazardous and comprisk."""

import numpy as np
import pandas as pd
import pytest
from comprisk import CompetingRiskForest, FineGrayRegression, concordance_index_uno_cr
from hazardous import SurvivalBoost
from hazardous.metrics import concordance_index_incidence
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from xgboost import XGBRegressor

from sksurv_tdroc import (
    BrierScorer,
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    SurvivalKFold,
    brier_score_loss,
    compare_models,
    competing_risk_auc_score,
    concordance_index_score,
    cumulative_dynamic_auc,
    make_target,
)

from ..cohorts import features, simulate

TIMES = np.array([0.2, 0.6])


def two_causes(n=400):
    """Cause 1 follows the first covariate, and cause 2 the second."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 3)).round(1)  # hazardous' time grows with the distinct values
    latent = np.c_[rng.exponential(2, n), rng.exponential(np.exp(-1.5 * X[:, :2]))]
    return 10 * X + 50, make_target(latent.min(axis=1), latent.argmin(axis=1))


def boost():
    return SurvivalBoost(n_iter=10, min_samples_leaf=20, show_progressbar=False, random_state=0)


def forest():
    return CompetingRiskForest(10, random_state=0, n_jobs=1)


@pytest.mark.parametrize("library", ["hazardous", "comprisk"])
def test_the_second_cause_bare_and_behind_a_pipeline(library):
    X, y = two_causes()
    if library == "hazardous":
        y = pd.DataFrame({"event": y["event"], "duration": y["time"]})
    scorer = CompetingRiskAUCScorer(TIMES, cause=2)
    pipeline = make_pipeline(StandardScaler(), boost() if library == "hazardous" else forest())
    search = GridSearchCV(pipeline, {}, scoring=scorer, cv=SurvivalKFold(2)).fit(X, y)
    assert search.best_score_ > 0.7
    model, scaled = search.best_estimator_[-1], search.best_estimator_[0].transform(X)
    if library == "hazardous":
        risk = model.predict_cumulative_incidence(scaled, TIMES)[:, 2]
    else:
        risk = model.predict_cif(scaled, TIMES)[:, 1]
        named = CompetingRiskAUCScorer(TIMES, cause=2, response_method="predict_risk")
        assert named(search, X, y) > 0.7
    expected = competing_risk_auc_score(y, risk, TIMES, cause=2)
    assert scorer(search, X, y) == pytest.approx(expected, rel=1e-12)
    assert scorer(model, scaled, y) == pytest.approx(expected, rel=1e-12)
    assert ConcordanceScorer(cause=2)(search, X, y) > 0.7
    assert IncidentDynamicAUCScorer(TIMES, cause=2)(search, X, y) > 0.65


def test_hazardous_with_one_cause():
    X, y = features(300)
    X = X.round(1)
    model = boost().fit(X, {"event": y["event"] * 1, "duration": y["time"]})
    assert CumulativeDynamicAUCScorer(TIMES)(model, X, y) > 0.75


def test_a_model_of_one_cause_is_scored_on_that_cause_only():
    X, y = two_causes()
    model = FineGrayRegression(cause=2).fit(X, y)
    assert CompetingRiskAUCScorer(TIMES, cause=2)(model, X, y) > 0.75
    with pytest.raises(ValueError, match="same cause="):
        CompetingRiskAUCScorer(TIMES, cause=1)(model, X, y)


def test_each_library_gets_its_own_form_of_the_target():
    xgboost = XGBRegressor(objective="survival:cox", n_estimators=10, max_depth=2, n_jobs=1)
    models = {
        "boost": boost(),
        "forest": forest(),
        "cox": CauseSpecificModel(CoxPHSurvivalAnalysis()),
        "xgboost": CauseSpecificModel(xgboost, cause=2),
    }
    report = compare_models(
        models, *two_causes(), scoring=CompetingRiskAUCScorer(TIMES, cause=2), cv=2
    )
    assert report.scores["estimate"].gt(0.7).tolist() == [True] * 4


def test_a_forests_predict_is_for_the_cause_that_is_asked_about():
    X, y = two_causes()
    pipeline = make_pipeline(StandardScaler(), forest()).fit(X, y)
    model, scaled = pipeline[-1], pipeline[0].transform(X)
    for cause in (1, 2):
        scorer = CompetingRiskAUCScorer(TIMES, cause=cause, response_method="predict")
        risk = model.predict_risk(scaled, cause=cause)
        expected = competing_risk_auc_score(y, risk, TIMES, cause=cause)
        assert scorer(model, scaled, y) == pytest.approx(expected, rel=1e-12)
        assert scorer(pipeline, X, y) == pytest.approx(expected, rel=1e-12)
        assert expected > 0.75


def test_a_causes_risk_is_its_incidence():
    X, y = two_causes()
    frame = pd.DataFrame({"event": y["event"], "duration": y["time"]})
    boosted, grown, fine_gray = boost(), forest(), FineGrayRegression(cause=2)
    for model, risk in [
        (boosted, boosted.fit(X, frame).predict_cumulative_incidence(X, TIMES)[:, 2]),
        (grown, grown.fit(X, y).predict_cif(X, TIMES)[:, 1]),
        (fine_gray, fine_gray.fit(X, y).predict_cumulative_incidence(X, TIMES)),
    ]:
        assert_allclose(
            BrierScorer(TIMES, cause=2)(model, X, y), -brier_score_loss(y, risk, TIMES, cause=2)
        )
    boosted.fit(X, frame.assign(event=(y["event"] == 1).astype(int)))
    with pytest.raises(ValueError, match="fitted to one cause"):
        BrierScorer(TIMES, cause=1)(boosted, X, y)


def test_hazardous_as_the_model_of_censoring():
    X, y = features(150)
    model = SurvivalBoost(n_iter=3, show_progressbar=False, random_state=0)
    order = np.argsort(y["time"])  # the model samples by position
    X, y = X[order], y[order]
    result = cumulative_dynamic_auc(y, X[:, 0], 0.6, censoring=model, X=X)
    later = y["time"] + 1e-3 * np.diff(y["time"]).min() * ~y["event"]
    model.fit(X, pd.DataFrame({"event": 1 - y["event"], "duration": later}))
    cases, controls = y["event"] & (y["time"] <= 0.6), y["time"] > 0.6
    own = 1 / np.diag(model.predict_survival_function(X[cases], y["time"][cases]))
    pairs = np.outer(own, 1 / model.predict_survival_function(X[controls], [0.6])[:, 0])
    ordered = X[cases, :1] > X[controls, 0]
    assert_allclose(result.estimate, np.average(ordered, weights=pairs))


def test_wolbers_concordance_equals_hazardous_and_comprisk():
    y, score = simulate(300, causes=2)
    options = {"cause": 2, "controls": "non_cases"}
    pairs = concordance_index_uno_cr(y["event"], y["time"], score, cause=2, weights=np.ones(300))
    assert_allclose(concordance_index_score(y, score, weighting="pairs", **options), pairs)
    frame = pd.DataFrame({"event": y["event"], "duration": y["time"]})
    weighted = concordance_index_incidence(
        frame,
        np.c_[score, score],
        frame,
        time_grid=np.array([0, 1.5]),
        taus=1.5,
        event_of_interest=2,
    )
    assert_allclose(concordance_index_score(y, score, tau=1.5, **options), weighted[0])
