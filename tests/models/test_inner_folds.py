"""Subjects and groups in the splitters inside a model, with and without metadata routing."""

import pickle

import numpy as np
import pytest
import sklearn
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.meta import MeanEstimator, Stacking
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    ModelWarning,
    SurvivalKFold,
    compare_models,
    cumulative_dynamic_auc,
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
@pytest.mark.slow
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


class Remembering(SurvivalTree):
    def fit(self, X, y):
        self.seen_ = X[:, 0]
        return super().fit(X, y)


def spying_search(cv):
    """Return a search, and the first covariate of the two sides of each split that it makes."""
    sides = []

    def scoring(model, X, y):
        sides.append((model.seen_, X[:, 0]))
        return 0.0

    model = Remembering(max_depth=2, random_state=0)
    return GridSearchCV(model, {}, scoring=scoring, cv=cv, error_score="raise"), sides


# Far apart, so that consecutive folds would part them.
FAR = np.r_[0:120:2, 1:120:2]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("design", [{"cv": 2}, {"cv": "bootstrap", "n_resamples": 2}])
def test_a_number_of_folds_keeps_groups_together(design, routing):
    model, sides = spying_search(3)
    with sklearn.config_context(enable_metadata_routing=routing):
        compare_models(
            {"m": model}, X[FAR], ONE[FAR], scoring=SCORER, groups=SUBJECT[FAR], **design
        )
    assert len(sides) >= 6
    assert not any(np.isin(test, train).any() for train, test in sides)


@pytest.mark.parametrize(
    ("cv", "groups"), [(KFold(3), SUBJECT[FAR]), (3, SUBJECT[FAR] % 4)], ids=["KFold", "few groups"]
)
def test_folds_that_part_a_group_are_a_caveat(cv, groups):
    models = {"m": search(TREE, cv)}
    with pytest.warns(ModelWarning, match="one subject or group on both sides"):
        report = compare_models(models, X[FAR], ONE[FAR], scoring=SCORER, groups=groups, cv=2)
    assert any("folds of GridSearchCV" in caveat for caveat in report.caveats)


NAMED = np.arange(60) >= 40
SINGLE = {"X": X[::2], "y": ONE[::2], "scoring": SCORER}


@pytest.mark.parametrize(
    "cv",
    [PredefinedSplit(NAMED - 1), [(np.arange(40), np.arange(40, 60))], [(~NAMED, NAMED)]],
    ids=["PredefinedSplit", "positions", "masks"],
)
@pytest.mark.parametrize(
    "options",
    [{}, {"fit_weight": np.arange(60) % 3}, {"fit_weight": np.arange(60) % 3 > 0}],
    ids=["unweighted", "repeats", "zeros"],
)
def test_named_rows_stay_the_validation_rows_in_resamples(cv, options):
    model, sides = spying_search(cv)
    report = compare_models({"m": model}, **SINGLE, cv="bootstrap", n_resamples=3, **options)
    assert report.failures.empty
    assert len(sides) == 4
    for train, test in sides:
        assert np.isin(test, X[::2][NAMED, 0]).all()
        assert np.isin(train, X[::2][~NAMED, 0]).all()


def test_a_calibrated_model_tests_the_named_rows_in_resamples():
    model = CalibratedModel(TREE, cv=PredefinedSplit(np.arange(60) % 2))
    assert compare_models({"m": model}, **SINGLE, cv="bootstrap", n_resamples=3).failures.empty


def test_named_rows_cannot_be_followed_into_folds():
    with pytest.raises(ValueError, match="not written for the 30 rows"):
        compare_models({"m": search(TREE, PredefinedSplit(NAMED - 1))}, **SINGLE, cv=2)
    with pytest.warns(ModelWarning, match="other rows in each fold"):
        compare_models({"m": search(TREE, [(np.arange(15), np.arange(15, 30))])}, **SINGLE, cv=2)
    censoring = search(TREE, PredefinedSplit(NAMED - 1))
    with pytest.raises(ValueError, match="rows in another order"):
        cumulative_dynamic_auc(ONE[::2], X[::2, 0], 0.5, censoring=censoring, X=X[::2])


@pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
def test_no_warning_where_the_groups_are_kept_or_nothing_is_fitted():
    estimate(CalibratedModel(search(TREE, 2), cv=2))
    selector = SequentialFeatureSelector(TREE, n_features_to_select=1, cv=2, scoring=SCORER)
    estimate(make_pipeline(selector, TREE))
    estimate(make_pipeline(FrozenEstimator(selector.fit(X, ONE)), TREE))


def test_a_splitter_that_cannot_be_reached_is_warned_of():
    with pytest.warns(UserWarning, match="cannot be passed to the cv of GridSearchCV"):
        estimate(Stacking(MeanEstimator(), [("tuned", search(TREE))], probabilities=False))
    with pytest.warns(UserWarning, match="cannot be passed to the cv of GridSearchCV"):
        estimate(search(search(TREE, 2)))
    # scikit-learn routes nothing to a selector's fit_transform.
    with pytest.warns(UserWarning, match="cannot be passed to the cv of SequentialFeatureSelector"):
        estimate(search(selected()))


def test_a_cause_specific_model_passes_on_its_own_subjects():
    Watched.leaks = []
    model = CauseSpecificModel(search(TREE)).fit(X, Y)
    assert Watched.leaks == [False, False]
    assert b"sksurv_tdroc._" not in pickle.dumps(model)
