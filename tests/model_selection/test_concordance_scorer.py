"""ConcordanceScorer with whole curves and with strata."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastSurvivalSVM

from sksurv_tdroc import CauseSpecificModel, ConcordanceScorer, compare_models, concordance_index

from ..cohorts import features
from ..rounding import assert_close

X, Y = features(120)
X[:, 2] = X[:, 2] > 0
FRAME = pd.DataFrame(X, columns=["risk", "noise", "centre"])
FOREST = RandomSurvivalForest(5, min_samples_leaf=8, random_state=0).fit(X[:60], Y[:60])


def forest_risks(times):
    survival = FOREST.predict_survival_function(X, return_array=True)
    steps = FOREST.unique_times_.searchsorted(times, "right")
    return 1 - np.column_stack([np.ones(len(X)), survival])[:, steps]


@pytest.mark.parametrize("tau", [None, 0.5])
@pytest.mark.parametrize("times", ["all", [0.8, 0.1, 0.3]], ids=str)
def test_times_asks_for_curves_although_the_model_has_predict(times, tau):
    grid = np.unique(Y["time"]) if times == "all" else times
    expected = concordance_index(Y, forest_risks(grid), times=grid, tau=tau).estimate
    assert_allclose(ConcordanceScorer(times=times, tau=tau)(FOREST, X, Y), expected)
    assert abs(ConcordanceScorer(tau=tau)(FOREST, X, Y) - expected) > 1e-3


def test_a_cause_is_scored_on_its_incidence():
    X, y = features(120, causes=2)
    model, times = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, y), [0.1, 0.4, 1.0]
    risks = model.predict_cumulative_incidence(X, times)[:, 2]
    expected = concordance_index(y, risks, times=times, cause=2).estimate
    assert_allclose(ConcordanceScorer(times=times, cause=2)(model, X, y), expected)


def test_a_model_without_curves_is_refused_unless_its_ranking_is_asked_for():
    model = FastSurvivalSVM(random_state=0).fit(X, Y)
    with pytest.raises(ValueError, match=r"predicted curves.*response_method='predict'"):
        ConcordanceScorer(times="all")(model, X, Y)
    ranking = ConcordanceScorer(times="all", response_method="predict")
    assert_close(ranking(model, X, Y), ConcordanceScorer()(model, X, Y))
    with pytest.raises(ValueError, match="higher_is_risk=False cannot apply"):
        ConcordanceScorer(times="all", higher_is_risk=False)(FOREST, X, Y)


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (FRAME, "centre"),
        (FRAME, 2),
        (FRAME.set_axis([2, 1, 0], axis=1), 0),
        (FRAME.assign(centre=pd.Categorical(np.where(X[:, 2], "a", "b"))), "centre"),
        (FRAME.to_dict("list"), "centre"),
        (FRAME.to_records(index=False), "centre"),
        (X, 2),
        (X, -1),
        (X.tolist(), np.int64(2)),
        (sparse.coo_array(X), 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_strata_is_a_column_of_any_container(table, key):
    scorer = ConcordanceScorer(strata=key, response_method=lambda model, table, times: X[:, 0])
    expected = concordance_index(Y, X[:, 0], strata=X[:, 2]).estimate
    assert_close(scorer(SimpleNamespace(), table, Y), expected)


@pytest.mark.parametrize(
    ("table", "key"), [(FRAME, "site"), (FRAME, 3), (X, "centre"), (X, 3), (X[:, 0], 0)]
)
def test_a_missing_column_is_named(table, key):
    with pytest.raises(ValueError, match="is not a column of X"):
        ConcordanceScorer(strata=key)(SimpleNamespace(predict=lambda _: X[:, 0]), table, Y)


def test_bad_options_fail_when_the_scorer_is_made():
    with pytest.raises(TypeError, match="must name one column of X"):
        ConcordanceScorer(strata=X[:, 2])
    with pytest.raises(ValueError, match="cannot use times="):
        ConcordanceScorer(times="all", method="cox")
    with pytest.raises(ValueError, match="times repeats"):
        ConcordanceScorer(times=[1, 1])


def test_a_scorer_stored_without_the_new_options_still_works():
    stored = ConcordanceScorer(tau=1.0)
    del vars(stored)["times"], vars(stored)["strata"]
    scorer = pickle.loads(pickle.dumps(stored))
    assert repr(scorer) == repr(clone(scorer)) == "ConcordanceScorer(tau=1.0)"
    assert_close(clone(scorer)(FOREST, X, Y), ConcordanceScorer(tau=1.0)(FOREST, X, Y))


@pytest.mark.parametrize("times", ["all", [0.1, 0.3, 0.8]], ids=str)
def test_a_report_scores_and_describes_both(times):
    scorer = ConcordanceScorer(times=times, strata=2)
    models = {"forest": FOREST, "ready": X[:, 0]}
    report = compare_models(models, X, Y, scoring=scorer, cv="prefit", progress=False)
    expected = [scorer(FOREST, X, Y), concordance_index(Y, X[:, 0], strata=X[:, 2]).estimate]
    assert_allclose(report.scores.set_index("model")["estimate"][list(models)], expected)
    page = report.to_html()
    for words in ("whole predicted curves", "A time-dependent discrimination", "within strata"):
        assert words in page
