"""Subjects and groups in the splitters inside a model, with and without metadata routing."""

import pickle

import numpy as np
import pytest
import sklearn
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.meta import MeanEstimator, Stacking
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CauseSpecificModel,
    ConcordanceScorer,
    SurvivalKFold,
    compare_models,
    make_target,
)

from ..cohorts import features

# Each subject has two rows, which the first covariate identifies.
X, ONE = (values.repeat(2, axis=0) for values in features(60))
X, SUBJECT = X[:, :2], np.arange(120) // 2
Y = make_target(ONE["time"], ONE["event"], subject=SUBJECT)
TREE, SCORER = SurvivalTree(max_depth=2, random_state=0), ConcordanceScorer()


class Watched(SurvivalKFold):
    """Records, for each split, whether a subject is on both sides."""

    leaks = None

    def split(self, X, y=None, groups=None):
        for train, test in super().split(X, y, groups):
            Watched.leaks.append(np.isin(X[test, 0], X[train, 0]).any())
            yield train, test


def search(model, cv=None):
    return GridSearchCV(model, {}, scoring=SCORER, cv=cv or Watched(2), error_score="raise")


def selected():
    selector = SequentialFeatureSelector(TREE, n_features_to_select=1, cv=Watched(2))
    return make_pipeline(selector.set_params(scoring=SCORER), TREE)


def estimate(model, y=Y, routing=False, **options):
    Watched.leaks = []
    with sklearn.config_context(enable_metadata_routing=routing):
        report = compare_models({"model": model}, X, y, scoring=SCORER, cv=2, **options)
    return report.scores["estimate"][0]


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), search(TREE)),
        CauseSpecificModel(search(TREE)),
        search(CauseSpecificModel(search(TREE))),
        selected(),
    ],
    ids=["pipeline", "cause-specific", "twice", "selector"],
)
def test_every_inner_splitter_gets_the_subjects_or_groups(model):
    results = []
    for options in ({}, {"routing": True}, {"y": ONE, "groups": SUBJECT}):
        results.append(estimate(model, **options))
        assert Watched.leaks
        assert not any(Watched.leaks)
    assert np.ptp(results) < 1e-12


def test_the_watch_sees_a_leak():
    Watched.leaks = []
    search(TREE).fit(X, ONE)
    assert any(Watched.leaks)


def test_plain_folds_ignore_the_subjects_and_say_so_with_routing_too():
    results = []
    for routing in (False, True):
        with pytest.warns(UserWarning, match="groups parameter is ignored"):
            results.append(estimate(search(TREE, 2), routing=routing))
    assert np.ptp(results) < 1e-12


def test_a_splitter_that_cannot_be_reached_is_warned_of():
    with pytest.warns(UserWarning, match=r"cannot be passed to .*cv in Stacking"):
        estimate(Stacking(MeanEstimator(), [("tuned", search(TREE))], probabilities=False))
    # scikit-learn routes nothing to a selector's fit_transform.
    with pytest.warns(UserWarning, match=r"cannot be passed to .*selector__cv"):
        estimate(search(selected()))


def test_a_cause_specific_model_passes_on_its_own_subjects():
    Watched.leaks = []
    model = CauseSpecificModel(search(TREE)).fit(X, Y)
    assert Watched.leaks == [False, False]
    assert b"sksurv_tdroc._" not in pickle.dumps(model)
