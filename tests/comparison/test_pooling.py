"""Errors, intervals and tests over folds: small folds, groups, and models that are not fitted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student
from scipy.stats import ttest_1samp
from sklearn.base import BaseEstimator
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import KFold, LeaveOneGroupOut
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    DirectionWarning,
    SurvivalKFold,
    compare_auc,
    compare_models,
    concordance_index,
    cumulative_dynamic_auc,
    make_target,
)

from ..cohorts import features, simulate
from ..rounding import assert_close

X, Y = features(240)
READY = {"a": X[:, 0], "b": X[:, 0] + X[:, 1]}
HARRELL, AUC = ConcordanceScorer(weighting="pairs"), CumulativeDynamicAUCScorer(0.3)
COLUMNS = ["estimate", "standard_error", "low", "high", "pvalue"]


class Column(BaseEstimator):
    calls = 0

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        Column.calls += 1
        return X[:, 0] + X[:, 1]


def on_fold(test):
    return compare_auc(*(cumulative_dynamic_auc(Y[test], READY[m][test], 0.3) for m in "ba"))


@pytest.mark.parametrize(
    ("repeats", "trained", "within", "between"),
    [(1, 0, 1 / 4, 1 / 4), (3, 0, 1 / 4, 1 / 4), (1, 1, 1 / 2, 7 / 12), (3, 1, 7 / 18, 5 / 12)],
)
def test_variance_sees_the_spread_and_any_training(repeats, trained, within, between):
    cv = SurvivalKFold(4, shuffle=True, random_state=0, n_repeats=repeats)
    models = {"a": READY["a"], "b": READY["b"], "fitted": Column()}
    report = compare_models(models, X, Y, scoring=AUC, cv=cv, correction="nadeau_bengio")
    row = report.differences.iloc[trained]
    folds = [on_fold(test) for _, test in cv.split(X, Y)]
    estimate, error, m = (
        np.ravel([getattr(fold, name) for fold in folds])
        for name in ("estimate", "standard_error", "effective_size")
    )
    spread = (estimate - estimate.mean()) ** 2 * len(folds) / (len(folds) - 1)
    expected = np.sqrt(np.mean(within * error**2 + between * spread / m))
    assert_allclose(row.standard_error, expected)
    freedom = 4 / np.mean(1 / m) - 1
    assert_allclose(row.pvalue, 2 * student.sf(abs(row.estimate) / expected, freedom), rtol=1e-5)


@pytest.mark.parametrize("n_centres", [2, 3, 6])
@pytest.mark.parametrize("method", ["ipcw", "nne"])
def test_leaving_one_centre_out_is_the_t_test_on_the_centres(n_centres, method):
    centre, scorer = np.arange(240) % n_centres, CumulativeDynamicAUCScorer(0.3, method=method)
    report = compare_models(READY, None, Y, scoring=scorer, cv=LeaveOneGroupOut(), groups=centre)
    a, b = (
        np.array(
            [
                scorer.evaluate_scores(s[centre == k], None, Y[centre == k]).estimate[0]
                for k in range(n_centres)
            ]
        )
        for s in READY.values()
    )
    test = ttest_1samp(b - a, 0)
    found = report.differences.loc[0, ["pvalue", "low", "high"]].to_numpy(float)
    assert_allclose(found, [test.pvalue, *test.confidence_interval()])


@pytest.mark.parametrize("cv", ["prefit", 4])
def test_groups_cluster_the_errors_as_subjects_do(cv):
    family = np.arange(240) // 4
    y = make_target(Y["time"], Y["event"], subject=family)
    by_group = compare_models(READY, None, Y, scoring=AUC, cv=cv, groups=family)
    by_subject = compare_models(READY, None, y, scoring=AUC, cv=cv)
    pd.testing.assert_frame_equal(by_group.differences, by_subject.differences)
    assert "clustered by 60 groups" in by_group.methods


def test_copies_in_one_group_add_no_certainty():
    copies = {name: score.repeat(3) for name, score in READY.items()}
    report = compare_models(copies, None, Y.repeat(3), scoring=AUC, groups=np.arange(720) // 3)
    assert_allclose(report.differences[COLUMNS], on_fold(np.arange(240)).to_frame()[COLUMNS])


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_splits_may_not_cut_a_group():
    for cv in (KFold(3), list(KFold(3).split(X))):
        with pytest.raises(ValueError, match="one group are in both"):
            compare_models(READY, None, Y, cv=cv, groups=np.arange(240) % 7)
    with pytest.raises(ValueError, match="same group"):
        compare_models(READY, None, Y, groups=np.zeros(240))


def test_models_that_are_not_fitted_are_not_split():
    frozen = FrozenEstimator(CoxPHSurvivalAnalysis().fit(*features(100, 5)))
    report = compare_models({"a": READY["a"], "frozen": frozen}, X, Y, scoring=HARRELL)
    test = compare_auc(
        *(concordance_index(Y, s, weighting="pairs") for s in (frozen.predict(X), READY["a"]))
    )
    assert_allclose(report.differences[COLUMNS], test.to_frame()[COLUMNS])
    assert report.n_splits == 1
    assert "not refitted, but used as they were given: frozen." in report.methods
    assert "cross-validation" not in report.methods

    mixed = compare_models({"fitted": Column(), "frozen": frozen}, X, Y, scoring=HARRELL)
    ready = compare_models({"frozen": frozen.predict(X)}, X, Y, scoring=HARRELL, cv=5)
    assert_allclose(mixed.scores["standard_error"][1], ready.scores["standard_error"])
    assert "not refitted, but used as they were given: frozen." in mixed.methods
    assert (
        compare_models({"fitted": Column()}, X, Y, scoring=AUC, groups=np.arange(240) % 3).n_splits
        == 3
    )


@pytest.mark.parametrize(("correction", "calls"), [("nadeau_bengio", 5), ("adaptive", 10)])
def test_a_model_predicts_once_for_each_fold_that_it_scores(correction, calls):
    Column.calls, scoring = 0, {"c": HARRELL, "auc": AUC, "uno": ConcordanceScorer()}
    compare_models({"m": Column()}, X, Y, scoring=scoring, correction=correction)
    assert Column.calls == calls


def test_a_fold_without_a_pair_is_left_out_for_all_models():
    y = make_target(Y["time"], Y["event"] & (np.arange(240) >= 60))
    models, cv = {"a": READY["a"], "fitted": Column()}, list(KFold(4).split(X))
    with pytest.warns(UndefinedMetricWarning, match="1 of 4 folds") as caught:
        report = compare_models(models, X, y, scoring={"c": HARRELL, "auc": AUC}, cv=cv)
    assert len(caught) == 2
    rest = compare_models(models, X, y, scoring={"c": HARRELL, "auc": AUC}, cv=cv[1:])
    pd.testing.assert_frame_equal(report.differences, rest.differences)
    assert report.failures.empty
    assert all("1 of 4 folds" in " ".join(text.split()) for text in (str(report), report.to_html()))
    with pytest.raises(ValueError, match="no case with a control"):
        compare_models(READY, None, Y, scoring=CumulativeDynamicAUCScorer(99))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.filterwarnings("ignore::sksurv_tdroc.DirectionWarning")
@pytest.mark.slow
def test_one_case_per_fold_does_not_make_noise_significant():
    rejected = []
    for seed in range(40):
        y, a = simulate(100, seed, effect=0)
        y["event"] &= y["time"] <= np.sort(y["time"][y["event"]])[4]
        models = {"a": a, "b": np.random.default_rng([seed, 1]).normal(size=100)}
        reports = (
            compare_models(models, None, y, scoring=HARRELL, cv=5, asymptotic=asymptotic)
            for asymptotic in (True, False)
        )
        rejected.append([report.differences["pvalue"][0] < 0.05 for report in reports])
    asymptotic, default = np.sum(rejected, axis=0)
    assert asymptotic >= 15
    assert default <= 4


def test_repeated_horizons_landmarks_and_numbers_as_names():
    models = {1: READY["a"], 2.5: READY["b"]}
    report = compare_models(models, None, Y, scoring=CumulativeDynamicAUCScorer([0.6, 0.6, 0.6]))
    (adjusted,) = report.curve_differences["adjusted_pvalue"]
    assert_close(adjusted, report.differences["pvalue"][0])
    assert [str(name) for name in report.scores["model"]] == ["1", "2.5"]
    scorer = CumulativeDynamicAUCScorer([0.6, 0.6], landmark=[0, 0.2])
    report = compare_models(models, None, Y, scoring=scorer)
    assert report.curves["landmark"].tolist() == [0, 0.2, 0, 0.2]
    assert report.curve_differences["landmark"].tolist() == [0, 0.2]


def test_a_model_that_runs_backwards_is_named_once():
    with pytest.warns(DirectionWarning, match="'time'.*negate them") as caught:
        compare_models({"a": READY["a"], "time": -READY["a"]}, None, Y, scoring=AUC, cv=3)
    assert len(caught) == 1
