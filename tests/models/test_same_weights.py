"""Whole-number weights are repeated rows, and a constant weight changes nothing; or we say so."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import has_fit_parameter
from sksurv import ensemble, linear_model, svm, tree
from sksurv.datasets import load_whas500

from sksurv_tdroc import (
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    ModelWarning,
    compare_models,
    cumulative_dynamic_auc,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import fit_copy

from .same_weights import COPIES, FRACTIONS, PLACES, WHOLE, X, Y, check_weights, output

Boosted = ensemble.GradientBoostingSurvivalAnalysis
Componentwise = ensemble.ComponentwiseGradientBoostingSurvivalAnalysis
Cox = linear_model.CoxPHSurvivalAnalysis
# The least sizes of leaves count rows, whatever their weights.
STUMP = {"max_depth": 1, "min_samples_leaf": 1, "min_samples_split": 2, "random_state": 0}
FEW = {"n_estimators": 4, "learning_rate": 0.5, "random_state": 0}
# Each with whether its library follows any weights, and how closely chance lets it.
MODELS = {
    "tree": (tree.SurvivalTree(**STUMP), True, 1e-6),
    "extra tree": (tree.ExtraSurvivalTree(**STUMP), True, 1e-6),
    "forest": (ensemble.RandomSurvivalForest(25, **STUMP), True, 0.25),
    "extra trees": (ensemble.ExtraSurvivalTrees(2, bootstrap=False, **STUMP), True, 1e-6),
    "boosted Cox": (Boosted(**FEW), False, 1e-6),
    "boosted squares": (Boosted(loss="squared", **FEW), True, 1e-6),
    "componentwise Cox": (Componentwise(**FEW), False, 1e-6),
    "componentwise squares": (Componentwise(loss="squared", **FEW), False, 1e-6),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_that_takes_weights(name):
    model, follows, tolerance = MODELS[name]
    check_weights(model, follows_fractions=follows, tolerance=tolerance)


def test_no_model_of_scikit_survival_is_missed():
    kinds = [getattr(m, name) for m in (ensemble, linear_model, svm, tree) for name in dir(m)]
    taking = {k for k in kinds if isinstance(k, type) and has_fit_parameter(k, "sample_weight")}
    # That one's weights are for pairs of rows, so it is fitted as if it took none.
    assert taking - {type(model) for model, *_ in MODELS.values()} == {svm.NaiveSurvivalSVM}


@pytest.mark.parametrize("place", list(PLACES)[1:])
def test_wherever_we_fit(place):
    check_weights(Componentwise(**FEW), place, follows_fractions=False)


def test_a_constant_weight_changes_no_result():
    model, five = Cox(alpha=20, ties="efron"), np.full(150, 5)
    plain, weighted = (CalibratedModel(model, cv=2).fit(X, Y, w) for w in (None, five))
    assert_allclose(output(weighted), output(plain))
    for censoring in (model, make_pipeline(model)):
        plain, weighted = (
            cumulative_dynamic_auc(Y, X["x"], 5, censoring=censoring, X=X, sample_weight=w).estimate
            for w in (None, five)
        )
        assert_allclose(weighted, plain)


def test_componentwise_boosting_on_whas500():
    covariates, y = load_whas500()
    model = Componentwise(loss="squared", n_estimators=30, learning_rate=0.5)
    covariates = StandardScaler().fit_transform(covariates[["age", "hr", "bmi"]])
    plain, weighted = (
        compare_models({"m": model}, covariates, y, scoring=ConcordanceScorer(), cv=2, **options)
        .scores["estimate"]
        .item()
        for options in ({"random_state": 0}, {"random_state": 0, "fit_weight": np.full(500, 5)})
    )
    assert weighted == pytest.approx(plain, rel=1e-12)
    assert plain > 0.7


@pytest.mark.filterwarnings("ignore:The scoring")
def test_a_searchs_other_losses_are_seen():
    search = GridSearchCV(Boosted(loss="squared", **FEW), {"loss": ["squared", "coxph"]}, cv=2)
    with pytest.warns(ModelWarning, match="risk sets"):
        fit_copy(search, X, read_target(Y), Y, weight=FRACTIONS)


def test_a_cause_specific_model_repeats_rows_under_either_name():
    expected = Cox().fit(X.iloc[COPIES], Y[COPIES]).coef_
    for name in ("sample_weight", "coxphsurvivalanalysis__sample_weight"):
        model = CauseSpecificModel(make_pipeline(Cox())).fit(X, Y, **{name: WHOLE})
        assert_allclose(model.estimators_[0][-1].coef_, expected)
    with sklearn.config_context(enable_metadata_routing=True):
        inner = make_pipeline(Boosted(**FEW).set_fit_request(sample_weight=True))
        with pytest.warns(ModelWarning, match="since metadata routing is enabled"):
            CauseSpecificModel(inner).fit(X, Y, sample_weight=WHOLE)


def test_options_by_row_are_repeated_with_their_rows():
    class WithOffset(Cox):
        def fit(self, X, y, offset):
            assert_allclose(offset, X["x"])
            return super().fit(X, y)

    offset = X["x"].to_numpy()
    CalibratedModel(WithOffset(), cv=2).fit(X, Y, sample_weight=WHOLE, offset=offset)


@pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
@pytest.mark.parametrize("wrapper", [CauseSpecificModel, CalibratedModel])
def test_our_wrappers_remember_what_their_fit_was_given(wrapper):
    model = wrapper(Boosted(n_estimators=1))
    weighted = clone(model).fit(X, Y, sample_weight=WHOLE)
    with pytest.warns(ModelWarning, match="without its sample_weight=, unless"):
        fit_copy(weighted, X, read_target(Y), Y)
    fit_copy(weighted, X, read_target(Y), Y, weight=WHOLE)
    with pytest.warns(ModelWarning, match="without its monitor="):
        fit_copy(model.fit(X, Y, monitor=lambda *_: False), X, read_target(Y), Y)
