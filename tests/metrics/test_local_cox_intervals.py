"""Limits of a local Cox fit allow for a log hazard that is not linear in the score."""

import numpy as np
import pytest

from sksurv_tdroc import compare_auc, incident_dynamic_auc, make_target

TIMES = [0.1, 0.3, 0.6]
LOCAL = ["local_cox", "schoenfeld"]


@pytest.fixture(scope="module")
def cohort():
    rng = np.random.default_rng(0)
    score = rng.normal(size=1500)
    time, end = rng.exponential(np.exp(-score)), rng.uniform(0, 4, len(score))
    return make_target(np.minimum(time, end), time <= end), score


def true_auc(time):
    score = np.linspace(-8, 8, 4001)
    control = np.exp(-(score**2) / 2 - time * np.exp(score))
    case = control * np.exp(score)
    return case @ (control.cumsum() - control / 2) / (case.sum() * control.sum())


def resampled(y, score, method, **options):
    curve = incident_dynamic_auc(y, score, TIMES, method=method, **options)
    return curve.bootstrap(20, random_state=0, progress=False)


@pytest.mark.parametrize("method", LOCAL)
@pytest.mark.slow
def test_limits_reach_the_truth_that_a_wrong_scale_misses(cohort, method):
    y, score = cohort
    truth = np.array([true_auc(time) for time in TIMES])
    curve = resampled(y, np.exp(2 * score), method)
    assert (curve.estimate + 3 * curve.standard_error < truth).all()
    low, high = curve.confidence_interval()
    assert ((low < truth) & (truth < high)).all()
    assert curve.mean("uniform").confidence_interval().high > truth.mean()
    assert (curve.confidence_interval(asymptotic=True).high < truth).all()


def test_limits_stay_narrow_where_the_model_is_right(cohort):
    curve = resampled(*cohort, "local_cox")
    low, high = curve.confidence_interval()
    assert (high - low < 1.3 * 2 * 1.96 * curve.standard_error).all()


def test_a_change_of_scale_is_no_significant_difference(cohort):
    y, score = cohort
    a, b = (resampled(y, each, "local_cox") for each in (score, np.exp(2 * score)))
    difference = compare_auc(a, b)
    assert (difference.estimate > 3 * difference.standard_error).all()
    assert (difference.pvalue > 0.05).all()
