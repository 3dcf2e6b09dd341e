"""compare_candidates against the search itself, and against compare_models on the same folds."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import loguniform
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    RandomizedSearchCV,
    ShuffleSplit,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastKernelSurvivalSVM

from sksurv_tdroc import (
    BrierScorer,
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    ModelWarning,
    SimplestWithin,
    SurvivalKFold,
    compare_candidates,
    compare_models,
)

from ..cohorts import features, simulate_visits
from ..rounding import assert_close
from .searches import Linear, X, Y, search_of

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
WEIGHT = np.random.default_rng(0).lognormal(sigma=0.5, size=150)
FAMILY, CENTRE = np.arange(150) // 3, np.arange(150) % 4
SCORERS = {
    "concordance": ConcordanceScorer(tau=1),
    "concordance after a landmark": ConcordanceScorer(tau=1, landmark=0.1),
    "one horizon": CumulativeDynamicAUCScorer(0.5),
    "horizons": CumulativeDynamicAUCScorer([0.3, 0.6, 1]),
    "censoring model": CumulativeDynamicAUCScorer(0.5, censoring=CoxPHSurvivalAnalysis(alpha=1)),
    "incident": IncidentDynamicAUCScorer([0.3, 0.6]),
    "brier": BrierScorer([0.3, 0.6]),
    "skill": BrierScorer(0.5, scaled=True),
    "resampled": CumulativeDynamicAUCScorer(0.5, method="km"),
}


def assert_same_as_search(search, X=X, y=Y, sign=1, **options):
    result = compare_candidates(search, X, y, **options)
    assert not hasattr(search, "cv_results_")
    search.fit(X, y, **options)
    assert_close(sign * result.to_frame()["estimate"], search.cv_results_["mean_test_score"])
    assert_close(sign * result.apparent, search.best_score_)
    assert result.best_index == search.best_index_
    assert result.best_params == search.best_params_


def assert_same_as_report(search, X=X, y=Y, **options):
    """With two candidates, no limit needs an allowance for picking among rivals."""
    result = compare_candidates(search, X, y, **options)
    frame, best = result.to_frame(), result.best_index
    models = {k: clone(search.estimator).set_params(**frame["params"][k]) for k in (0, 1)}
    options |= {"fit_weight": options.get("sample_weight"), "reference": best}
    report = compare_models(models, X, y, scoring=search.scoring, cv=search.cv, **options)
    for column in ("estimate", "standard_error"):
        assert_close(frame[column], report.scores[column])
    difference = report.differences.iloc[0][["estimate", "low", "high"]].to_numpy(float)
    if not search.scoring.lower_is_better:
        difference = -difference[[0, 2, 1]]
    assert_close(frame.loc[1 - best, ["gap", "gap_low", "gap_high"]].to_numpy(float), difference)
    outer = "low" if search.scoring.lower_is_better else "high"
    assert_close(getattr(result.confidence_interval(), outer), report.scores[outer][best])


@pytest.mark.parametrize("name", SCORERS)
@pytest.mark.slow
def test_every_kind_of_scorer(name):
    search = search_of([(1, 2), (0, 1)], scoring=SCORERS[name], cv=SurvivalKFold(3))
    assert_same_as_report(search)
    assert_same_as_search(search, sign=-1 if name == "brier" else 1)


@pytest.mark.parametrize(
    ("cv", "options"),
    [
        (SurvivalKFold(3, shuffle=True, random_state=0, n_repeats=2), {}),
        (ShuffleSplit(4, test_size=0.3, random_state=0), {}),
        (ShuffleSplit(1, test_size=0.3, random_state=0), {}),
        (SurvivalKFold(3), {"groups": FAMILY}),
        (SurvivalKFold(3), {"sample_weight": WEIGHT}),
        (SurvivalKFold(3), {"groups": FAMILY, "sample_weight": WEIGHT * (WEIGHT > 0.6)}),
        (LeaveOneGroupOut(), {"groups": CENTRE}),
    ],
    ids=["repeated", "overlapping", "hold-out", "groups", "weights", "both", "a group a fold"],
)
def test_every_kind_of_split(cv, options):
    search = search_of([(0, 1), (0, 2)], cv=cv)
    # A report leaves rows without weight out of its fits, which changes this model's ranks.
    positive = {"sample_weight": WEIGHT} if "sample_weight" in options else {}
    assert_same_as_report(search, **options | positive)
    assert_same_as_search(search, **options)


def test_start_stop_rows_and_competing_risks():
    y, score = simulate_visits(120)
    visits = np.column_stack([score, np.random.default_rng(0).normal(size=(len(y), 2))])
    for check in (assert_same_as_report, assert_same_as_search):
        check(search_of([(0, 1), (0, 2)]), visits, y)
        model, scorer = CauseSpecificModel(CoxPHSurvivalAnalysis()), CompetingRiskAUCScorer(0.5)
        grid = {"estimator__alpha": [0.1, 100]}
        search = GridSearchCV(model, grid, scoring=scorer, cv=SurvivalKFold(2))
        check(search, *features(120, causes=2))


def test_default_horizons_and_folds_are_the_searchs():
    assert_same_as_search(search_of(scoring=CumulativeDynamicAUCScorer(), cv=None))


def test_a_random_search_around_a_pipeline_of_a_frame():
    search = RandomizedSearchCV(
        make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis()),
        {"coxphsurvivalanalysis__alpha": loguniform(0.1, 1000)},
        n_iter=3,
        scoring=BrierScorer(0.5),
        cv=SurvivalKFold(2, shuffle=True, random_state=np.random.RandomState(0)),
        random_state=np.random.RandomState(0),
    )
    assert_same_as_search(search, pd.DataFrame(X, np.arange(150)[::-1], list("abc")), sign=-1)


def test_candidates_that_are_models_and_a_kernel():
    grid = {"model": [Linear((1,)), CoxPHSurvivalAnalysis()]}
    options = {"scoring": ConcordanceScorer(tau=1), "cv": 2}
    assert_same_as_search(GridSearchCV(Pipeline([("model", Linear())]), grid, **options))
    assert not any(hasattr(model, "coef_") for model in grid["model"])
    svm = FastKernelSurvivalSVM(kernel="precomputed", random_state=0)
    assert_same_as_search(GridSearchCV(svm, {"alpha": [0.01, 1]}, **options), X @ X.T)


def test_a_fitted_search_keeps_its_candidates_and_says_if_its_scores_are_not_found_again():
    options = {"scoring": BrierScorer(0.5), "cv": SurvivalKFold(2)}
    search = RandomizedSearchCV(Linear(), {"alpha": loguniform(1, 99)}, n_iter=3, **options)
    result = compare_candidates(search.fit(X, Y), X, Y)
    assert result.to_frame()["params"].tolist() == search.cv_results_["params"]
    with pytest.warns(ModelWarning, match="not those that the fitted search stored"):
        compare_candidates(search, X, Y, sample_weight=WEIGHT)


@pytest.mark.parametrize(("for_fit", "for_score"), [(True, False), (False, True), (True, True)])
def test_routed_weights_go_where_they_are_requested(for_fit, for_score):
    with config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=for_fit)
        model = make_pipeline(scaler, Linear((0, 1, 2)).set_fit_request(sample_weight=for_fit))
        scorer = BrierScorer(0.5).set_score_request(sample_weight=for_score)
        search = GridSearchCV(model, {"linear__alpha": [1, 50]}, scoring=scorer, cv=2)
        assert_same_as_search(search, sign=-1, sample_weight=WEIGHT)


def test_weights_that_a_model_ignores_or_does_not_take():
    options = {"scoring": ConcordanceScorer(tau=1), "cv": SurvivalKFold(2)}
    booster = GradientBoostingSurvivalAnalysis(n_estimators=3, random_state=0)
    whole = np.arange(150) % 3 + 1
    search = GridSearchCV(booster, {"max_depth": [1, 2]}, **options)
    with pytest.warns(ModelWarning, match="leaves the weights out.* as they do in the search"):
        assert_same_as_search(search, sample_weight=whole)
    cox = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [1, 100]}, **options)
    assert_same_as_report(cox, sample_weight=whole)
    with pytest.raises(ValueError, match=r"Every candidate failed.* takes no sample_weight"):
        compare_candidates(cox, X, Y, sample_weight=WEIGHT)


def test_the_simplest_good_candidate_is_the_searchs():
    grid, options = {"alpha": [1, 5, 10, 5000]}, {"scoring": BrierScorer(0.5), "cv": 4}
    search = GridSearchCV(Linear(), grid, refit=SimplestWithin("alpha"), **options).fit(X, Y)
    result, means = compare_candidates(search, X, Y), -search.cv_results_["mean_test_score"]
    assert result.best_index == search.best_index_ != means.argmin()
    assert_close(result.apparent, means[search.best_index_])
    assert_close(result.to_frame()["gap"], means - means.min())
    assert result.estimate >= result.apparent
