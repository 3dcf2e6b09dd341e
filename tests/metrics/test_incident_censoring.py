"""``censoring=`` in the concordance and the incident AUC, beside each of their other options."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_ipcw
from sksurv.svm import FastSurvivalSVM
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    CensoringWarning,
    UndefinedEstimateWarning,
    compare,
    concordance_index,
    incident_dynamic_auc,
    make_target,
    pool_imputations,
    pool_sites,
)
from sksurv_tdroc._counting import weighted_pairs
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._methods import censoring_curves, censoring_model, windows
from sksurv_tdroc._metrics import censoring_option

from .. import oracles
from ..cohorts import COX_METHODS, simulate, simulate_visits
from ..rounding import assert_close
from . import censoring_oracle as oracle

N, TIMES = 90, [0.5, 0.25, 0.8]
COX = CoxPHSurvivalAnalysis()
METRICS = {
    "concordance": lambda y, score, **options: concordance_index(y, score, tau=1, **options),
    "incident": lambda y, score, **options: incident_dynamic_auc(y, score, TIMES, **options),
}
both_metrics = pytest.mark.parametrize("metric", METRICS.values(), ids=METRICS)


def draw(n=N, seed=0, *, causes=1, ties=False):
    """Return a target, a score, and two covariates of censoring of which the first is binary."""
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    X = np.c_[score + rng.normal(size=n) > 0, rng.normal(size=n)]
    failure, lost = rng.exponential(np.exp(-score)), rng.exponential(3 * np.exp(-X @ [0.8, 0.4]))
    time, event = np.minimum(failure, lost), (failure <= lost) * rng.integers(1, causes + 1, n)
    if ties:
        time, score = np.ceil(8 * time) / 8, np.round(2 * score)
    return make_target(time, event), score, X


def source_of(name, y, X, weight):
    """Return the metric's options and the oracle's curves, for one source of censoring weights."""
    if name == "target":
        other = draw(200, 5, ties=True)[0]
        return {"censoring": other}, oracle.by_target(other, len(y))
    if name == "tree":
        tree = SurvivalTree(max_depth=1, min_samples_leaf=1)
        return {"censoring": tree, "X": X[:, :1]}, oracle.by_group(y, X[:, 0], weight)
    model = COX if name == "cox" else make_pipeline(CoxPHSurvivalAnalysis(tol=1e-15))
    return {"censoring": model, "X": X}, oracle.by_cox_model(y, X, weight)


@pytest.fixture(params=["as for few rows", "as for many rows"])
def either_way(request, monkeypatch):
    if request.param == "as for many rows":
        monkeypatch.setattr(weighted_pairs, "_FEW_CASES", 0)
        monkeypatch.setattr(weighted_pairs, "_FEW_PAIRS", 0)
        monkeypatch.setattr(weighted_pairs, "_BLOCK_PAIRS", 500)
        for module in (censoring_curves, censoring_model):
            monkeypatch.setattr(module, "MOST_HELD_WEIGHTS", 200)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("source", ["cox", "pipeline", "tree", "target"])
class TestAgainstTheDefinition:
    @pytest.fixture(autouse=True)
    def cohort(self, source, ties):
        self.y, self.score, X = draw(causes=2, ties=ties)
        self.weight = np.random.default_rng(1).integers(1, 4, N) * 1.0
        options, self.followed = source_of(source, self.y, X, self.weight)
        self.options = {"cause": 1, "sample_weight": self.weight, **options}
        self.columns = np.round(self.score[:, None] + np.random.default_rng(2).normal(size=(N, 3)))

    def test_concordance(self):
        found = concordance_index(self.y, self.score, tau=1, **self.options)
        expected = oracle.concordance(self.y, self.score, self.weight, self.followed, 1)
        assert_allclose(found.estimate, expected, rtol=1e-8)

    @pytest.mark.parametrize("strata", [None, np.arange(N) % 3], ids=["pooled", "strata"])
    def test_concordance_from_curves_with_other_causes(self, strata):
        options = {"tau": 1, "times": TIMES, "strata": strata}
        found = concordance_index(
            self.y, self.columns, controls="non_cases", **options, **self.options
        )
        expected = oracle.concordance(
            self.y, self.columns, self.weight, self.followed, non_cases=True, **options
        )
        assert_allclose(found.estimate, expected, rtol=1e-8)

    @pytest.mark.parametrize("width", [{"span": 0.3}, {"bandwidth": 0.21}], ids=["span", "width"])
    def test_mean_rank(self, width):
        scores = self.columns if "span" in width else np.tile(self.score, (3, 1)).T
        found = incident_dynamic_auc(
            self.y, scores if "span" in width else self.score, TIMES, **width, **self.options
        )
        expected = [
            oracle.mean_rank(self.y, score, self.weight, self.followed, t, **width)
            for score, t in zip(scores.T, TIMES, strict=True)
        ]
        assert_allclose(found.estimate, expected, rtol=1e-8)

    @pytest.mark.parametrize("span", [1e-6, 0.4])
    def test_roc_curves_and_thresholds(self, span):
        y, score, weight = self.y, self.score, self.weight
        times, ranks, case_weight = oracle.mean_ranks(y, score, weight, self.followed)
        time, auc = times[3], incident_dynamic_auc(y, score, times[3], span=span, **self.options)
        roc, rule = auc.roc_curve(time), auc.at_threshold(0)
        near = np.abs(np.arange(len(times)) - 3) <= len(times) * span / 2
        assert_allclose(
            np.trapezoid(roc.tpr, roc.fpr), np.average(ranks, weights=near * case_weight)
        )
        cases = sum(
            oracle.masses(oracles.cases(y, t, 1), weight, self.followed, t) for t in times[near]
        )
        controls = oracle.masses(oracles.controls(y, time), weight, self.followed, time)
        assert_allclose(rule.sensitivity.estimate, np.average(score > 0, weights=cases))
        assert_allclose(rule.specificity.estimate, np.average(score <= 0, weights=controls))


@pytest.mark.parametrize(
    "call",
    [
        lambda y, s, **more: concordance_index(y, s, tau=1.5, controls="non_cases", **more),
        lambda y, s, **more: concordance_index(y, s, tau=1.5, strata=np.arange(N) % 3, **more),
        lambda y, s, **more: incident_dynamic_auc(y, s, TIMES, span=0.4, **more),
    ],
)
@pytest.mark.usefixtures("either_way")
def test_each_rows_influence_is_the_derivative_in_its_weight(call):
    y, score, X = draw(causes=2, ties=True)
    weight, direction = np.random.default_rng(0).uniform(0.5, 2, (2, N))

    def at(weight):
        return call(y, score, cause=1, censoring=COX, X=X, sample_weight=weight)

    up, down = (at(weight + step * direction).estimate for step in (1e-5, -1e-5))
    basis = at(weight).basis
    gradient, rows = basis.statistic.gradient(basis.sample.weight), basis.sample.cohorts[0].rows
    slopes = [gradient(entry) @ direction[rows] for entry in np.eye(len(basis.values))]
    assert_allclose(slopes, np.ravel(up - down) / 2e-5, rtol=1e-5)


@both_metrics
@pytest.mark.parametrize("model", [COX, make_pipeline(COX), SurvivalTree(max_depth=1)], ids=str)
@pytest.mark.usefixtures("either_way")
def test_the_model_is_fitted_again_in_each_resample(metric, model):
    y, score, X = draw()
    counts = np.random.default_rng(0).poisson(1, N) * 1.0
    # Windows stay fixed in resamples, so every case must keep some weight.
    counts[y["event"] > 0] += 1
    result = pickle.loads(pickle.dumps(metric(y, score, censoring=model, X=X)))
    statistic, sample = result.basis[:2]
    expected = metric(y, score, censoring=model, X=X, sample_weight=counts).estimate
    assert_allclose(statistic.value(counts[sample.cohorts[0].rows]), expected, rtol=1e-6)
    assert_close(statistic.value(sample.weight), result.estimate)


@both_metrics
def test_other_models_need_the_bootstrap(metric):
    y, score, X = draw()
    plain, wrapped = (metric(y, score, censoring=m, X=X) for m in (COX, make_pipeline(COX)))
    with pytest.raises(ValueError, match=r"bootstrap\(\)"):
        _ = wrapped.standard_error
    frames = [result.bootstrap(5, random_state=0).to_frame() for result in (plain, wrapped)]
    assert_allclose(*frames, rtol=1e-5)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_kaplan_meier_weights_are_the_default_concordance_also_with_ties(controls):
    y, score, X = draw(causes=2, ties=True)
    options = {"cause": 1, "tau": 1, "controls": controls}
    default = concordance_index(y, score, **options)
    stump = SurvivalTree(min_samples_split=1000)
    assert_close(concordance_index(y, score, censoring=y, **options).estimate, default.estimate)
    modelled = concordance_index(y, score, censoring=stump, X=X, **options)
    assert_close(*(r.bootstrap(5, random_state=0).standard_error for r in (modelled, default)))


def test_another_target_gives_scikit_survivals_concordance():
    (y, score, _), (training, *_) = draw(), draw(200, 1)
    expected = concordance_index_ipcw(training, y, score, tau=1)[0]
    assert_close(concordance_index(y, score, tau=1, censoring=training).estimate, expected)


@both_metrics
@pytest.mark.parametrize("model", [COX, SurvivalTree()], ids=str)
def test_without_censoring_the_model_changes_nothing(metric, model):
    y, score, X = draw()
    y = make_target(y["time"], np.ones(N))
    assert_close(metric(y, score, censoring=model, X=X).estimate, metric(y, score).estimate)


@pytest.mark.parametrize("width", ["span", "bandwidth"])
def test_a_cross_validated_width_predicts_the_weighted_ranks(width):
    y, score, X = draw(150)
    weight = np.ones(150)
    times, ranks, cases = oracle.mean_ranks(y, score, weight, oracle.by_cox_model(y, X, weight))
    expected = windows.cross_validated_span([ranks], cases)
    if width == "bandwidth":
        expected = windows.cross_validated_bandwidth([ranks], cases, times)
    weighted = incident_dynamic_auc(y, score, TIMES, censoring=COX, X=X, **{width: "cv"})
    plain = incident_dynamic_auc(y, score, TIMES, **{width: "cv"})
    assert_close(getattr(weighted, width), expected)
    assert not np.isclose(getattr(plain, width), expected)


def test_the_effective_size_counts_the_censoring_weights():
    y, score, X = draw(ties=True)
    weight = np.ones(N)
    followed, times = oracle.by_cox_model(y, X, weight), oracles.comparable_times(y, 1)[:9]
    auc = incident_dynamic_auc(y, score, times, span=1e-6, censoring=COX, X=X)
    expected = []
    for t in times:
        groups = oracles.cases(y, t, 1), oracles.controls(y, t)
        masses = [oracle.masses(group, weight, followed, t) for group in groups]
        expected.append(min(mass.sum() ** 2 / (mass @ mass) for mass in masses))
    assert_allclose(auc.effective_size, expected, rtol=1e-5)


@pytest.mark.parametrize("landmark", [0.3, "entry"])
def test_a_landmark_takes_the_covariates_that_hold_then(landmark):
    y, score = simulate_visits(150)
    X = np.c_[score, np.random.default_rng(0).normal(size=len(y))]
    visits = pd.DataFrame(y).reset_index()
    holds = visits.groupby("subject").first()
    if landmark != "entry":
        holds = visits.query("entry <= @landmark < time").set_index("subject")
    last = visits.groupby("subject").last().loc[holds.index]
    start = holds["entry"] if landmark == "entry" else 0
    followed, rows = make_target(last["time"] - start, last["event"]), holds["index"]
    for whole, short in [
        ({"censoring": COX, "X": X}, {"censoring": COX, "X": X[rows]}),
        ({"censoring": y}, {"censoring": followed}),
    ]:
        found = concordance_index(y, score, tau=1.25, landmark=landmark, **whole)
        expected = concordance_index(followed, score[rows], tau=1.25, **short)
        assert_close(found.to_frame(), expected.to_frame())


@both_metrics
def test_clusters_are_the_units_of_the_error(metric):
    y, score, X = draw()
    rows = np.arange(N).repeat(2)
    twice = replace(read_target(y).take(rows), cluster=rows)
    found = metric(twice, score[rows], censoring=COX, X=X[rows])
    expected = metric(y, score, censoring=COX, X=X)
    assert_close(found.confidence_interval(), expected.confidence_interval())


def test_a_matched_set_that_is_drawn_twice_gives_twice_its_pairs():
    y, score, _ = draw(120)
    matched, other = np.arange(120) // 4, draw(200, 5)[0]
    y = make_target(y["time"], y["event"], subject=matched)
    statistic, sample = concordance_index(y, score, tau=1, strata=matched, censoring=other).basis[
        :2
    ]
    drawn = np.random.default_rng(0).integers(1, 4, 30)[matched]
    expected = oracle.concordance(
        y, score, np.sqrt(drawn), oracle.by_target(other, 120), 1, strata=matched
    )
    assert_close(statistic.value(1.0 * drawn[sample.cohorts[0].rows]), expected)


@both_metrics
def test_results_are_compared_and_pooled(metric):
    sites = [draw(seed=seed) for seed in range(3)]
    results = [metric(y, score, censoring=COX, X=X) for y, score, X in sites]
    y, score, X = sites[0]
    rival = metric(y, X[:, 0], censoring=COX, X=X)
    difference = compare(results[0], rival)
    assert_close(difference.estimate, results[0].estimate - rival.estimate)
    resampled = difference.bootstrap(200, random_state=0)
    assert_allclose(difference.standard_error, resampled.standard_error, rtol=0.25)
    estimates = np.array([result.estimate for result in results])
    pooled = pool_sites(results).estimate
    assert np.all((estimates.min(axis=0) < pooled) & (pooled < estimates.max(axis=0)))
    imputed = [metric(y, score, censoring=COX, X=X[:, [column]]) for column in (0, 1)]
    mean = np.mean([result.estimate for result in imputed], axis=0)
    assert_allclose(pool_imputations(imputed).estimate, mean, atol=1e-3)
    with pytest.raises(ValueError, match="censoring"):
        pool_sites([metric(y, score), *results[1:]])


@both_metrics
@pytest.mark.parametrize("method", COX_METHODS)
def test_cox_reweighting_refuses_it(metric, method):
    y, score, X = draw()
    for options in ({"censoring": COX, "X": X}, {"censoring": y}):
        with pytest.raises(ValueError, match=f"method='{method}' cannot use censoring="):
            metric(y, score, method=method, **options)


def test_harrells_concordance_refuses_it():
    y, score, X = draw()
    with pytest.raises(ValueError, match=r"weighting='pairs'.* cannot use censoring="):
        concordance_index(y, score, weighting="pairs", censoring=COX, X=X)


@both_metrics
def test_late_entry_and_visits_are_refused(metric):
    (y, score, X), (visits, marker) = draw(), simulate_visits(40)
    late = make_target(y["time"], y["event"], entry=y["time"] / 2)
    for call, name in [
        (lambda: metric(late, score, censoring=COX, X=X), "y_true"),
        (lambda: metric(visits, marker, censoring=y), "y_true"),
        (lambda: metric(y, score, censoring=visits), "censoring"),
    ]:
        with pytest.raises(
            ValueError, match=f"censoring= needs .* {name} has start/stop.*landmark"
        ):
            call()


@both_metrics
def test_bad_censoring_or_covariates(metric):
    y, score, X = draw()
    for options, error, message in [
        ({"censoring": COX}, ValueError, "go together"),
        ({"X": X}, ValueError, "go together"),
        ({"censoring": y, "X": X}, ValueError, "go together"),
        ({"censoring": COX, "X": X[1:]}, ValueError, "X has 89 rows and y_true has 90"),
        ({"censoring": COX, "X": np.where(X > 1, np.nan, X)}, ValueError, "X contains NaN"),
        ({"censoring": FastSurvivalSVM(), "X": X}, TypeError, "no predict_survival_function"),
        ({"censoring": "cox"}, (TypeError, ValueError), "censoring"),
    ]:
        with pytest.raises(error, match=message):
            metric(y, score, **options)
    with pytest.raises(ValueError, match="order"):
        metric(pd.DataFrame(y), score, censoring=COX, X=pd.DataFrame(X)[::-1])


def test_too_many_horizons_are_refused(monkeypatch):
    monkeypatch.setattr(censoring_option, "MOST_CELLS", 2 * N)
    y, score, X = draw()
    with pytest.raises(ValueError, match="at most 2 times"):
        incident_dynamic_auc(y, score, TIMES, censoring=COX, X=X)


def test_a_target_whose_follow_up_ends_sooner():
    y, score, _ = draw()
    short = make_target(np.minimum(y["time"], 0.6), y["event"] * (y["time"] <= 0.6))
    with pytest.warns(CensoringWarning, match=r"ends at time 0\.6, so later cases get no weight"):
        cut = concordance_index(y, score, censoring=short)
    assert_close(cut.estimate, concordance_index(y, score, tau=0.6).estimate)
    with pytest.warns(UndefinedEstimateWarning, match="follow-up has ended"):
        auc = incident_dynamic_auc(y, score, TIMES, censoring=short)
    assert np.isnan(auc.estimate).tolist() == [False, False, True]
    assert incident_dynamic_auc(y, score, censoring=short).times.max() <= 0.6
    for metric in METRICS.values():
        with pytest.raises(ValueError, match="before the first case"):
            metric(y, score, censoring=make_target([1e-9], [0]))


@both_metrics
def test_a_target_that_is_censored_otherwise_is_warned_of(metric):
    y, score = simulate(2000)
    with pytest.warns(CensoringWarning, match="do not fit these rows"):
        metric(y, score, censoring=make_target(y["time"], np.ones(2000)))


class FollowedUntil(BaseEstimator):
    """A censoring model by which the chance of being followed drops at the time in X."""

    def __init__(self, then=0.0):
        self.then = then

    def fit(self, X, y):
        self.is_fitted_ = True
        return self

    def predict_survival_function(self, X, times):
        return np.where(np.asarray(times) < X, 1.0, self.then)


def test_huge_weights_are_warned_of():
    y, score, _ = draw()
    until = np.where(y["time"] == y["time"].max(), 0.1, 99)[:, None]
    for metric, fix in zip(METRICS.values(), ["an earlier tau", "earlier times"], strict=True):
        with pytest.warns(CensoringWarning, match=f"huge censoring weights.* or {fix}"):
            metric(y, score, censoring=FollowedUntil(1e-3), X=until)


@pytest.mark.parametrize(
    "call",
    [
        *METRICS.values(),
        lambda *data, **options: concordance_index(*data, strata=np.arange(N) % 2, **options),
        lambda *data, **options: incident_dynamic_auc(*data, TIMES, span="cv", **options),
    ],
)
@pytest.mark.parametrize("event", [0, 1])
def test_no_chance_of_being_followed_is_refused(call, event):
    y, score, _ = draw()
    row = np.flatnonzero((y["event"] == event) & (y["time"] > 0.3) & (y["time"] < 0.6))[0]
    until = np.where(np.arange(N) == row, 0.1, 99)[:, None]
    with pytest.raises(ValueError, match="no chance of being followed"):
        call(y, score, censoring=FollowedUntil(), X=until)


class NeedsEveryRow(FollowedUntil):
    def fit(self, X, y):
        if len(np.unique(X)) < N:
            raise ValueError("A level is missing.")
        return super().fit(X, y)


def test_a_resample_that_the_model_cannot_be_fitted_to_is_undefined():
    y, score, _ = draw()
    options = {"censoring": NeedsEveryRow(), "X": 99.0 + np.arange(N)[:, None]}
    concordance, auc = (metric(y, score, **options) for metric in METRICS.values())
    rule, resample = auc.at_threshold(0), np.r_[0, 2, np.ones(N - 2)]
    for result in (concordance, auc, auc.sensitivity_at_fpr(0.2), *rule[:2]):
        assert np.isfinite(result.estimate).all()
        assert np.isnan(result.basis.statistic.value(resample)).all()
    with pytest.warns(UndefinedEstimateWarning, match="3 of 3 resamples"):
        auc.roc_curve(0.5).bootstrap(3, random_state=0).to_frame()


def test_a_model_of_the_event_is_not_taken_for_one_of_censoring(recwarn):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(800, 1))
    failure, lost = rng.exponential(5 * np.exp(-X[:, 0])), rng.exponential(10, 800)
    y, flipped = (make_target(np.minimum(failure, lost), (failure <= lost) == k) for k in (1, 0))
    right, wrong = (FrozenEstimator(CoxPHSurvivalAnalysis().fit(X, own)) for own in (flipped, y))
    concordance_index(y, X, tau=2, censoring=right, X=X)
    assert not recwarn
    with pytest.warns(CensoringWarning, match="must predict being lost to follow-up"):
        concordance_index(y, X, tau=2, censoring=wrong, X=X)
    with pytest.raises(TypeError, match="censoring must be a model"):
        concordance_index(y, X, censoring="cox", X=X)
