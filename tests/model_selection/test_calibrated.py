"""CalibratedModel, against scikit-survival's Cox model, sums by hand and known risks."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from sklearn.utils.validation import validate_data
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastKernelSurvivalSVM, FastSurvivalSVM

from sksurv_tdroc import (
    BrierScorer,
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    DirectionWarning,
    ModelWarning,
    SurvivalKFold,
    calibration,
    compare_models,
    make_target,
)

from ..rounding import assert_close

TIMES = np.array([0.3, 1.0])


def draw(n, seed=0, causes=1):
    """Return X, y, and the true incidences at TIMES, of shape (n, causes, times)."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 3))
    rates = 0.5 * np.exp(X @ [[0.8, -0.3], [0.4, 0], [0, 0.7]])[:, :causes]
    latent, end = rng.exponential(1 / rates), rng.uniform(0, 4, n)
    time, total = latent.min(axis=1), rates.sum(axis=1)[:, None, None]
    y = make_target(np.minimum(time, end), (time <= end) * (latent.argmin(axis=1) + 1))
    return X, y, rates[:, :, None] / total * -np.expm1(-total * TIMES)


X, Y, _ = draw(200)


class Column(BaseEstimator):
    """Scores by the first column, and records the second column of what it is fitted to."""

    seen = []  # noqa: RUF012

    def fit(self, X, y, sample_weight=None, note=None):
        self.fitted_ = True
        self.seen.append((X[:, 1], sample_weight, note))
        return self

    def predict(self, X):
        return X[:, 0]


class Linear(BaseEstimator):
    """A quick linear score, fitted to the residuals from a constant hazard."""

    def fit(self, X, y, sample_weight=None):
        X, rate = validate_data(self, X), y["event"].sum() / y["time"].sum()
        self.coef_ = np.linalg.lstsq(X - X.mean(axis=0), y["event"] - rate * y["time"])[0]
        return self

    def predict(self, X):
        return validate_data(self, X, reset=False) @ self.coef_


def frozen():
    return FrozenEstimator(Column().fit(X, Y))


def risks(model, X):
    return model.predict_cumulative_incidence(X, TIMES)[:, 1:]


def test_a_frozen_score_gets_the_cox_model_of_scikit_survival():
    model, cox = CalibratedModel(frozen()).fit(X, Y), CoxPHSurvivalAnalysis().fit(X[:, :1], Y)
    assert_allclose(model.coef_[0], cox.coef_, rtol=1e-6)
    for method in ("predict_survival_function", "predict_cumulative_hazard_function"):
        expected = getattr(cox, method)(X[:5, :1], return_array=True)
        assert_allclose(getattr(model, method)(X[:5], return_array=True), expected, rtol=1e-5)
        steps = [curve(TIMES) for curve in getattr(model, method)(X[:5])]
        assert_allclose(steps, getattr(model, method)(X[:5], TIMES))
    assert (model.predict_survival_function(X, 0) == 1).all()


def test_ties_follow_efron():
    y = make_target(np.ceil(2 * Y["time"]), Y["event"])
    expected = CoxPHSurvivalAnalysis(ties="efron").fit(X[:, :1], y).coef_
    assert_allclose(CalibratedModel(frozen()).fit(X, y).coef_[0], expected, rtol=1e-6)


@pytest.mark.parametrize("method", ["baseline", "slope"])
def test_entry_and_weights_against_sums_by_hand(method):
    rng = np.random.default_rng(1)
    time, event, score = Y["time"], Y["event"], X[:, 0]
    entry, weight = time * rng.uniform(0, 0.9, 200), rng.uniform(0.5, 3, 200)
    at_risk = (entry < time[event, None]) & (time >= time[event, None])

    def totals(slope):
        return at_risk @ (weight * np.exp(slope * score))

    def loss(slope):
        return weight[event] @ (np.log(totals(slope)) - slope * score[event])

    slope = 1 if method == "baseline" else minimize_scalar(loss).x
    baseline = (time[event] <= TIMES[:, None]) @ (weight[event] / totals(slope))
    model = CalibratedModel(frozen(), method=method)
    model.fit(X, make_target(time, event, entry=entry), sample_weight=weight)
    expected = np.outer(np.exp(slope * score), baseline)
    assert_allclose(model.predict_cumulative_hazard_function(X, TIMES), expected, rtol=1e-5)


@pytest.mark.parametrize("options", [{}, {"rank_ratio": 0.0, "fit_intercept": True}])
def test_an_svm_is_calibrated_on_new_rows(options):
    model = CalibratedModel(FastSurvivalSVM(**options), cv=2).fit(*draw(3000)[:2])
    X_new, y_new, truth = draw(20_000, 1)
    found = calibration(y_new, risks(model, X_new)[:, 0, 1], 1.0)
    assert abs(found.observed_expected.estimate - 1) < 0.1
    assert abs(found.slope.estimate - 1) < 0.1
    assert np.abs(risks(model, X_new) - truth).mean() < 0.02


def test_the_score_is_out_of_fold():
    noise = np.random.default_rng(2).normal(size=(200, 10))
    forest = RandomSurvivalForest(10, min_samples_leaf=2, random_state=0)
    honest = CalibratedModel(forest).fit(np.c_[X, noise], Y)
    flattered = CalibratedModel(FrozenEstimator(honest.estimator_)).fit(np.c_[X, noise], Y)
    assert 0 < honest.coef_[0][0] < flattered.coef_[0][0] / 2


def test_a_level_and_scale_that_differ_between_fits_change_nothing():
    class Shifted(Column):
        def fit(self, X, y):
            self.shift_ = X.sum()
            return self

        def predict(self, X):
            return X[:, 0] * np.abs(self.shift_) + self.shift_

    expected = risks(CalibratedModel(frozen()).fit(X, Y), X)
    assert_allclose(risks(CalibratedModel(Shifted()).fit(X, Y), X), expected, rtol=1e-6)


def test_a_spline_mends_a_bent_score():
    X, y, truth = draw(4000)
    bent = np.exp(0.6 * X @ [[0.8], [0.4], [0]])
    line, spline = (
        np.abs(risks(CalibratedModel(frozen(), method=method).fit(bent, y), bent) - truth).mean()
        for method in ("slope", "spline")
    )
    assert spline < min(0.015, line / 2)


@pytest.mark.parametrize("n_values", [1, 2, 3])
def test_a_spline_of_few_values(n_values):
    coarse = np.digitize(X[:, :1], [-0.4, 0.4][: n_values - 1]) * 0.1
    model = CalibratedModel(frozen(), method="spline").fit(coarse, Y)
    assert len(model.coef_[0]) == max(n_values - 1, 1)
    assert len(np.unique(risks(model, coarse)[:, 0, 1])) == n_values


class Incidences(BaseEstimator):
    """A model of competing risks that has nothing but its curves."""

    def fit(self, X, y):
        self.rates_ = 0.1 * np.array([1.0, 3.0])
        return self

    def predict_cumulative_incidence(self, X, times):
        rates = (self.rates_ * np.exp(X @ [[0.8, -0.3], [0.4, 0], [0, 0.7]]))[:, :, None]
        total = rates.sum(axis=1, keepdims=True)
        return np.hstack([np.exp(-total * times), rates / total * -np.expm1(-total * times)])


@pytest.mark.parametrize(
    "model",
    [
        CalibratedModel(Linear()),
        CalibratedModel(make_pipeline(StandardScaler(), CauseSpecificModel(Linear()))),
        CalibratedModel(Incidences(), method="baseline"),
        CauseSpecificModel(CalibratedModel(Linear())),
    ],
)
def test_competing_risks_come_out_true(model):
    model.fit(*draw(2000, causes=2)[:2])
    X_new, y_new, truth = draw(300, 1, causes=2)
    assert np.abs(risks(model, X_new) - truth).mean() < 0.02
    assert_allclose(model.predict_cumulative_incidence(X_new, [9, 0, 1]).sum(axis=1), 1)
    assert not hasattr(model, "predict_survival_function")
    assert model.score(X_new, y_new) > 0.65
    assert np.isfinite(BrierScorer(TIMES, cause=2)(model, X_new, y_new))


def test_competing_risks_with_delayed_entry_and_rounded_times():
    X, y, truth = draw(20_000, causes=2)
    time = np.ceil(y["time"] * 10) / 10
    entry = np.random.default_rng(1).integers(0, 5, len(y)) / 10
    seen = (entry < time) & (y["event"] > 0) | (entry < time - 0.15)
    # Censoring is rounded down, as those who leave within a step are not at risk throughout.
    time = np.where(y["event"] > 0, time, np.round(time - 0.1, 1))
    y = make_target(time[seen], y["event"][seen], entry=entry[seen])
    model = CalibratedModel(FrozenEstimator(Incidences().fit(X, y))).fit(X[seen], y)
    assert_allclose(risks(model, X[:2000]).mean(axis=0), truth[:2000].mean(axis=0), rtol=0.05)


def test_one_score_for_several_causes():
    X, y, _ = draw(1000, causes=2)
    model = CalibratedModel(frozen(), method="baseline").fit(X, y)
    assert model.coef_[0] == 1
    assert -0.45 < model.coef_[1][0] < -0.1
    second = CalibratedModel(Linear(), cause=2).fit(X, y)
    assert np.corrcoef(second.predict(X), X @ [-0.3, 0, 0.7])[0, 1] > 0.95


@pytest.mark.filterwarnings("ignore:The groups parameter")
@pytest.mark.parametrize("by", ["subject", "groups"])
def test_folds_keep_units_whole(by):
    unit = np.arange(200) % 50
    y = (
        make_target(
            Y["time"] + 10 * (np.arange(200) // 50),
            Y["event"],
            entry=10 * (np.arange(200) // 50),
            subject=unit,
        )
        if by == "subject"
        else Y
    )
    options = {"groups": unit} if by == "groups" else {}
    Column.seen.clear()
    CalibratedModel(Column()).fit(np.c_[X[:, 0], unit], y, **options)
    assert len(Column.seen) == 6
    assert all(set(np.bincount(units.astype(int))) <= {0, 4} for units, _, _ in Column.seen)
    with pytest.raises(ValueError, match="also trains on"):
        CalibratedModel(Column(), cv=KFold()).fit(X, y, **options)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: model,
        make_pipeline,
        CauseSpecificModel,
        lambda model: GridSearchCV(model, {}, cv=SurvivalKFold(2)),
    ],
)
def test_a_report_keeps_its_groups_whole_in_the_inner_folds(wrap):
    unit = np.arange(200) % 50
    model, data = wrap(CalibratedModel(Column(), cv=2)), np.c_[X[:, 0], unit]
    Column.seen.clear()
    compare_models({"m": model}, data, Y, groups=unit, scoring=ConcordanceScorer(), cv=2)
    assert len(Column.seen) >= 6
    assert all(set(np.bincount(units.astype(int))) <= {0, 4} for units, _, _ in Column.seen)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_and_options_follow_their_rows(routing):
    weight = np.abs(X[:, 1])
    Column.seen.clear()
    with sklearn.config_context(enable_metadata_routing=routing):
        CalibratedModel(make_pipeline(Column())).fit(X, Y, weight, column__note=X[:, 1])
    assert len(Column.seen) == 6
    for column, own_weight, note in Column.seen:
        assert_allclose([np.abs(column), column], [own_weight, note])
    with pytest.raises(ValueError, match="CoxPHSurvivalAnalysis takes no sample_weight"):
        CalibratedModel(CoxPHSurvivalAnalysis()).fit(X, Y, weight)


def test_a_precomputed_kernel():
    linear, given = (
        CalibratedModel(FastKernelSurvivalSVM(kernel=kernel, alpha=0.01, random_state=0), cv=2)
        for kernel in ("linear", "precomputed")
    )
    expected = risks(linear.fit(X, Y), X[:9])
    assert_allclose(risks(given.fit(X @ X.T, Y), X[:9] @ X.T), expected, rtol=1e-4)


def test_in_a_pipeline_in_a_search_and_pickled():
    pipeline = make_pipeline(StandardScaler(), CalibratedModel(FastSurvivalSVM(), cv=2))
    grid = {"calibratedmodel__method": ["slope", "spline"]}
    scorer = BrierScorer(TIMES)
    search = GridSearchCV(pipeline, grid, scoring=scorer, cv=SurvivalKFold(2), error_score="raise")
    stored = pickle.dumps(search.fit(X, Y))
    assert b"sksurv_tdroc._" not in stored
    assert_close(scorer(pickle.loads(stored), X, Y), scorer(search, X, Y))


def test_around_a_search_in_a_report():
    search = GridSearchCV(FastSurvivalSVM(), {"alpha": [0.1]}, cv=SurvivalKFold(2))
    y = {"time": Y["time"], "event": Y["event"]}
    report = compare_models({"svm": CalibratedModel(search, cv=2)}, X, y, times=1.0, cv=2)
    assert 0.8 < report.calibration.query("measure == 'observed_expected'").estimate.item() < 1.2


def test_doubtful_fits_warn():
    with pytest.warns(DirectionWarning, match="reverse its ranking"):
        CalibratedModel(frozen()).fit(-X, Y)
    with pytest.warns(ModelWarning, match="no finite fit"):
        model = CalibratedModel(frozen()).fit(-Y["time"][:, None], Y)
    assert np.isfinite(risks(model, 100 * X)).all()


@pytest.mark.parametrize(
    ("model", "X", "y", "message"),
    [
        (CalibratedModel(Column(), method="isotonic"), X, Y, "method"),
        (CalibratedModel(Column(), cv="prefit"), X, Y, "FrozenEstimator"),
        (CalibratedModel(Column(), cv=1), X, Y, "cv"),
        (CalibratedModel(Column(), cause=2), X, Y, "cause=2"),
        (CalibratedModel(Column()), X[1:], Y, "199 rows"),
        (CalibratedModel(Column()), X, make_target(Y["time"], 0 * Y["event"]), "no events"),
        (CalibratedModel(Column(), method="baseline"), 1000 * X, Y, "method='slope'"),
        (CalibratedModel(Column()), np.inf * X, Y, "infinite"),
        (
            CalibratedModel(FastSurvivalSVM()),
            X,
            make_target(Y["time"], Y["event"], entry=Y["time"] / 2),
            "FastSurvivalSVM cannot be fitted to start/stop rows or delayed entry",
        ),
        (
            CalibratedModel(Column()),
            X,
            make_target(Y["time"], np.arange(200) % 3, entry=Y["time"] / 2),
            "several causes and delayed entry",
        ),
    ],
)
def test_refusals(model, X, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


def test_feature_names():
    model = CalibratedModel(Linear()).fit(pd.DataFrame(X, columns=list("abc")), Y)
    assert model.feature_names_in_.tolist() == list("abc")
    assert not hasattr(model.fit(X, Y), "feature_names_in_")


def as_target(y):
    """The checks make numeric labels, which stand for times here."""
    return (
        y
        if y is None
        else make_target(1 + np.abs(np.asarray(y, float)), np.ones(len(np.asarray(y))))
    )


class OnLabels(CalibratedModel):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, as_target(y), sample_weight)

    def score(self, X, y):
        return super().score(X, as_target(y))


NOT_FOR_US = {
    "check_sample_weight_equivalence_on_dense_data": "to Efron's rule, repeated rows are ties",
    "check_fit2d_1sample": "it is refused, but as one subject rather than one sample",
}


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::numpy.exceptions.ComplexWarning")
@estimator_checks.parametrize_with_checks(
    [OnLabels(Linear(), cv=2)],
    expected_failed_checks=lambda _: NOT_FOR_US,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_whole_weights_are_repeated_rows_for_a_model_that_takes_none():
    counts = np.arange(len(Y)) % 3 + 1
    weighted = CalibratedModel(CoxPHSurvivalAnalysis()).fit(X, Y, counts)
    repeated = CoxPHSurvivalAnalysis().fit(X.repeat(counts, axis=0), Y.repeat(counts))
    assert_allclose(weighted.estimator_.coef_, repeated.coef_)
