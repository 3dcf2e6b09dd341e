"""Memory, limits, and the error of the approximations that large cohorts get."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.tree import SurvivalTree

from sksurv_tdroc import (
    compare_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)
from sksurv_tdroc._methods import conditional_km, cox_coefficient, nearest_neighbours

from .cohorts import COX_METHODS, MARKER_METRICS, METRICS, simulate, simulate_visits


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("metric", METRICS + MARKER_METRICS, ids=str)
@pytest.mark.slow
def test_memory_at_100_000_rows(metric):
    y, score = simulate(100_000, causes=metric.causes)
    assert peak_megabytes(lambda: metric(y, score, None).to_frame()) < 100


@pytest.mark.parametrize("metric", [cumulative_dynamic_auc, incident_dynamic_auc])
@pytest.mark.slow
def test_errors_at_all_times_hold_no_matrix(metric):
    result = metric(*simulate(1500), "all")
    matrix = 8 * 1500 * len(result.times) / 1e6
    assert (
        peak_megabytes(lambda: (result.standard_error, result.mean().standard_error)) < matrix / 10
    )


@pytest.mark.parametrize("effect", [1, 4])
@pytest.mark.parametrize("tied_share", [0, 0.3])
@pytest.mark.parametrize(
    ("method", "module", "limit"),
    [("nne", nearest_neighbours, "_EXACT_ROWS"), ("km", conditional_km, "_EXACT_CELLS")],
)
@pytest.mark.slow
def test_score_quantiles_are_within_0_001(monkeypatch, method, module, limit, effect, tied_share):
    y, score = simulate(8000, effect=effect)
    score = np.maximum(score, np.quantile(score, tied_share))
    times, estimates = np.quantile(y["time"], [0.005, 0.1, 0.5, 0.95]), []
    for size in (1, 10**12):  # the coarsest grid that is ever used, then none
        monkeypatch.setattr(module, limit, size)
        estimates.append(cumulative_dynamic_auc(y, score, times, method=method).estimate)
    assert 0 < np.abs(estimates[0] - estimates[1]).max() < 0.001


@pytest.mark.parametrize("method", ["schoenfeld", "local_cox"])
def test_grouped_case_times_are_within_0_001(monkeypatch, method):
    y, score = simulate(2500)
    grouped = incident_dynamic_auc(y, score, method=method).estimate
    monkeypatch.setattr(cox_coefficient, "_MOST_GROUPS", 10**6)
    exact = incident_dynamic_auc(y, score, method=method).estimate
    assert 0 < np.abs(grouped - exact).max() < 0.001


@pytest.mark.parametrize("method", COX_METHODS)
@pytest.mark.parametrize("kind", ["plain", "visits", "skewed", "outlier", "strong", "wrong_way"])
@pytest.mark.filterwarnings("ignore:.*far below 0.5")
@pytest.mark.slow
def test_cox_at_all_times_equals_single_horizons(method, kind):
    y, score = simulate(2000, effect=40 if kind == "strong" else 1)
    if kind == "visits":
        y, score = simulate_visits(1000)
        jitter = np.random.default_rng(0).uniform(0, 0.1, len(y))
        y["time"], score = y["time"] - jitter, score + 30 * y["entry"]
    elif kind == "outlier":
        score[y["time"].argmin()], y["event"][y["time"].argmin()] = 1e7, True
    elif kind != "strong":
        score = {"plain": score, "skewed": np.exp(3 * score), "wrong_way": -score}[kind]
    everywhere = incident_dynamic_auc(y, score, "all", method=method)
    some = incident_dynamic_auc(y, score, everywhere.times[::60], method=method)
    assert_allclose(
        everywhere.estimate[::60], some.estimate, atol=1e-7 if method == "cox" else 1e-4
    )


@pytest.mark.parametrize("method", COX_METHODS)
@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.filterwarnings("ignore:.*far below 0.5")
def test_cox_with_a_perfect_score(method, n):
    y, _ = simulate(n)
    assert 0.99 < concordance_index(y, -y["time"], method=method).estimate <= 1
    assert 0 <= concordance_index(y, y["time"], method=method).estimate < 0.01


@pytest.mark.filterwarnings("ignore:.*far below 0.5")
def test_cox_with_huge_scores():
    y, score = simulate(2000)
    fitted = concordance_index(y, score, method="cox").estimate
    assert_allclose(concordance_index(y, 1e307 * score, method="cox").estimate, fitted)
    assert 0.99 < concordance_index(y, 1e9 * score, method="cox", gamma=1).estimate <= 1
    with pytest.warns(UserWarning, match="runs against gamma=1"):
        concordance_index(y, -score, method="cox", gamma=1)


def test_an_outlier_that_fails_first_leaves_later_times_alone():
    y, score = simulate(500)
    first = make_target([0.0], [True])
    with_outlier = incident_dynamic_auc(np.r_[first, y], np.r_[1e9, score], [0.5], method="cox")
    assert_allclose(
        with_outlier.estimate, incident_dynamic_auc(y, score, [0.5], method="cox").estimate
    )


def test_limits_are_refused_before_allocating():
    y, score = simulate(30_000)
    curve, X = cumulative_dynamic_auc(y, score, "all"), score[:, None]
    refusals = {
        "limit of 1000 horizons.*fewer times": curve.confidence_band,
        "limit of 1000 horizons.*pvalue": lambda: compare_auc(curve, curve).adjusted_pvalue,
        "limit of 50,000,000 resamples": lambda: curve.bootstrap(10_000),
        "'nne' has a limit.*ipcw": lambda: cumulative_dynamic_auc(y, score, "all", method="nne"),
        "'km' has a limit.*ipcw": lambda: cumulative_dynamic_auc(y, score, "all", method="km"),
        "model has a limit": lambda: cumulative_dynamic_auc(
            y, score, "all", censoring=CoxPHSurvivalAnalysis(), X=X
        ),
        "limit.*use a Cox model": lambda: cumulative_dynamic_auc(
            y, score, censoring=SurvivalTree(), X=X
        ),
    }

    def refuse_all():
        for message, call in refusals.items():
            with pytest.raises(ValueError, match=message):
                call()

    assert peak_megabytes(refuse_all) < 30
