"""Running on a Dask cluster."""

import joblib
import numpy as np
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    CumulativeDynamicAUCScorer,
    SurvivalKFold,
    compare_models,
    cumulative_dynamic_auc,
)
from sksurv_tdroc._parallel import run_tasks

from ..cohorts import features

TIMES = np.array([0.2, 0.6])


def test_a_dask_cluster_gives_the_serial_numbers(tmp_path):
    X, y = features(200)

    def run(n_jobs):
        cox, scorer = CoxPHSurvivalAnalysis(), CumulativeDynamicAUCScorer(TIMES)
        search = GridSearchCV(
            cox, {"alpha": [0, 50]}, scoring=scorer, cv=SurvivalKFold(3), n_jobs=n_jobs
        )
        report = compare_models({"cox": cox, "noise": X[:, 1]}, X, y, cv=3, n_jobs=n_jobs)
        kept = {"return_estimator": True, "memory": tmp_path / str(n_jobs), "n_jobs": n_jobs}
        fits = compare_models({"cox": cox}, X, y, cv=3, **kept).estimators
        again = compare_models(fits, X, y, times=0.6, n_jobs=n_jobs)
        resampled = cumulative_dynamic_auc(y, X[:, 0], TIMES).bootstrap(
            60, random_state=0, n_jobs=n_jobs
        )
        options = {"times": 0.6, "cv": "bootstrap", "n_resamples": 4, "n_jobs": n_jobs}
        corrected = compare_models({"cox": cox}, X, y, **options).scores
        return np.r_[
            corrected[["estimate", "standard_error"]].to_numpy().ravel(),
            search.fit(X, y).cv_results_["mean_test_score"],
            report.differences["standard_error"],
            again.scores["standard_error"],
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
    assert_allclose(parallel, run(1), rtol=1e-12, equal_nan=False)
    assert answers == list(range(200))
    assert len(sent) == 1
    assert sent[0] > 8e5
