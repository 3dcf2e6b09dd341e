"""``censoring=`` in the scorers of the concordance and of the incident AUC."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_score
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    ConcordanceScorer,
    IncidentDynamicAUCScorer,
    concordance_index,
    concordance_index_score,
    incident_dynamic_auc_score,
)

from ..cohorts import COX_METHODS, features
from ..rounding import assert_close

X, Y = features(200)
COX = CoxPHSurvivalAnalysis()
MODEL = clone(COX).fit(X, Y)
both_scorers = pytest.mark.parametrize(
    ("kind", "metric", "options"),
    [
        (ConcordanceScorer, concordance_index_score, {"tau": 1}),
        (IncidentDynamicAUCScorer, incident_dynamic_auc_score, {"times": [0.3, 0.8]}),
    ],
)


@both_scorers
@pytest.mark.parametrize("censoring", [COX, Y], ids=["model", "target"])
def test_each_fold_gets_the_metrics_value(kind, metric, options, censoring):
    scorer = pickle.loads(pickle.dumps(clone(kind(censoring=censoring, **options))))
    expected = []
    for train, test in KFold(2).split(X):
        score = clone(COX).fit(X[train], Y[train]).predict(X[test])
        covariates = X[test] if censoring is COX else None
        expected.append(metric(Y[test], score, censoring=censoring, X=covariates, **options))
    assert_close(cross_val_score(COX, X, Y, scoring=scorer, cv=KFold(2)), expected)


def test_with_strata_a_landmark_and_weights():
    x, weight = np.c_[X[:, :2], X[:, 2] > 0], 1 + np.arange(200) % 3
    options = {"tau": 1, "landmark": 0.1, "censoring": COX}
    found = ConcordanceScorer(strata=2, **options).evaluate(MODEL, x, Y, weight)
    expected = concordance_index(
        Y, MODEL.predict(x), strata=x[:, 2], X=x, sample_weight=weight, **options
    )
    assert_close(found.to_frame(), expected.to_frame())


@both_scorers
def test_what_cannot_use_it_is_refused_at_once(kind, metric, options):
    for method in COX_METHODS:
        with pytest.raises(ValueError, match=f"method='{method}' cannot use censoring="):
            kind(method=method, censoring=COX)
    with pytest.raises(ValueError, match="censoring= needs the covariates"):
        kind(censoring=COX, **options).as_loss()


def test_harrells_concordance_refuses_it_at_once():
    with pytest.raises(ValueError, match=r"weighting='pairs'.* cannot use censoring="):
        ConcordanceScorer(weighting="pairs", censoring=COX)


@both_scorers
def test_a_scorer_that_was_pickled_without_the_option(kind, metric, options):
    old = kind(**options)
    del vars(old)["censoring"]
    old = pickle.loads(pickle.dumps(old))
    assert old.get_params()["censoring"] is None
    assert_close(old(MODEL, X, Y), metric(Y, MODEL.predict(X), **options))
