"""CauseSpecificModel."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis, IPCRidge
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    SurvivalKFold,
    competing_risk_auc_score,
    make_target,
)

from .. import oracles
from ..cohorts import features
from ..rounding import assert_close

X, Y = features(250, causes=2)
TIMES = [1.0, 0.0, 0.3, 99.0]


def test_without_covariates_it_is_aalen_johansen():
    y = make_target(np.ceil(Y["time"] * 10) / 10, Y["event"] ** 2)  # codes 1 and 4, with ties
    weight = np.random.default_rng(0).uniform(1, 2, 250)
    stump = SurvivalTree(min_samples_split=1000)
    for routing in (False, True):
        with sklearn.config_context(enable_metadata_routing=routing):
            inner = clone(stump).set_fit_request(sample_weight=True) if routing else stump
            name = "sample_weight" if routing else "causespecificmodel__sample_weight"
            model = make_pipeline(CauseSpecificModel(inner)).fit(X, y, **{name: weight})[-1]
        expected = [
            [*oracles.aalen_johansen(y, weight, t, 1), oracles.aalen_johansen(y, weight, t, 4)[1]]
            for t in TIMES
        ]
        assert_allclose(model.predict_cumulative_incidence(X[:1], TIMES)[0].T, expected, atol=1e-12)
    assert model.event_ids_.tolist() == [0, 1, 4]


def test_incidences_are_probabilities_even_for_extreme_rows():
    model = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, Y)
    incidence = model.predict_cumulative_incidence(5 * X)
    assert_allclose(incidence.sum(axis=1), 1)
    assert incidence.min() >= 0
    assert np.diff(incidence[:, 1:], axis=2).min() >= 0


def test_incidences_need_no_array_of_rows_by_all_times():
    X, y = features(3000, causes=2)
    model = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, y)
    tracemalloc.start()
    model.predict_cumulative_incidence(np.tile(X, (5, 1)), [0.5, 2])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15_000 * len(model.event_times_) * 8 / 3


def test_predict_is_the_clone_for_the_cause_turned_to_risk():
    own = make_target(Y["time"], Y["event"] == 2)
    for inner, sign in [(CoxPHSurvivalAnalysis(), 1), (IPCRidge(), -1)]:
        model = CauseSpecificModel(inner, cause=2).fit(X, Y)
        assert_allclose(model.predict(X), sign * clone(inner).fit(X, own).predict(X))
        assert model.score(X, Y) > 0.7
        assert CompetingRiskAUCScorer(cause=2)(model, X, Y) > 0.6


def test_without_curves_the_scorer_uses_predict_for_the_same_cause_only():
    model = CauseSpecificModel(CoxnetSurvivalAnalysis(), cause=2).fit(X, Y)
    assert not hasattr(model, "predict_cumulative_incidence")
    expected = competing_risk_auc_score(Y, model.predict(X), cause=2)
    assert_close(CompetingRiskAUCScorer(cause=2)(model, X, Y), expected)
    with pytest.raises(ValueError, match="same cause="):
        CompetingRiskAUCScorer(cause=1)(model, X, Y)


def test_in_a_search_with_gaps_in_the_codes():
    y = make_target(Y["time"], Y["event"] ** 2)
    scorer = CompetingRiskAUCScorer([0.3, 1], cause=4)
    pipeline = make_pipeline(StandardScaler(), CauseSpecificModel(CoxPHSurvivalAnalysis()))
    grid = {"causespecificmodel__estimator__alpha": [0.1, 10]}
    search = GridSearchCV(pipeline, grid, scoring=scorer, cv=SurvivalKFold(3)).fit(X, y)
    stored = pickle.dumps(search)
    assert b"sksurv_tdroc._" not in stored
    best = search.best_estimator_
    incidence = best[-1].predict_cumulative_incidence(best[0].transform(X), [0.3, 1])
    expected = competing_risk_auc_score(y, incidence[:, 2], [0.3, 1], cause=4)
    assert_close(scorer(pickle.loads(stored), X, y), expected)


def test_estimator_conventions():
    model = CauseSpecificModel(CoxPHSurvivalAnalysis())
    for check in (
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_valid_tag_types,
        estimator_checks.check_mixin_order,
    ):
        check("CauseSpecificModel", model)
    with pytest.raises(NotFittedError):
        model.predict(X)
    assert model.fit(pd.DataFrame(X, columns=list("abc")), Y).feature_names_in_.tolist() == list(
        "abc"
    )
    assert not hasattr(model.fit(X, Y), "feature_names_in_")
    assert not hasattr(model.estimator, "coef_")
    with pytest.raises(ValueError, match="codes are 1, 2"):
        model.set_params(cause=3).fit(X, Y)


def test_an_aliased_weight_equals_the_weight_without_routing():
    weight, tree = np.random.default_rng(0).uniform(1, 5, 250), SurvivalTree(max_depth=2)
    expected = CauseSpecificModel(tree).fit(X, Y, sample_weight=weight).predict(X)
    with sklearn.config_context(enable_metadata_routing=True):
        unrequested = CauseSpecificModel(tree).fit(X, Y, sample_weight=weight)
        aliased = CauseSpecificModel(clone(tree).set_fit_request(sample_weight="case_weight"))
        for model in (aliased, make_pipeline(aliased)):
            assert_allclose(model.fit(X, Y, case_weight=weight).predict(X), expected)
    assert_allclose(unrequested.predict(X), expected)
