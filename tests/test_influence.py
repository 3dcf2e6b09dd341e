"""Each analytic standard error, against finite differences of the public estimate."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    average_precision,
    brier,
    calibration,
    compare_auc,
    competing_risk_auc,
    concordance_index,
    incident_dynamic_auc,
    make_target,
    net_benefit,
)

from .cohorts import risks_of, simulate, simulate_visits

TIMES = [1.0, 0.5, 0.6, 0.5]
TRAINING = simulate(60, 7, ties=True)[0]


def columns(score):
    return np.round(score[:, None] + np.random.default_rng(0).normal(size=(len(score), 4)))


def cumulative(y, score, w, **options):
    return competing_risk_auc(y, score, TIMES, sample_weight=w, **options)


def precision(y, score, w, **options):
    return average_precision(y, score, TIMES, cause=1, sample_weight=w, **options)


def incident(y, score, w, **options):
    return incident_dynamic_auc(y, score, TIMES, cause=1, sample_weight=w, **options)


def concordance(y, score, w, **options):
    return concordance_index(y, score, cause=1, sample_weight=w, **options)


def by_cox(score, **settings):
    return {"censoring": CoxPHSurvivalAnalysis(**settings), "X": columns(score)[:, :2]}


def squared_error(y, score, w, **options):
    return brier(y, risks_of(score / 2, TIMES, 2), TIMES, cause=1, sample_weight=w, **options)


def calibrated(y, score, w, **options):
    return calibration(y, risks_of(score / 2, 1, 2), 1, cause=1, sample_weight=w, **options)


def any_event(y):
    columns = {name: y[name] for name in y.dtype.names}
    return make_target(**columns | {"event": y["event"] > 0})


def benefit(y, score, w, **options):
    thresholds = [0.3, 0.1, 0.301, 0.2]
    return net_benefit(
        y, risks_of(score / 2, 1, 2), 1, thresholds, cause=1, sample_weight=w, **options
    )


ONE_ROW_EACH = {
    "cox_censoring": lambda y, s, w: cumulative(y, s, w, **by_cox(s)),
    "efron_censoring": lambda y, s, w: cumulative(y, s, w, **by_cox(s, alpha=9, ties="efron")),
    "cox_censoring_ppv": lambda y, s, w: cumulative(y, s, w, **by_cox(s)).at_threshold(0).ppv,
    "rank_cox_censoring": lambda y, s, w: incident(y, s, w, span=0.5, **by_cox(s)),
    "rank_columns_efron_censoring": lambda y, s, w: incident(
        y, columns(s), w, bandwidth=0.3, **by_cox(s, alpha=9, ties="efron")
    ).mean(),
    "rank_training": lambda *data: incident(*data, span=0.5, censoring=TRAINING),
    "concordance_cox_censoring": lambda y, s, w: concordance(y, s, w, **by_cox(s)),
    "concordance_training": lambda *data: concordance(
        *data, tau=1, controls="non_cases", censoring=TRAINING
    ),
    "brier": squared_error,
    "brier_null": lambda *data: squared_error(*data).null(),
    "skill_training": lambda *data: squared_error(*data, censoring=TRAINING).skill(),
    "skill_cox_censoring": lambda y, s, w: squared_error(y, s, w, **by_cox(s)).skill().mean(),
    "brier_difference": lambda y, s, w: compare_auc(
        squared_error(y, s, w), squared_error(y, s + 1, w)
    ).mean(),
    "benefit_difference": lambda y, s, w: compare_auc(benefit(y, s, w), benefit(y, s - 2, w)),
    "benefit_cox_censoring": lambda y, s, w: compare_auc(
        benefit(y, s, w, **by_cox(s)), benefit(y, s, w, **by_cox(s)).treat_all()
    ),
    "benefit_training": lambda *data: benefit(*data, censoring=TRAINING),
    "average_precision": precision,
    "average_precision_columns": lambda y, s, w: precision(y, columns(s), w).mean(),
    "average_precision_cox_censoring": lambda y, s, w: precision(y, s, w, **by_cox(s)),
    "strata": lambda *data: cumulative(*data, strata=np.arange(30) % 2),
    "strata_columns": lambda y, s, w: cumulative(
        y, columns(s), w, controls="event_free", strata=np.arange(30) % 2
    ).mean(),
    "strata_cox_censoring": lambda y, s, w: cumulative(
        y, s, w, strata=np.arange(30) % 2, **by_cox(s)
    ),
    "lift": lambda y, s, w: cumulative(y, s, w, **by_cox(s)).at_threshold(0).lift,
    "positive_share": lambda y, s, w: cumulative(y, columns(s), w).at_threshold(0).positive_share,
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
    "skill_landmarks": lambda *data: squared_error(*data, landmark=[0.5, 0, 0.2, 0.1]).skill(),
    "observed_expected": lambda *data: calibrated(*data, landmark=0.2).observed_expected,
    "observed_expected_cox_censoring": lambda y, s, w: (
        calibrated(y, s, w, landmark=0.2, **by_cox(s)).observed_expected
    ),
    "benefit_landmark_cox_censoring": lambda y, s, w: benefit(y, s, w, landmark=0.2, **by_cox(s)),
    "cox_slope": lambda y, s, w: calibrated(any_event(y), s, w, method="cox", landmark=0.2).slope,
    "net_benefit": lambda *data: benefit(*data, landmark=0.2),
    "average_precision_landmark": lambda *data: precision(*data, landmark=[0.5, 0, 0.2, 0.1]),
    "strata_landmark": lambda y, s, w: cumulative(y, s, w, landmark=0.2, strata=s % 2),
    "landmark": lambda *data: cumulative(*data, landmark=0.2),
    "landmark_mean": lambda *data: cumulative(*data, landmark=0.2).mean(),
    "sliding_mean": lambda *data: cumulative(*data, landmark=[0.5, 0, 0.2, 0.1]).mean(),
    "concordance_landmark_strata_cox_censoring": lambda y, s, w: concordance(
        y,
        columns(s)[:, :3],
        w,
        times=TIMES[:3],
        controls="non_cases",
        landmark=0.2,
        strata=np.arange(len(y)) % 2,
        **by_cox(s),
    ),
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
@pytest.mark.slow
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
