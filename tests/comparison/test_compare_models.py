"""compare_models and its report."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import FitFailedWarning, UndefinedMetricWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RepeatedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis, IPCRidge
from sksurv.svm import FastKernelSurvivalSVM
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CauseSpecificModel,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    SurvivalKFold,
    compare_auc,
    compare_models,
    concordance_index,
    cumulative_dynamic_auc,
    make_target,
)

from ..cohorts import features, simulate_visits
from ..rounding import assert_close

X, Y = features(240)
INDEX = X[:, 0] + X[:, 1]
COX, TIMES = CoxPHSurvivalAnalysis(), [0.2, 0.7]
SCORING = {"auc": CumulativeDynamicAUCScorer(TIMES), "c": ConcordanceScorer()}


class Counted(CoxPHSurvivalAnalysis):
    fits = 0

    def fit(self, X, y):
        Counted.fits += 1
        return super().fit(X, y)


class Fragile(CoxPHSurvivalAnalysis):
    def fit(self, X_train, y):
        if X[100, 0] not in X_train[:, 0]:
            raise RuntimeError("<b>singular</b>")
        return super().fit(X_train, y)


@pytest.mark.parametrize("cv", [4, RepeatedKFold(n_splits=3, n_repeats=2, random_state=0)], ids=str)
def test_estimates_equal_cross_val_score(cv):
    search = GridSearchCV(COX, {"alpha": [0, 100]}, scoring=ConcordanceScorer(), cv=2)
    models = {"cox": COX, "ridge": IPCRidge(), "nested": search}
    report = compare_models(models, X, Y, scoring=SCORING, cv=cv)
    assert len(report.scores) == 6
    for row in report.scores.itertuples():
        folds = SurvivalKFold(4) if cv == 4 else cv
        expected = cross_val_score(models[row.model], X, Y, scoring=SCORING[row.metric], cv=folds)
        assert_allclose(row.estimate, expected.mean())
    common = ["metric", "model", "estimate", "standard_error", "low", "high"]
    assert list(report.scores) == common
    assert list(report.differences) == [*common, "reference", "pvalue", "adjusted_pvalue"]


@pytest.mark.slow
def test_each_model_is_fitted_once_per_fold_and_n_jobs_changes_nothing():
    Counted.fits = 0
    serial = compare_models({"cox": Counted(), "index": INDEX}, X, Y, cv=3)
    assert Counted.fits == 3
    parallel = compare_models({"cox": COX, "index": INDEX}, X, Y, cv=3, n_jobs=2)
    pd.testing.assert_frame_equal(serial.differences, parallel.differences)
    assert (
        serial.curves["time"].unique().tolist() == cumulative_dynamic_auc(Y, INDEX).times.tolist()
    )


def test_prefit_equals_compare_auc():
    model, weight = CoxPHSurvivalAnalysis().fit(*features(100, 5)), np.linspace(1, 2, 240)
    report = compare_models(
        {"cox": model, "index": INDEX},
        X,
        Y,
        scoring=SCORING["auc"],
        cv="prefit",
        reference="index",
        sample_weight=weight,
        confidence_level=0.9,
    )
    test = compare_auc(
        *(
            cumulative_dynamic_auc(Y, s, TIMES, sample_weight=weight)
            for s in (model.predict(X), INDEX)
        )
    )
    columns = ["estimate", "standard_error", "low", "high", "pvalue"]
    assert_allclose(report.differences[columns], test.mean().to_frame(0.9)[columns])
    assert_allclose(report.curve_differences[columns], test.to_frame(0.9)[columns])


@pytest.mark.parametrize(
    ("repeats", "correction", "factor"),
    [
        (1, "nadeau_bengio", 1 / 4 + 1 / 3),
        (3, "nadeau_bengio", 1 / 12 + 1 / 3),
        (1, None, 1 / 4),
        (3, None, 1 / 4),
    ],
)
def test_asymptotic_variance_of_the_difference(repeats, correction, factor):
    cv = SurvivalKFold(4, shuffle=True, random_state=0, n_repeats=repeats)
    report = compare_models(
        {"a": X[:, 0], "b": INDEX},
        None,
        Y,
        scoring=SCORING["c"],
        cv=cv,
        correction=correction,
        asymptotic=True,
    )
    folds = [
        compare_auc(concordance_index(Y[t], INDEX[t]), concordance_index(Y[t], X[t, 0]))
        for _, t in cv.split(X, Y)
    ]
    variance = factor * np.mean([fold.standard_error**2 for fold in folds])
    assert_allclose(report.differences["standard_error"], np.sqrt(variance))


def test_holms_adjustment():
    models = {"a": X[:, 0], "same": X[:, 0], "near": X[:, 0] + 0.3 * X[:, 1], "far": INDEX}
    found = compare_models(models, None, Y, scoring=SCORING["c"]).differences
    assert found["pvalue"].is_monotonic_decreasing
    assert_allclose(found["adjusted_pvalue"], (found["pvalue"] * [1, 2, 3]).clip(upper=1))
    assert found["pvalue"][0] == 1


def test_methods_without_analytic_errors_are_bootstrapped_in_pairs():
    models = {"a": X[:, 0], "same": 2 * X[:, 0], "b": INDEX}
    scoring = {"ipcw": SCORING["auc"], "km": CumulativeDynamicAUCScorer(TIMES, method="km")}
    report = compare_models(models, None, Y, scoring=scoring, cv=2)
    errors = report.differences.set_index(["metric", "model"])["standard_error"]
    assert_close(errors["km", "same"], 0)
    assert_allclose(errors["km", "b"], errors["ipcw", "b"], rtol=0.2)
    assert "200 bootstrap resamples" in report.methods


@pytest.mark.parametrize("reference", ["cox", "fragile"])
def test_a_failure_is_reported_and_the_rest_kept(reference):
    models = {"cox": COX, "fragile": Fragile(), "index": INDEX}
    with pytest.warns(FitFailedWarning, match="'fragile' failed on fold 1 with RuntimeError"):
        report = compare_models(models, X, Y, cv=KFold(3), reference=reference, scoring=SCORING)
    assert set(report.scores["model"]) == {"cox", "index"}
    assert set(report.differences["model"]) == ({"index"} if reference == "cox" else set())
    assert set(report.failures["fold"]) == {1}
    assert "<b>singular</b>" in str(report)
    assert "&lt;b&gt;singular" in report.to_html()
    with pytest.raises(ValueError, match=r"No model.*singular"):
        compare_models({"fragile": Fragile()}, X, Y)


def test_horizons_that_a_fold_misses_are_reported():
    late = np.sort(Y["time"])[-2:].mean()
    with pytest.warns(UndefinedMetricWarning):
        report = compare_models(
            {"a": X[:, 0], "b": INDEX},
            None,
            Y,
            scoring=CumulativeDynamicAUCScorer([0.5, late, 99]),
            cv=5,
        )
    assert report.curves["n_folds"].tolist() == [5, 1, 0] * 2
    text = " ".join(str(report).split())
    assert f"times {late:.6g} a metric is undefined in some folds" in text
    assert "times 99 a metric is undefined," in text
    assert "undefined" in report.to_html()


def test_default_scoring_fits_the_target():
    X2, y2 = features(200, causes=2)
    report = compare_models({"cox": CauseSpecificModel(COX, cause=2)}, X2, y2, cv=2)
    assert report.scores["metric"].tolist() == ["concordance_cause_2", "competing_risk_auc_cause_2"]
    assert report.cohort["Events of cause 2"] == str((y2["event"] == 2).sum())
    y, score = simulate_visits(150)
    report = compare_models({"marker": score}, None, y, cv=2)
    assert report.scores["metric"].tolist() == ["concordance", "incident_dynamic_auc"]
    assert (report.cohort["Subjects"], report.cohort["Censored"]) == (
        "150",
        str(150 - y["event"].sum()),
    )
    with pytest.raises(ValueError, match="both the training and the test"):
        compare_models({"marker": score}, None, y, cv=KFold(3, shuffle=True, random_state=0))


def test_subjects_groups_frames_and_kernels():
    y, groups = make_target(Y["time"], Y["event"], subject=np.arange(240)), np.arange(240) % 6
    options = {"scoring": SCORING["c"], "cv": GroupKFold(3), "groups": groups}
    report = compare_models({"cox": Counted()}, pd.DataFrame(X), pd.DataFrame(y), **options)
    assert_allclose(report.scores["estimate"], cross_val_score(COX, X, Y, **options).mean())
    machine = FastKernelSurvivalSVM(kernel="precomputed", random_state=0)
    report = compare_models({"svm": machine}, pd.DataFrame(X @ X.T), Y, **options)
    assert_allclose(
        report.scores["estimate"], cross_val_score(machine, X @ X.T, Y, **options).mean()
    )


def test_the_methods_paragraph_follows_the_options():
    X2, y2 = features(200, causes=2)
    scoring = {
        "a": CompetingRiskAUCScorer(0.8, cause=2, controls="event_free", landmark=0.1),
        "b": IncidentDynamicAUCScorer(TIMES, cause=1, bandwidth=0.3),
        "c": ConcordanceScorer(cause=1, tau=1, weighting="pairs", controls="non_cases"),
    }
    report = compare_models({"x": X2[:, 0]}, None, y2, scoring=scoring, cv=2, correction=None)
    for part in (
        "cause 2 at time 0.8",
        "event-free",
        "landmark time 0.1",
        "bandwidth of 0.3",
        "Harrell",
        "Wolbers",
    ):
        assert part in report.methods
    for part in ("Nadeau", "Uno", "Holm", "bootstrap"):
        assert part not in report.methods + "".join(report.references)
    assert len(report.references) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": [COX]}, "must be a dict"),
        ({"models": {"short": INDEX[:9]}}, r"\(9,\).*\(240,\)"),
        ({"scoring": "roc_auc"}, "this package's scorers"),
        ({"reference": "other"}, "not among the models: 'cox'"),
        ({"correction": "holm"}, "correction must be"),
        ({"cv": "loo"}, "'prefit'"),
        ({"X": None}, "X is None"),
        ({"models": {"a": INDEX}, "scoring": ConcordanceScorer(higher_is_risk=False)}, "Negate"),
        ({"y": make_target(Y["time"], Y["event"] + 1)}, "censored=1"),
    ],
)
def test_errors(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_models(**{"models": {"cox": COX}, "X": X, "y": Y, **options})


@pytest.mark.parametrize("in_pipeline", [False, True])
def test_a_nested_search_keeps_subjects_together(in_pipeline):
    # With a subject's twin in the inner training fold, the tree that memorises would win.
    time = np.outer(Y["time"], [1, 1.1]).ravel()
    y = make_target(time, Y["event"].repeat(2), subject=np.arange(240).repeat(2))
    tree = SurvivalTree(max_depth=3, min_samples_leaf=1, min_samples_split=2, random_state=0)
    search = GridSearchCV(tree, {"max_depth": [3, None]}, scoring=SCORING["c"], cv=SurvivalKFold(3))
    models = {"pruned": tree, "search": make_pipeline(search) if in_pipeline else search}
    report = compare_models(models, X.repeat(2, axis=0), y, scoring=SCORING["c"], cv=2)
    assert_close(report.differences["estimate"][0], 0)
