"""Every estimator against its definition, on small cohorts with ties and weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

from . import oracles
from .cohorts import simulate, simulate_visits
from .rounding import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
TIMES = np.array([0.1, 0.25, 0.4, 0.75, 1.0, 1.6, 50])


def weights(y, seed):
    return np.random.default_rng(seed).uniform(0.2, 3, len(y))


@pytest.fixture(params=range(8))
def tied(request):
    y, score = simulate(45, request.param, causes=2, ties=True)
    return y, score, weights(y, request.param)


@pytest.fixture(params=range(12))
def any_rows(request):
    seed = request.param
    y, score = (
        simulate_visits(40, seed, causes=2)
        if seed % 2
        else simulate(45, seed, causes=2, ties=seed % 4 == 0)
    )
    return y, score, weights(y, seed)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
@pytest.mark.parametrize("columns", [False, True])
def test_ipcw_and_its_mean(tied, controls, columns):
    y, score, w = tied
    scores = np.round(score[:, None] + columns * np.random.default_rng(0).normal(size=(45, 7)))
    result = competing_risk_auc(
        y, scores if columns else score, TIMES, cause=2, controls=controls, sample_weight=w
    )
    expected = np.array(
        [
            oracles.ipcw(y, scores[:, k], w, t, 2, controls == "non_cases")
            for k, t in enumerate(TIMES)
        ]
    )
    assert_allclose(result.estimate, expected)
    assert_allclose(result.mean().estimate, oracles.event_weighted_mean(y, w, TIMES, expected, 2))
    assert_allclose(result.mean("uniform").estimate, np.nanmean(expected))


def test_ipcw_with_training_censoring(tied):
    y, score, w = tied
    training, _ = simulate(12, 99, ties=True)
    result = competing_risk_auc(y, score, TIMES[:-1], censoring=training, sample_weight=w)
    expected = [oracles.ipcw(y, score, w, t, 1, True, training) for t in TIMES[:-1]]
    assert_allclose(result.estimate, expected)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_ipcw_at_all_times(controls):
    y, score = simulate(320, causes=2)
    score, w = np.round(4 * score), weights(y, 0)
    result = competing_risk_auc(y, score, "all", controls=controls, sample_weight=w)
    assert len(result.times) > 80  # enough for the dominance sums to take over
    expected = [
        oracles.ipcw(y, score, w, t, 1, controls == "non_cases") for t in result.times[::40]
    ]
    assert_allclose(result.estimate[::40], expected)


@pytest.mark.parametrize("smoothing", [{"span": 0.01}, {"span": 0.55}, {"bandwidth": 0.25}])
def test_weighted_mean_rank(any_rows, smoothing):
    y, score, w = any_rows
    expected = [oracles.mean_rank(y, score, w, t, 2, **smoothing) for t in TIMES]
    options = {"cause": 2, "sample_weight": w, **smoothing}
    assert_allclose(incident_dynamic_auc(y, score, TIMES, **options).estimate, expected, atol=1e-12)
    columns = np.outer(score, (-1) ** np.arange(7))
    flipped = np.where(np.arange(7) % 2, 1 - np.array(expected), expected)
    assert_allclose(
        incident_dynamic_auc(y, columns, TIMES, **options).estimate, flipped, atol=1e-12
    )


@pytest.mark.parametrize("seed", range(4))
def test_cross_validated_span_minimises_the_leave_one_out_error(seed):
    y, score = simulate(80, seed)
    score = np.where(y["time"] < 0.4, score, -score)
    _, ranks, _ = oracles.mean_ranks(y, score, np.ones(80), 1)
    distance = np.abs(np.subtract.outer(*[np.arange(len(ranks))] * 2))

    def error(reach):
        others = (distance <= reach) & (distance > 0)
        return np.sum((others @ ranks / others.sum(axis=1) - ranks) ** 2)

    best = min(range(1, len(ranks) // 2 + 1), key=error)
    assert incident_dynamic_auc(y, score, span="cv").span == pytest.approx(2 * best / len(ranks))


def test_cross_validated_bandwidth_follows_a_changing_auc():
    y, score = simulate(1500, effect=2)
    flipping = np.where(y["time"] // 0.2 % 2 == 0, 10 + score, score - 10)
    changing = incident_dynamic_auc(y, flipping, [0.3], bandwidth="cv")
    assert changing.bandwidth < 0.1 < incident_dynamic_auc(y, score, bandwidth="cv").bandwidth
    again = incident_dynamic_auc(y, flipping, [0.3], bandwidth=changing.bandwidth)
    assert_close(again.estimate, changing.estimate)
    assert again.span is None


@pytest.mark.parametrize("weighting", ["survival", "pairs"])
@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
@pytest.mark.parametrize("tau", [0.75, np.inf])
def test_concordance(any_rows, weighting, controls, tau):
    y, score, w = any_rows
    options = {"cause": 1, "weighting": weighting, "tau": tau}
    result = concordance_index(y, score, controls=controls, sample_weight=w, **options)
    expected = oracles.concordance(y, score, w, non_cases=controls == "non_cases", **options)
    assert_allclose(result.estimate, expected)


@pytest.mark.parametrize("gamma", [None, 0.7])
def test_cox_reweighting(any_rows, gamma):
    y, score, w = any_rows
    fitted = gamma or oracles.cox_gamma(y, score, w, 1)
    options = {"method": "cox", "cause": 1, "gamma": gamma, "sample_weight": w}
    expected = [oracles.cox_auc(y, score, w, t, fitted) for t in TIMES]
    assert_allclose(incident_dynamic_auc(y, score, TIMES, **options).estimate, expected, atol=1e-6)
    for weighting in ("survival", "pairs"):
        expected = oracles.concordance(
            y, score, w, 1, weighting, 1, auc=lambda t: oracles.cox_auc(y, score, w, t, fitted)
        )
        result = concordance_index(y, score, tau=1, weighting=weighting, **options)
        assert_allclose(result.estimate, expected, atol=1e-6)


@pytest.mark.parametrize("method", ["schoenfeld", "local_cox"])
@pytest.mark.parametrize("visits", [False, True])
def test_varying_coefficient(method, visits):
    y, score = simulate_visits(100) if visits else simulate(70, 3)
    w = weights(y, 0)
    result = incident_dynamic_auc(y, score, "all", method=method, span=0.7, sample_weight=w)
    for number in (0, 3, len(result.times) // 2):
        gamma = oracles.local_gamma(y, score, w, number, 0.7, method)
        expected = oracles.cox_auc(y, score, w, result.times[number], gamma)
        assert_allclose(result.estimate[number], expected, atol=1e-4)


@pytest.mark.parametrize("controls", ["event_free", "non_cases"])
def test_nearest_neighbours(any_rows, controls):
    y, score, w = any_rows
    y, times = make_target(y["time"], y["event"]), [0.5, 1.0]
    result = competing_risk_auc(
        y, score, times, controls=controls, method="nne", span=0.4, sample_weight=w
    )
    non_cases = controls == "non_cases"
    expected = [oracles.nearest_neighbours(y, score, w, t, 0.4, 1, non_cases) for t in times]
    assert_allclose(result.estimate, expected)


def test_conditional_kaplan_meier(tied):
    y, score, w = tied
    y, times = make_target(y["time"], y["event"] > 0), [0.5, 1.0]
    result = cumulative_dynamic_auc(y, score, times, method="km", sample_weight=w)
    assert_allclose(result.estimate, [oracles.conditional_km(y, score, w, t) for t in times])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["ipcw", "nne"])
def test_sliding_landmarks_equal_subsets(seed, method):
    y, score = simulate_visits(120, seed, causes=2)
    landmarks, options = np.array([0.5, 0, 0.6]), {"method": method}
    options |= {"span": 0.3} if method == "nne" else {}
    result = competing_risk_auc(y, score, landmarks + 0.5, landmark=landmarks, **options)
    for k, s in enumerate(landmarks):
        holds = (y["entry"] <= s) & (y["time"] > s)
        last = np.array([y[y["subject"] == subject][-1] for subject in y["subject"][holds]])
        subset = make_target(last["time"], last["event"])
        expected = competing_risk_auc(subset, score[holds], [s + 0.5, s + 0.75], **options)
        single = competing_risk_auc(y, score, expected.times, landmark=s, **options)
        assert_allclose(result.estimate[k], expected.estimate[0])
        assert_allclose(single.mean().estimate, expected.mean().estimate)
        assert result.n_cases[k] == expected.n_cases[0]
        if method == "ipcw":
            assert_allclose(result.standard_error[k], expected.standard_error[0])
