"""Copies of a row, and rows of one group, in a model's own validation split."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sksurv.ensemble import GradientBoostingSurvivalAnalysis
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    ModelWarning,
    compare_models,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.early_stopping import warn_of_own_validation
from sksurv_tdroc._models.fitting import fit_copy

from ..cohorts import features

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
X, Y = features(100)
PLAIN = GradientBoostingSurvivalAnalysis(n_estimators=3, random_state=0)
SHORT = clone(PLAIN).set_params(n_iter_no_change=2)
STOPPING = clone(SHORT).set_params(n_estimators=60, validation_fraction=0.3)
COUNTS = np.arange(100) % 3 + 3
COPIES = np.repeat(np.arange(100), COUNTS)


def fitted(model, **options):
    return fit_copy(model, X, read_target(Y), Y, **options)


def test_copies_do_not_prolong_the_boosting():
    honest = clone(STOPPING).fit(X, Y)
    assert clone(STOPPING).fit(X[COPIES], Y[COPIES]).n_estimators_ == 60 > honest.n_estimators_
    assert_allclose(fitted(STOPPING, weight=np.full(100, 3.0)).predict(X), honest.predict(X))
    fixed = clone(PLAIN).set_params(n_estimators=honest.n_estimators_).fit(X[COPIES], Y[COPIES])
    for model, options in [
        (STOPPING, {"rows": COPIES}),
        (make_pipeline(SimpleImputer(), STOPPING), {"weight": COUNTS.astype(float)}),
    ]:
        assert_allclose(fitted(model, **options).predict(X), fixed.predict(X))
    assert STOPPING.n_iter_no_change == 2


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (SHORT, {"groups": np.arange(100) // 2}),
        (CauseSpecificModel(SHORT), {"rows": COPIES}),
        (CalibratedModel(SHORT, cv=2), {"rows": COPIES}),
        (GridSearchCV(PLAIN, {"n_iter_no_change": [None, 2]}, cv=2), {"rows": COPIES}),
    ],
    ids=["groups", "cause-specific", "calibrated", "searched"],
)
def test_a_leak_that_cannot_be_avoided_is_warned_of(model, options):
    with pytest.warns(ModelWarning, match="fall on both sides.* n_iter_no_change="):
        fitted(model, **options)
    fitted(model, groups=np.arange(100))


def test_the_bootstraps_leak_is_a_caveat():
    models = {"leaky": CauseSpecificModel(SHORT), "sound": SHORT}
    with pytest.warns(ModelWarning, match="^For “leaky”: In 2 of 2 bootstrap refits: Gradient"):
        compare_models(models, X, Y, scoring=ConcordanceScorer(), cv="bootstrap", n_resamples=2)


def test_any_part_with_a_validation_share_is_known_by_its_settings():
    def warn_of(part, n_rows=100):
        warn_of_own_validation(make_pipeline(part, CoxPHSurvivalAnalysis()), n_rows)

    stopping = MLPRegressor(early_stopping=True)
    for part in (MLPRegressor(), HistGradientBoostingRegressor(), PLAIN, FrozenEstimator(stopping)):
        warn_of(part)
    for part, n_rows in [(stopping, 100), (HistGradientBoostingRegressor(), 20_000)]:
        with pytest.warns(ModelWarning, match=f"{type(part).__name__} .* early_stopping="):
            warn_of(part, n_rows)
