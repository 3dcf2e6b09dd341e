"""Models from hazardous, comprisk and XGBoost, and running on Dask."""

import joblib
import numpy as np
import pandas as pd
import pytest
from comprisk import CompetingRiskForest, FineGrayRegression
from distributed import Client, LocalCluster
from hazardous import SurvivalBoost
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from xgboost import XGBRegressor

from sksurv_tdroc import (
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    SurvivalKFold,
    compare_models,
    competing_risk_auc_score,
    concordance_index_score,
    cumulative_dynamic_auc,
    make_target,
)
from sksurv_tdroc._parallel import run_tasks

from ..cohorts import features

TIMES = np.array([0.2, 0.6])


def two_causes(n=400):
    """Cause 1 follows the first covariate, and cause 2 the second."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 3))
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
    assert (
        scorer(search, X, y)
        == scorer(model, scaled, y)
        == competing_risk_auc_score(y, risk, TIMES, cause=2)
    )
    assert ConcordanceScorer(cause=2)(search, X, y) > 0.7
    assert IncidentDynamicAUCScorer(TIMES, cause=2)(search, X, y) > 0.65


def test_hazardous_with_one_cause():
    X, y = features(300)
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


def test_xgboosts_signed_target_is_read_for_its_objective_only():
    X, y = features(300)
    signed, scorer = np.where(y["event"], y["time"], -y["time"]), ConcordanceScorer()
    model = XGBRegressor(objective="survival:cox", n_estimators=10, max_depth=2, n_jobs=1)
    search = GridSearchCV(
        make_pipeline(StandardScaler(), model), {}, scoring=scorer, cv=SurvivalKFold(3)
    )
    expected = concordance_index_score(y, search.fit(X, signed).predict(X))
    assert scorer(search, X, signed) == scorer(search, X, y) == expected > 0.75
    for target in (signed, y):
        report = compare_models(
            {"xgboost": model, "cox": CoxPHSurvivalAnalysis()}, X, target, scoring=scorer, cv=3
        )
        assert_allclose(report.scores["estimate"][0], search.best_score_, atol=1e-3)
    for other in (XGBRegressor(n_estimators=2), LinearRegression()):
        with pytest.raises(ValueError, match="make_target"):
            scorer(other.fit(X, signed), X, signed)


def test_a_dask_cluster_gives_the_serial_numbers():
    X, y = features(200)

    def run(n_jobs):
        cox, scorer = CoxPHSurvivalAnalysis(), CumulativeDynamicAUCScorer(TIMES)
        search = GridSearchCV(
            cox, {"alpha": [0, 50]}, scoring=scorer, cv=SurvivalKFold(3), n_jobs=n_jobs
        )
        report = compare_models({"cox": cox, "noise": X[:, 1]}, X, y, cv=3, n_jobs=n_jobs)
        resampled = cumulative_dynamic_auc(y, X[:, 0], TIMES).bootstrap(
            60, random_state=0, n_jobs=n_jobs
        )
        return np.r_[
            search.fit(X, y).cv_results_["mean_test_score"],
            report.differences["standard_error"],
            resampled.standard_error,
        ]

    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        parallel, scatter, sent = run(-1), client.scatter, []
        client.scatter = lambda data, **options: (
            sent.append(data.nbytes) or scatter(data, **options)
        )
        answers = run_tasks(
            np.take, np.arange(10**5), range(200), n_jobs=-1, progress=False, label=""
        )
    assert_allclose(parallel, run(1), rtol=1e-12)
    assert answers == list(range(200))
    assert len(sent) == 1
    assert sent[0] > 8e5
