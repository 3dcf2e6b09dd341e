"""Noticing a score that predicts censoring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.compare import compare_survival

from sksurv_tdroc import make_target
from sksurv_tdroc._data.cohort import read_cohort
from sksurv_tdroc._data.target import Target, read_target
from sksurv_tdroc._metrics.dependent_censoring import _log_rank, censoring_matters

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
X = RNG.normal(size=600)
FAILURE, LOST = RNG.exponential(np.exp(-X)), RNG.exponential(2, 600)


def target(lost, failure=FAILURE, **columns):
    return read_target(make_target(np.minimum(failure, lost), failure <= lost, **columns))


def test_the_statistic_is_the_log_rank_tests():
    y = make_target(np.minimum(FAILURE, LOST), LOST < FAILURE)
    cohort = read_cohort(target(LOST))
    residuals, variance = _log_rank(cohort, cohort.event == 0, 1.0 * (X[None, cohort.rows] > 0))
    assert_allclose(residuals.sum() ** 2 / variance.item(), compare_survival(y, X > 0)[0], 0.02)


@pytest.mark.parametrize("horizon", [1, 1e9, None])
@pytest.mark.parametrize("landmark", [None, 0.1])
def test_finds_a_trend_or_a_bend_and_nothing_else(horizon, landmark):
    found = [
        censoring_matters(target(LOST * np.exp(effect)), X, horizon, landmark=landmark, n_scores=4)
        for effect in (0, X, -X, 1 - 2 * np.abs(X))
    ]
    assert found == [False, True, True, True]


def test_only_losses_before_the_horizon_and_after_the_landmark_count():
    late, early = target(0.5 + LOST * np.exp(-X)), target(np.where(X > 0, np.inf, LOST / 20))
    assert [censoring_matters(late, X, horizon) for horizon in (0.5, 1.5)] == [False, True]
    assert [censoring_matters(early, X, 2, landmark=start) for start in (0, 1)] == [True, False]
    assert not censoring_matters(target(np.full(600, 0.5)), X, 0.5)  # cut at the horizon


def test_a_sure_dependence_that_moves_nothing_is_let_pass():
    x = np.random.default_rng(1).normal(size=40_000)
    failure = np.random.default_rng(2).exponential(np.exp(-x))
    rows = np.flatnonzero(x > 1)
    for n_lost, matters in ((25, False), (2500, True)):
        lost = np.where(np.isin(np.arange(len(x)), rows[:n_lost]), 0.01, np.inf)
        assert censoring_matters(target(lost, failure), x, 0.3) == matters


def test_copies_and_weights_add_no_evidence():
    rows = np.arange(30).repeat(50)
    lost = LOST * np.exp(-0.7 * X)
    assert censoring_matters(target(lost[rows], FAILURE[rows]), X[rows], 1)
    assert not censoring_matters(target(lost[rows], FAILURE[rows], subject=rows), X[rows], 1)
    assert not censoring_matters(target(lost), X, 1, weight=50.0 * (np.arange(600) < 30))


@pytest.mark.parametrize("landmark", [None, 0.05])
def test_the_end_of_a_visit_is_no_loss(landmark):
    for effect in (0, 1):
        whole = target(LOST * np.exp(-effect * X))
        again = np.flatnonzero((X > 0) & (whole.time > 0.1))
        time, event = whole.time.copy(), whole.event.copy()
        time[again], event[again] = 0.1, 0
        rows = np.r_[np.arange(600), again]
        entry = 0.1 * (np.arange(len(rows)) >= 600)
        visits = Target(
            np.r_[event, whole.event[again]], np.r_[time, whole.time[again]], entry, rows
        )
        assert censoring_matters(visits, X[rows], 1, landmark=landmark) == bool(effect)


def test_tiny_cohorts_raise_no_error_and_no_alarm():
    rng = np.random.default_rng(0)
    for _ in range(600):
        n = rng.integers(1, 7)
        time = rng.integers(0, 4, n).astype(float)
        entry = rng.choice([0, 0.5], n) if time.all() and rng.random() < 0.5 else None
        subject = rng.integers(0, 3, n) if rng.random() < 0.5 else None
        assert not censoring_matters(
            Target(rng.integers(0, 3, n), time, entry, subject),
            rng.choice([0, 1, np.inf, -np.inf, np.nan], n),
            rng.choice([None, 0, 1, 3, 9]),
            cause=rng.choice([None, 1, 2]),
            landmark=rng.choice([None, 0, 1, 5]),
            weight=rng.choice([0, 1e-9, 1, 1e200], n) if rng.random() < 0.5 else None,
        )
