"""The one-standard-error rule."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxnetSurvivalAnalysis

from sksurv_tdroc import ConcordanceScorer, InputWarning, SimplestWithin, SurvivalKFold

from ..cohorts import features
from ..test_stored import private_names


def cv_results(params, means, metric="score"):
    """Four folds, whose sample deviation is 0.04 for a mean of 0.7, and else four times that."""
    means = np.array(means)
    spread = np.where(means == 0.7, 0.04, 0.16) * np.sqrt(3 / 4)
    folds = {f"split{k}_test_{metric}": means + (-1) ** k * spread for k in range(4)}
    return {"params": params, f"mean_test_{metric}": means, **folds}


# The best has a standard error of 0.02. By the population's deviation, 0.681 would be too low.
PATH = cv_results([{"a": a} for a in (1, 2, 3, 4, 5)], [0.66, 0.685, 0.7, 0.681, 0.679])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 3),
        ({"simplest": "lowest"}, 1),
        ({"n_errors": 0}, 2),
        ({"n_errors": 1.5}, 4),
        ({"simplest": "lowest", "n_errors": 2.5}, 0),
        ({"simplest": [5, 1, 2, 4, 3]}, 1),
    ],
)
def test_the_pick_is_the_simplest_within_the_bests_error(options, expected):
    assert SimplestWithin("a", **options)(PATH) == expected


def test_equally_simple_candidates_go_by_score_and_failed_ones_are_passed_over():
    params = [{"a": a, "b": b} for a in (1, 2, 3) for b in "xy"]
    results = cv_results(params, [0.7, 0.6, 0.685, 0.69, np.nan, 0.5])
    assert SimplestWithin("a")(results) == 3


def test_the_named_scorer_decides():
    results = cv_results(PATH["params"], [0.7, 0.1, 0.1, 0.1, 0.1], "other") | PATH
    assert SimplestWithin("a", metric="other")(results) == 0
    assert SimplestWithin("a", metric="score")(results) == 3
    with pytest.raises(ValueError, match=r"metric= .* 'other', 'score'; got None"):
        SimplestWithin("a")(results)


def test_coxnets_penalties_in_a_pipeline_that_is_cloned_and_pickled():
    (X, y), name, alphas = features(120), "coxnetsurvivalanalysis__alphas", [0.001, 0.05, 0.2, 5]
    search = GridSearchCV(
        make_pipeline(StandardScaler(), CoxnetSurvivalAnalysis()),
        {name: [[alpha] for alpha in alphas]},
        scoring=ConcordanceScorer(tau=1),
        cv=SurvivalKFold(3),
        refit=SimplestWithin(name, n_errors=0),
    )
    assert private_names(search) == set()
    search = pickle.loads(pickle.dumps(clone(search).set_params(refit__n_errors=1)))
    with pytest.warns(UserWarning, match="all coefficients are zero"):
        search.fit(X, y)
    assert search.best_params_ == {name: [0.2]}


@pytest.mark.parametrize(
    ("rule", "results", "message"),
    [
        (SimplestWithin("b"), PATH, "needs 'b' in every candidate, and one has only 'a'"),
        (SimplestWithin("a", simplest=[1, 2]), PATH, "a=3, which simplest= does not list"),
        (SimplestWithin("a"), cv_results([{"a": None}], [0.7]), "how simple a=None is"),
        (SimplestWithin("a"), cv_results([{"a": [1, 2]}], [0.7]), "not one number"),
        (SimplestWithin("a"), cv_results([{"a": 1}], [np.nan]), "No candidate has a score"),
        (SimplestWithin("a"), PATH | {"n_resources": [9] * 5}, "halving"),
        (SimplestWithin("a"), {k: v for k, v in PATH.items() if "1" not in k}, "one split"),
    ],
)
def test_what_it_cannot_order_is_refused(rule, results, message):
    with pytest.raises(ValueError, match=message):
        rule(results)


def test_bad_options_are_refused_before_any_fit():
    for name, value in [("simplest", "largest"), ("n_errors", -1), ("n_errors", np.inf)]:
        with pytest.raises(ValueError, match=name):
            SimplestWithin("a", **{name: value})
    with pytest.raises(TypeError, match="one searched parameter"):
        SimplestWithin(["a", "b"])


def test_the_deepest_tree_is_not_taken_for_the_simplest_in_silence():
    with pytest.warns(InputWarning, match="Pass simplest='lowest'"):
        SimplestWithin("forest__max_depth")
