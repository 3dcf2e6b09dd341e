"""The scorers, on scikit-survival's models and in scikit-learn's tools."""

import importlib
import inspect
import pickle
import warnings

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import UndefinedMetricWarning, UnsetMetadataPassedError
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import permutation_importance
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    LearningCurveDisplay,
    RandomizedSearchCV,
    cross_val_score,
    cross_validate,
    learning_curve,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import ensemble, linear_model, meta, svm, tree
from sksurv.linear_model import CoxPHSurvivalAnalysis, IPCRidge
from sksurv.metrics import as_concordance_index_ipcw_scorer

from sksurv_tdroc import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    SurvivalKFold,
    concordance_index_score,
    cumulative_dynamic_auc_score,
    make_target,
)

from ..cohorts import features
from ..rounding import assert_close

X, Y = features(200)
TIMES = [0.1, 0.4, 0.8]
WEIGHT = np.random.default_rng(0).uniform(0.2, 3, 200)
SCORERS = {
    "cumulative": CumulativeDynamicAUCScorer(TIMES),
    "competing": CompetingRiskAUCScorer(),
    "incident": IncidentDynamicAUCScorer(TIMES),
    "concordance": ConcordanceScorer(tau=1),
}
every_scorer = pytest.mark.parametrize("scorer", SCORERS.values(), ids=SCORERS)
COX = CoxPHSurvivalAnalysis().fit(X, Y)
CV = SurvivalKFold(3)


class Covariance(BaseEstimator):
    """A model that costs nothing to fit, for tests of the tools around it."""

    def __init__(self, alpha=0):
        self.alpha = alpha

    def fit(self, X, y):
        self.coef_ = X.T @ (y["time"].mean() - y["time"]) / (1 + self.alpha)
        return self

    def predict(self, X):
        return X @ self.coef_


QUICK = Covariance().fit(X, Y)


def concordance_of(model, X, y, **_):
    return ConcordanceScorer()(model, X, y)


def squared_error(model, X, y, **_):
    return np.sqrt(np.mean((model.predict(X) - y["time"])[y["event"]] ** 2))


RISKS = [(f"cox{k}", CoxPHSurvivalAnalysis(alpha=k)) for k in (0, 5, 20)]
TIME_MODELS = [(f"ridge{k}", IPCRidge(alpha=k)) for k in (1, 5, 20)]
MODELS = [
    CoxPHSurvivalAnalysis(),
    linear_model.CoxnetSurvivalAnalysis(n_alphas=10),
    IPCRidge(),
    tree.SurvivalTree(max_depth=3),
    tree.ExtraSurvivalTree(max_depth=4, max_features=None, random_state=0),
    ensemble.RandomSurvivalForest(5, random_state=0),
    ensemble.RandomSurvivalForest(5, low_memory=True, random_state=0),
    ensemble.ExtraSurvivalTrees(5, random_state=0),
    *(
        boosting(loss=loss, n_estimators=10, learning_rate=0.5, random_state=0)
        for boosting in (
            ensemble.GradientBoostingSurvivalAnalysis,
            ensemble.ComponentwiseGradientBoostingSurvivalAnalysis,
        )
        for loss in ("coxph", "squared", "ipcwls")
    ),
    *(
        machine(rank_ratio=ratio, max_iter=4, random_state=0)
        for machine in (svm.FastSurvivalSVM, svm.FastKernelSurvivalSVM)
        for ratio in (1.0, 0.5, 0.0)
    ),
    svm.HingeLossSurvivalSVM(pairs="next"),
    svm.MinlipSurvivalAnalysis(),
    svm.NaiveSurvivalSVM(random_state=0),
    meta.Stacking(CoxPHSurvivalAnalysis(alpha=1), TIME_MODELS[:1]),
    meta.Stacking(IPCRidge(), RISKS[:1]),
    meta.Stacking(meta.MeanEstimator(), TIME_MODELS),
    meta.EnsembleSelection(RISKS, scorer=concordance_of, n_estimators=2, cv=2),
    meta.EnsembleSelection(TIME_MODELS, scorer=concordance_of, n_estimators=2, cv=2),
    meta.EnsembleSelectionRegressor(
        TIME_MODELS, scorer=squared_error, n_estimators=2, min_score=1e-3, cv=2
    ),
]


def test_the_list_of_models_is_complete():
    exported = {
        member
        for name in ("ensemble", "linear_model", "meta", "svm", "tree")
        for _, member in inspect.getmembers(
            importlib.import_module(f"sksurv.{name}"), inspect.isclass
        )
        if issubclass(member, BaseEstimator)
    }
    assert exported - {type(model) for model in MODELS} == {meta.MeanEstimator}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.slow
def test_every_model_scores_above_chance_bare_and_wrapped(model):
    y = make_target(1 + 100 * Y["time"], Y["event"])  # IPCW boosting refuses times below 1
    search = GridSearchCV(
        make_pipeline(StandardScaler(), model),
        {},
        scoring=ConcordanceScorer(),
        cv=[next(CV.split(X[:100], y[:100]))],
        error_score="raise",
    ).fit(X[:100], y[:100])
    pipeline = search.best_estimator_
    for wrapped, rows in [(search, X), (pipeline, X), (pipeline[-1], pipeline[0].transform(X))]:
        for scorer in SCORERS.values():
            assert type(scorer)()(wrapped, rows[100:], y[100:]) > 0.55


@pytest.mark.filterwarnings("ignore:.*far below 0.5")
def test_a_model_of_time_equals_its_negated_prediction():
    pipeline = make_pipeline(StandardScaler(), IPCRidge())
    search = GridSearchCV(pipeline, {"ipcridge__alpha": [1, 2]}, scoring=ConcordanceScorer()).fit(
        X, Y
    )
    others = [
        FrozenEstimator(search),
        make_pipeline(search),
        as_concordance_index_ipcw_scorer(IPCRidge()).fit(X, Y),
    ]
    for model in (search, *others):
        expected = concordance_index_score(Y, -model.predict(X))
        assert expected > 0.5
        assert_close(ConcordanceScorer()(model, X, Y), expected)
        assert_close(ConcordanceScorer(higher_is_risk=False)(model, X, Y), expected)
        assert_allclose(ConcordanceScorer(higher_is_risk=True)(model, X, Y), 1 - expected)


@pytest.mark.parametrize(
    "method", ["predict_survival_function", "predict_cumulative_hazard_function"]
)
def test_curves_are_reached_through_a_search_and_a_pipeline(method):
    forest = make_pipeline(StandardScaler(), ensemble.RandomSurvivalForest(5, random_state=0))
    search = GridSearchCV(forest, {}, scoring=ConcordanceScorer(), cv=2).fit(X, Y)
    values = np.array([curve(TIMES) for curve in getattr(search.best_estimator_, method)(X)])
    expected = cumulative_dynamic_auc_score(
        Y, 1 - values if "survival" in method else values, TIMES
    )
    assert_close(CumulativeDynamicAUCScorer(TIMES, response_method=method)(search, X, Y), expected)


def test_a_curve_before_its_first_step_and_after_its_last():
    middle = (Y["time"] > 0.2) & (Y["time"] < 0.7)
    model = CoxPHSurvivalAnalysis().fit(X[middle], Y[middle])
    scorer = CumulativeDynamicAUCScorer([0.1, 2], response_method="predict_survival_function")
    last = model.predict_survival_function(X, return_array=True)[:, -1]
    assert_allclose(
        scorer.evaluate(model, X, Y).estimate, [0.5, cumulative_dynamic_auc_score(Y, 1 - last, 2)]
    )


@every_scorer
def test_a_model_with_only_a_survival_function(scorer):
    class Curves:
        predict_survival_function = COX.predict_survival_function

    assert_allclose(scorer(Curves(), X, Y), scorer(COX, X, Y), atol=1e-3)


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        (linear_model.CoxnetSurvivalAnalysis(), "fit_baseline_model=True"),
        (ensemble.RandomSurvivalForest(2, low_memory=True), "low_memory=False"),
    ],
)
def test_models_that_only_seem_to_have_curves(model, setting):
    scorer = CumulativeDynamicAUCScorer(response_method="predict_survival_function")
    with pytest.raises(ValueError, match=setting):
        scorer(model.fit(X, Y), X, Y)


def test_a_callable_gets_the_horizons():
    scorer = CumulativeDynamicAUCScorer(
        response_method=lambda model, X, times: np.outer(model.predict(X), times)
    )
    assert_allclose(scorer(COX, X, Y), CumulativeDynamicAUCScorer()(COX, X, Y))


@every_scorer
def test_pickle_clone_and_print(scorer):
    stored = pickle.dumps(clone(scorer).set_score_request(sample_weight=True))
    assert b"sksurv_tdroc._" not in stored
    assert b"sklearn" not in stored
    copy = clone(pickle.loads(stored))
    assert_close(copy(COX, X, Y), scorer(COX, X, Y))
    assert copy.get_metadata_routing().score.requests == {"sample_weight": True}
    assert repr(eval(repr(scorer))) == repr(scorer)
    metric_options = set(inspect.signature(type(scorer)._metric).parameters)
    assert metric_options - set(scorer.get_params()) <= {"y_true", "y_score", "X", "sample_weight"}


def by_hand(scorer, model, weight=None):
    fitted = [
        (
            clone(model).fit(
                X[train], Y[train], **({} if weight is None else {"sample_weight": weight[train]})
            ),
            test,
        )
        for train, test in CV.split(X, Y)
    ]
    return [
        scorer(m, X[test], Y[test], None if weight is None else weight[test]) for m, test in fitted
    ]


@every_scorer
@pytest.mark.slow
def test_alone_in_scikit_learns_tools(scorer):
    shared = {"scoring": scorer, "cv": CV}
    assert_allclose(cross_val_score(COX, X, Y, n_jobs=2, **shared), by_hand(scorer, COX))
    expected = by_hand(scorer, QUICK)
    assert_allclose(
        GridSearchCV(QUICK, {"alpha": [0]}, **shared).fit(X, Y).best_score_, np.mean(expected)
    )
    assert (
        RandomizedSearchCV(QUICK, {"alpha": [0, 1]}, n_iter=2, **shared).fit(X, Y).best_score_ > 0.7
    )
    assert learning_curve(QUICK, X, Y, train_sizes=[0.5, 1.0], **shared)[2].min() > 0.6
    display = LearningCurveDisplay.from_estimator(QUICK, X, Y, train_sizes=[0.5, 1.0], **shared)
    assert display.ax_.get_ylabel().lower() == scorer.__name__.replace("_", " ")
    importance = permutation_importance(QUICK, X, Y, scoring=scorer, sample_weight=WEIGHT)
    assert importance.importances_mean.argmax() == 0
    selector = SequentialFeatureSelector(QUICK, n_features_to_select=1, **shared).fit(X, Y)
    assert selector.get_support().tolist() == [True, False, False]


def test_in_a_dict():
    shared = {"scoring": SCORERS, "cv": CV, "n_jobs": 2}
    validated = cross_validate(COX, X, Y, **shared)
    searched = RandomizedSearchCV(COX, {"alpha": [0]}, n_iter=1, refit="incident", **shared).fit(
        X, Y
    )
    importance = permutation_importance(COX, X, Y, scoring=SCORERS, n_jobs=2, sample_weight=WEIGHT)
    for name, scorer in SCORERS.items():
        expected = by_hand(scorer, COX)
        assert_allclose(validated[f"test_{name}"], expected)
        assert_allclose(searched.cv_results_[f"mean_test_{name}"], np.mean(expected))
        assert importance[name].importances_mean.argmax() == 0


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("alone", [False, True])
def test_sample_weight_reaches_the_scorers(routing, alone):
    model, scorers = tree.SurvivalTree(max_depth=2), {k: clone(s) for k, s in SCORERS.items()}
    with sklearn.config_context(enable_metadata_routing=routing):
        if routing:
            model.set_fit_request(sample_weight=True)
            with pytest.raises(UnsetMetadataPassedError):
                cross_validate(model, X, Y, scoring=scorers, params={"sample_weight": WEIGHT})
            scorers = {k: s.set_score_request(sample_weight=True) for k, s in scorers.items()}
        scoring = scorers["incident"] if alone else scorers
        search = clone(GridSearchCV(model, {}, scoring=scoring, cv=CV, refit=False, n_jobs=2))
        results = search.fit(X, Y, sample_weight=WEIGHT).cv_results_
    for key, name in ({"score": "incident"} if alone else {k: k for k in SCORERS}).items():
        assert_allclose(results[f"mean_test_{key}"], np.mean(by_hand(SCORERS[name], model, WEIGHT)))


@pytest.mark.parametrize(
    "scorer", [CumulativeDynamicAUCScorer, CompetingRiskAUCScorer, IncidentDynamicAUCScorer]
)
def test_a_fold_that_misses_a_horizon_or_outlasts_training(scorer):
    with pytest.warns(UndefinedMetricWarning) as caught:
        scores = cross_val_score(COX, X, Y, scoring=scorer([0.5, 99]))
    assert caught[0].filename == __file__
    assert_allclose(scores, cross_val_score(COX, X, Y, scoring=scorer(0.5)))
    if scorer is not IncidentDynamicAUCScorer:
        short = make_target(np.minimum(Y["time"], 0.6), Y["event"] & (Y["time"] < 0.6))
        assert scorer(censoring=short)(COX, X, Y) > 0.7
        with pytest.warns(UndefinedMetricWarning, match="not including, 0.6"):
            assert scorer(TIMES, censoring=short)(COX, X, Y) > 0.7


@every_scorer
@pytest.mark.parametrize("cv", [5, SurvivalKFold(5)], ids=str)
def test_halving_search_completes_or_names_the_setting(scorer, cv):
    search = HalvingGridSearchCV(
        QUICK,
        {"alpha": [0, 1, 2]},
        scoring=scorer,
        cv=cv,
        min_resources="smallest",
        random_state=0,
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        search.fit(X, Y)
    failures = [str(w.message) for w in caught if "Scoring failed" in str(w.message)]
    assert failures
    assert all("raise min_resources" in message for message in failures)
    with warnings.catch_warnings(action="ignore", category=UndefinedMetricWarning):
        search.set_params(min_resources=66, error_score="raise").fit(X, Y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_a_halving_search_with_its_defaults_is_stopped_with_the_setting_to_change():
    grid, scorer = {"alpha": np.arange(81)}, CumulativeDynamicAUCScorer()
    search = HalvingGridSearchCV(QUICK, grid, scoring=scorer, error_score="raise", random_state=0)
    with pytest.raises(ValueError, match=r"raise min_resources until .* drops candidates blindly"):
        search.fit(X, Y)


def test_a_tau_that_cuts_nothing_changes_nothing():
    forest = ensemble.RandomSurvivalForest(5, random_state=0).fit(X, Y)
    scorers = [
        ConcordanceScorer(tau=tau, response_method="predict_survival_function")
        for tau in (None, 99)
    ]
    assert_close(scorers[0](forest, X, Y), scorers[1](forest, X, Y))
    assert scorers[0](forest, X, Y) > 0.7
