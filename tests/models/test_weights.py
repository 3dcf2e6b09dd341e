"""Fitting a copy with weights, or to repeated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import as_concordance_index_ipcw_scorer
from sksurv.svm import FastKernelSurvivalSVM, NaiveSurvivalSVM
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CauseSpecificModel,
    ConcordanceScorer,
    ModelWarning,
    SurvivalKFold,
    calibration,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import check_fit_weight, fit_copy

from ..cohorts import features
from .known_risks import C, T, risks, target
from .known_risks import X as COHORT

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
X, Y = features(120)
WHOLE = np.random.default_rng(0).integers(0, 4, 120).astype(float)
FRACTIONS = np.random.default_rng(0).uniform(0.1, 3, 120)
TREE, COX = SurvivalTree(max_depth=2, random_state=0), CoxPHSurvivalAnalysis()


def fitted(model, X=X, y=Y, **options):
    return fit_copy(model, X, read_target(y), y, **options)


def search(model, grid=None, cv=2, scoring=None):
    scoring = scoring or ConcordanceScorer()
    return GridSearchCV(model, grid or {}, scoring=scoring, cv=cv, error_score="raise")


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        TREE,
        make_pipeline(StandardScaler(), make_pipeline(search(TREE))),
        as_concordance_index_ipcw_scorer(TREE),
        CauseSpecificModel(make_pipeline(StandardScaler(), TREE)),
        search(CauseSpecificModel(TREE)),
    ],
)
def test_weights_reach_the_librarys_own_argument(model, routing):
    expected = clone(TREE).fit(X, Y, sample_weight=FRACTIONS).predict(X)
    assert not np.allclose(expected, clone(TREE).fit(X, Y).predict(X))
    check_fit_weight(model, FRACTIONS)
    with sklearn.config_context(enable_metadata_routing=routing):
        assert_allclose(fitted(model, weight=FRACTIONS).predict(X), expected)


@pytest.mark.parametrize("model", [COX, GradientBoostingSurvivalAnalysis(max_features=1)])
def test_whole_weights_are_repeated_rows(model):
    if model is not COX:
        model.set_params(n_estimators=5, random_state=0)
    rows = np.repeat(np.arange(120), WHOLE.astype(int))
    expected = risks(clone(model).fit(X[rows], Y[rows]), X, 0.5)
    for options in ({"weight": WHOLE}, {"weight": WHOLE / 10}, {"rows": rows}):
        assert_allclose(risks(fitted(model, **options), X, 0.5), expected)


def test_weights_of_a_resample():
    rows = np.random.default_rng(0).integers(120, size=120)
    for model, weight in [(TREE, FRACTIONS), (COX, WHOLE)]:
        expected = fitted(model, X[rows], Y[rows], weight=weight[rows]).predict(X)
        assert_allclose(fitted(model, weight=weight, rows=rows).predict(X), expected)


def test_a_case_cohort_sample_is_calibrated_with_its_weights():
    y = target(50 * T, C)
    kept = y["event"] | (np.arange(len(y)) % 10 == 0)
    weight = np.where(y["event"], 1.0, 10.0)[kept]
    ratios = [
        calibration(
            y, risks(fitted(COX, COHORT[kept], y[kept], weight=w), COHORT, 10), 10
        ).observed_expected.estimate
        for w in (None, weight)
    ]
    assert ratios[0] < 0.25
    assert ratios[1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("groups", [None, np.arange(120) // 3])
@pytest.mark.parametrize("wrap", [make_pipeline, CauseSpecificModel])
def test_no_inner_fold_parts_the_copies_of_a_row(wrap, groups):
    tested = []

    class Remembering(CoxPHSurvivalAnalysis):
        def fit(self, X, y):
            self.seen_ = X[:, 0]
            return super().fit(X, y)

    def scoring(model, X_test, y):
        assert not np.isin(X_test[:, 0], model.seen_).any()
        if groups is not None:
            sides = (groups[np.isin(X[:, 0], side)] for side in (X_test[:, 0], model.seen_))
            assert not np.intersect1d(*sides).size
        tested.append(len(y))
        return 0.0

    rows = np.random.default_rng(0).integers(120, size=120)
    cv = 3 if groups is None else SurvivalKFold(3)
    fitted(wrap(search(Remembering(), None, cv, scoring)), groups=groups, weight=WHOLE, rows=rows)
    assert sum(tested) == WHOLE[rows].sum()
    assert b"inner_folds" not in pickle.dumps(fitted(wrap(search(COX, cv=cv)), weight=WHOLE))


@pytest.mark.parametrize(
    ("model", "weight", "message"),
    [
        (make_pipeline(COX), FRACTIONS, "CoxPHSurvivalAnalysis takes no .* not whole"),
        (CauseSpecificModel(COX), FRACTIONS, "CoxPHSurvivalAnalysis takes no"),
        (NaiveSurvivalSVM(), FRACTIONS, "NaiveSurvivalSVM takes no"),
        (search(Pipeline([("m", TREE)]), {"m": [TREE, COX]}), FRACTIONS, "CoxPH.* takes no"),
        (FastKernelSurvivalSVM(kernel="precomputed"), WHOLE, "precomputed kernel"),
        (search(make_pipeline(SequentialFeatureSelector(COX), COX)), WHOLE, "folds of Sequential"),
        (TREE, 0 * WHOLE, "0 in every"),
    ],
)
def test_weights_are_refused_before_any_fit(model, weight, message):
    with pytest.raises(ValueError, match=message):
        check_fit_weight(model, weight)
    with pytest.raises(ValueError, match=message):
        fitted(model, weight=weight)
    check_fit_weight(FrozenEstimator(model), weight)


def test_parts_that_the_weights_do_not_reach_are_named():
    with pytest.warns(ModelWarning, match="baseline hazard"):
        fitted(GradientBoostingSurvivalAnalysis(n_estimators=2), weight=FRACTIONS)
    with pytest.warns(ModelWarning, match="compares its settings without them"):
        fitted(search(make_pipeline(TREE)), weight=FRACTIONS)


def test_what_a_refit_changes_is_named():
    stopped = GradientBoostingSurvivalAnalysis().fit(X, Y, monitor=lambda i, *_: i > 2)
    with pytest.warns(ModelWarning, match='monitor=.*cv="prefit"'):
        fitted(stopped)
    frame = pd.DataFrame(X, columns=list("abc"))
    with pytest.warns(ModelWarning, match="fitted to the columns 'a', and is refitted to all"):
        fitted(clone(COX).fit(frame[["a"]], Y), frame)
    selecting = make_pipeline(make_column_transformer(("passthrough", ["a"])), clone(COX))
    assert fitted(selecting.fit(frame[["a"]], Y), frame)[-1].n_features_in_ == 1
