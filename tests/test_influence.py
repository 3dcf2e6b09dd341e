"""Each analytic standard error, against finite differences of the public estimate."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import compare_auc, competing_risk_auc, concordance_index, incident_dynamic_auc

from .cohorts import simulate, simulate_visits

TIMES = [1.0, 0.5, 0.6, 0.5]
TRAINING = simulate(60, 7, ties=True)[0]


def columns(score):
    return np.round(score[:, None] + np.random.default_rng(0).normal(size=(len(score), 4)))


def cumulative(y, score, w, **options):
    return competing_risk_auc(y, score, TIMES, sample_weight=w, **options)


def incident(y, score, w, **options):
    return incident_dynamic_auc(y, score, TIMES, cause=1, sample_weight=w, **options)


def concordance(y, score, w, **options):
    return concordance_index(y, score, cause=1, sample_weight=w, **options)


ONE_ROW_EACH = {
    "non_cases": cumulative,
    "event_free": lambda *data: cumulative(*data, controls="event_free", cause=2),
    "columns": lambda y, score, w: cumulative(y, columns(score), w),
    "training": lambda *data: cumulative(*data, censoring=TRAINING),
    "mean": lambda *data: cumulative(*data).mean(),
    "uniform_mean": lambda *data: cumulative(*data).mean("uniform"),
    "mean_difference": lambda y, s, w: compare_auc(
        cumulative(y, s, w), cumulative(y, columns(s), w)
    ).mean(),
    **{
        f"threshold_{k}_{controls}": lambda *data, k=k, controls=controls: cumulative(
            *data, controls=controls
        ).at_threshold(0)[k]
        for k in range(4)
        for controls in ("event_free", "non_cases")
    },
}
ANY_ROWS = {
    "landmark": lambda *data: cumulative(*data, landmark=0.2),
    "landmark_mean": lambda *data: cumulative(*data, landmark=0.2).mean(),
    "sliding_mean": lambda *data: cumulative(*data, landmark=[0.5, 0, 0.2, 0.1]).mean(),
    "span": lambda *data: incident(*data, span=0.5),
    "bandwidth": lambda *data: incident(*data, bandwidth=0.3),
    "rank_columns": lambda y, score, w: incident(y, columns(score), w),
    "rank_mean": lambda *data: incident(*data, span=0.5).mean(),
    "rank_difference": lambda y, s, w: compare_auc(incident(y, s, w), incident(y, s % 3, w)),
    **{
        f"concordance_{weighting}_{controls}_{tau}": partial(
            concordance, weighting=weighting, controls=controls, tau=tau
        )
        for weighting in ("survival", "pairs")
        for controls in ("event_free", "non_cases")
        for tau in (None, 0.75)
    },
}


@pytest.mark.parametrize(
    ("name", "visits"),
    [(name, False) for name in ONE_ROW_EACH | ANY_ROWS] + [(name, True) for name in ANY_ROWS],
)
def test_influence_is_the_derivative_in_each_subjects_weight(name, visits):
    call = (ONE_ROW_EACH | ANY_ROWS)[name]
    y, score = simulate_visits(30, 2, causes=2) if visits else simulate(30, 2, causes=2, ties=True)
    weight = np.random.default_rng(0).uniform(0.5, 2, len(y))
    subject, step = y["subject"] if visits else np.arange(len(y)), 1e-5
    slopes = []
    for one in np.unique(subject):
        up, down = (call(y, score, weight * (1 + h * (subject == one))) for h in (step, -step))
        slopes.append((up.estimate - down.estimate) / (2 * step))
    expected = np.linalg.norm(slopes, axis=0)
    assert np.all(expected > 1e-3)
    assert_allclose(call(y, score, weight).standard_error, expected, rtol=1e-7)
