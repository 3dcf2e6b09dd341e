"""What must not change an estimate, for every metric and method."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import competing_risk_auc, concordance_index, incident_dynamic_auc, make_target
from sksurv_tdroc._data.target import read_target

from .cohorts import (
    COX_METHODS,
    MARKER_METRICS,
    METRICS,
    RISK_METRICS,
    risks_of,
    simulate,
    simulate_visits,
)

ANALYTIC = [metric for metric in METRICS + MARKER_METRICS if metric.method == "default"]


def cohort(metric, ties):
    return simulate(150, 1, causes=metric.causes, ties=ties)


def numbers(result):
    """Return the estimates and their mean, then any analytic errors."""
    parts = [result, result.mean()] if hasattr(result, "mean") else [result]
    frames = [part.to_frame().filter(["estimate", "standard_error"]) for part in parts]
    return np.concatenate(frames).T


def same(a, b):
    assert_allclose(a, b, rtol=0, atol=1e-8)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("metric", METRICS + MARKER_METRICS, ids=str)
class TestEveryMetric:
    def test_row_order(self, metric, ties):
        y, score = cohort(metric, ties)
        order = np.random.default_rng(0).permutation(len(y))
        same(numbers(metric(y[order], score[order])), numbers(metric(y, score)))

    def test_monotone_transform(self, metric, ties):
        y, score = cohort(metric, ties)
        # Cox reweighting models the score's values, so only its scale and origin are free.
        changed = np.exp(3 * score) if metric.by_ranks else 1000 + 7 * score
        same(numbers(metric(y, 1e-9 * changed)), numbers(metric(y, score)))

    def test_time_unit(self, metric, ties):
        y, score = cohort(metric, ties)
        times, in_days = np.array([0.25, 0.6, 1]), make_target(y["time"] * 365.25, y["event"])
        same(numbers(metric(in_days, score, times * 365.25)), numbers(metric(y, score, times)))

    def test_weights_are_repeated_rows(self, metric, ties):
        y, score = cohort(metric, ties)
        counts = np.random.default_rng(0).integers(0, 4, len(y))
        weighted = metric(y, score, None, sample_weight=counts)
        repeated = metric(y.repeat(counts), score.repeat(counts), None)
        same(numbers(weighted)[0], numbers(repeated)[0])

    @pytest.mark.parametrize("scale", [0.003, 1e200])
    def test_scale_of_weights(self, metric, ties, scale):
        y, score = cohort(metric, ties)
        weight = np.random.default_rng(0).uniform(1, 3, len(y))
        scaled = metric(y, score, sample_weight=scale * weight)
        same(numbers(scaled), numbers(metric(y, score, sample_weight=weight)))

    def test_pickles_and_outlives_its_inputs(self, metric, ties):
        y, score = cohort(metric, ties)
        expected, result = numbers(metric(y, score)), metric(y, score)
        y["time"], score[:] = 1, 0
        same(numbers(pickle.loads(pickle.dumps(result))), expected)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("metric", METRICS, ids=str)
class TestEveryAUC:
    @pytest.mark.filterwarnings("ignore::sksurv_tdroc.DirectionWarning")
    def test_negated_score(self, metric, ties):
        y, score = cohort(metric, ties)
        if metric.method == "km":
            # It conditions on the scores above a threshold, which is symmetric only uncensored.
            y = make_target(y["time"], np.ones(len(y)))
        estimate = numbers(metric(y, score))[0]
        same(numbers(metric(y, -score))[0], 1 - estimate)
        assert estimate[-1] > 0.5

    def test_equal_scores(self, metric, ties):
        y, _ = cohort(metric, ties)
        same(metric(y, np.full(len(y), 3.0)).estimate, 0.5)


@pytest.mark.parametrize("metric", ANALYTIC, ids=str)
def test_copies_of_a_subject_are_one_unit(metric):
    y, score = cohort(metric, True)
    subject = np.arange(len(y)).repeat(2)
    twice = make_target(y["time"].repeat(2), y["event"].repeat(2), subject=subject)
    same(numbers(metric(twice, score.repeat(2))), numbers(metric(y, score)))


@pytest.mark.parametrize(
    "call",
    [
        *(
            lambda *data, m=m: incident_dynamic_auc(*data, cause=1, method=m)
            for m in ("wmr", *COX_METHODS)
        ),
        *(
            lambda *data, m=m: concordance_index(*data, cause=1, method=m)
            for m in ("wmr", *COX_METHODS)
        ),
        lambda *data: concordance_index(*data, cause=1, controls="non_cases"),
        lambda *data: concordance_index(*data, cause=1, weighting="pairs"),
        lambda *data: competing_risk_auc(*data, [1, 1.5], landmark=[0.25, 0.6]),
    ],
)
@pytest.mark.filterwarnings("ignore:The estimate is undefined")
def test_splitting_rows_changes_nothing(call):
    y, score = simulate_visits(100, causes=2)
    middle = np.minimum(y["entry"] + 0.25, y["time"] - 0.125)  # often another row's event time
    first, second = y.copy(), y.copy()
    first["time"], first["event"], second["entry"] = middle, 0, middle
    whole, split = call(y, score), call(np.r_[first, second], np.r_[score, score])
    same(numbers(split), numbers(whole))
    same(*(result.bootstrap(5, random_state=0).standard_error for result in (split, whole)))


HORIZONS = np.array([0.25, 0.6, 1])


def risk_cohort(metric, ties):
    y, score = cohort(metric, ties)
    return y, risks_of(score, HORIZONS, metric.causes)


def risk_numbers(metric, y, risks, times=HORIZONS, **options):
    """Return all the estimates, then the analytic errors."""
    result = metric(y, risks, times, **options)
    return all_numbers(metric, result)


def all_numbers(metric, result):
    parts = metric.parts(result)
    estimates = [part.estimate for part in parts]
    errors = [part.standard_error for part in parts if part.has_uncertainty]
    if hasattr(result, "groups"):
        groups, curve = result.groups(4), result.curve_at([0.2, 0.4], asymptotic=True)
        estimates += [groups["predicted"], groups["observed"], curve["observed"]]
        errors += [groups["standard_error"], curve["high"]]
    return np.hstack(estimates), np.hstack(errors)


def all_same(a, b):
    same(np.hstack(a), np.hstack(b))
    assert np.isfinite(np.hstack(a)).all()


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("metric", RISK_METRICS, ids=str)
class TestEveryMeasureOfRisks:
    def test_row_order_and_time_unit(self, metric, ties):
        y, risks = risk_cohort(metric, ties)
        order = np.random.default_rng(0).permutation(len(y))
        in_days = make_target(y["time"] * 365.25, y["event"])[order]
        changed = risk_numbers(metric, in_days, risks[order], HORIZONS * 365.25)
        all_same(changed, risk_numbers(metric, y, risks))

    def test_weights_are_repeated_rows(self, metric, ties):
        y, risks = risk_cohort(metric, ties)
        counts = np.random.default_rng(0).integers(0, 4, len(y))
        subject = np.arange(len(y)).repeat(counts)
        copies = make_target(y["time"][subject], y["event"][subject], subject=subject)
        # Copies of a subject are one unit, so the errors agree too.
        weighted = risk_numbers(metric, y, risks, sample_weight=counts)
        all_same(weighted, risk_numbers(metric, copies, risks[subject]))

    def test_scale_of_weights(self, metric, ties):
        y, risks = risk_cohort(metric, ties)
        weight = np.random.default_rng(0).uniform(1, 3, len(y))
        small, huge = (
            risk_numbers(metric, y, risks, sample_weight=s * weight) for s in (3e-3, 1e200)
        )
        all_same(small, huge)

    def test_a_landmark_keeps_those_at_risk_and_their_clusters(self, metric, ties):
        y, risks = risk_cohort(metric, ties)
        clustered = replace(read_target(y), cluster=np.arange(len(y)) // 3)
        kept, times = np.flatnonzero(y["time"] > 0.3), HORIZONS + 0.3
        from_landmark = risk_numbers(metric, clustered, risks, times, landmark=0.3)
        all_same(from_landmark, risk_numbers(metric, clustered.take(kept), risks[kept], times))
        assert not np.allclose(
            from_landmark[1], risk_numbers(metric, y[kept], risks[kept], times)[1]
        )

    def test_pickles_and_outlives_its_inputs(self, metric, ties):
        y, risks = risk_cohort(metric, ties)
        expected, result = risk_numbers(metric, y, risks), metric(y, risks, HORIZONS)
        y["time"], risks[:] = 1, 0
        all_same(all_numbers(metric, pickle.loads(pickle.dumps(result))), expected)
