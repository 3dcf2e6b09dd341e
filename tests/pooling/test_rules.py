"""Random effects and Rubin's rules on records, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logit
from scipy.stats import t

from sksurv_tdroc._results.inference import Inference, LargeSample
from sksurv_tdroc._results.measure import CALIBRATION
from sksurv_tdroc._results.random_effects import by_own_errors, random_effects
from sksurv_tdroc._results.rubin import rubin
from sksurv_tdroc._results.scale import SHARE, Scale

from ..rounding import assert_close

PLAIN = Scale(-np.inf, np.inf)
DIFFERENCE = SHARE.of_difference(SHARE)


def records(values, errors, scale=PLAIN, sizes=50.0):
    """Return one record for each row."""
    arrays = np.broadcast_arrays(values, errors, sizes)
    rows = zip(*(array.astype(float).reshape(len(array), -1) for array in arrays), strict=True)
    return [Inference(v, e, e, n, scale, scale.at_bound(v)) for v, e, n in rows]


def test_sites_with_equal_errors_give_students_t():
    values = np.array([0.1, 0.5, 0.2, 0.9, -0.3])
    pooled, variance = random_effects(records(values, 0.1)), values.var(ddof=1)
    assert_allclose([*pooled.tau2, *pooled.i2], [variance - 0.01, 1 - 0.01 / variance])
    expected = t(4, values.mean(), np.sqrt(variance / 5))
    assert_allclose(np.ravel(pooled.interval(0.9)), expected.interval(0.9))
    assert_allclose(pooled.pvalue("two-sided"), 2 * expected.cdf(0))
    new_site = t(4, values.mean(), np.sqrt(variance / 5 + variance - 0.01))
    assert_allclose(np.ravel(pooled.prediction_interval(0.9)), new_site.interval(0.9))


def test_sites_that_agree_by_chance_do_not_narrow_the_interval():
    pooled = random_effects(records([0.3] * 4, 0.1))
    assert_allclose([*pooled.tau2, *pooled.standard_error], [0, 0.05])


def test_the_variance_between_sites_is_the_highest_peak_of_the_likelihood():
    rng = np.random.default_rng(0)
    errors = np.exp(rng.normal(-2, 1.5, (4, 300)))
    values = rng.normal(0, np.hypot(errors, 0.2))

    def deviance(tau2):
        weight = 1 / (errors**2 + tau2)
        mean = np.average(values, axis=0, weights=weight)
        return (weight * (values - mean) ** 2 - np.log(weight)).sum(0) + np.log(weight.sum(0))

    searched = np.min([deviance(tau2) for tau2 in [0, *np.geomspace(1e-7, 1e3, 1000)]], axis=0)
    assert np.all(deviance(random_effects(records(values, errors)).tau2) <= searched + 1e-9)


def test_sites_without_an_error_are_left_out():
    values, errors = (
        [0.7, 0.8, 0.6, np.nan, 1.0, 0.9, 0.4],
        [0.03, 0.05, 0.04, np.nan, 0, np.nan, 1],
    )
    pooled = random_effects(records(values, errors, SHARE, [50] * 6 + [1]))
    rest = random_effects(records(values[:3], errors[:3], SHARE))
    assert_allclose(pooled.interval(0.95), rest.interval(0.95), equal_nan=False)
    assert_array_equal(pooled.weights[:, 0] > 0, [True] * 3 + [False] * 4)


def test_one_site_says_nothing_of_others_and_none_gives_nan():
    pooled = random_effects(records([[0.2, np.nan], [np.nan, np.nan]], 0.01, DIFFERENCE))
    assert_close(pooled.values, [0.2, np.nan])
    assert_array_equal(pooled.interval(0.95), [[-1, np.nan], [1, np.nan]])
    assert_array_equal(pooled.pvalue("two-sided"), [1, np.nan])
    assert np.isnan([pooled.tau2, *pooled.prediction_interval(0.95)]).all()


@pytest.mark.parametrize("pool", [random_effects, rubin])
def test_a_score_does_not_differ_from_itself(pool):
    pooled = pool(records([0, 0, 0], 0, DIFFERENCE))
    assert_array_equal(np.ravel([*pooled.interval(0.95), pooled.pvalue("two-sided")]), [0, 0, 1])


def test_distances_are_averaged_by_size_without_an_interval():
    ici = CALIBRATION["ici"]
    pooled = by_own_errors(records([0.02, 0.08], 0.01, ici.scale, [90, 30]), "ici")
    assert_allclose(pooled.values, 0.035)
    assert np.isnan([*pooled.interval(0.95), pooled.tau2, pooled.pvalue("less")]).all()


def test_rubins_rules_on_the_logit_scale():
    values, errors = np.array([0.70, 0.74, 0.69]), np.array([0.03, 0.025, 0.035])
    between = 4 / 3 * logit(values).var(ddof=1)
    total = between + np.mean((errors / (values * (1 - values))) ** 2)
    share = between / total
    freedom = 1 / (share**2 / 2 + 1 / (200 / 202 * 199 * (1 - share)))
    limits = t(freedom, logit(values).mean(), np.sqrt(total)).interval(0.95)
    assert_allclose(
        np.ravel(rubin(records(values, errors, SHARE, 200)).interval(0.95)), expit(limits)
    )


@pytest.mark.parametrize("value", [0.8, 1.0])
def test_identical_imputations_keep_their_own_limits(value):
    parts = records([value] * 3, 1 - value, SHARE, 8)
    pooled = rubin(parts)
    assert_allclose(pooled.interval(0.95), parts[0].interval(0.95), equal_nan=False)
    assert_close(pooled.missing_information, 0)


def test_imputations_without_an_error_are_left_out_unless_none_has_one():
    pooled = rubin(records([1, 2, 9, np.nan], [0.5, 0.5, np.nan, np.nan]))
    assert_allclose([*pooled.values, *pooled.standard_error], [1.5, 1])
    assert_array_equal(pooled.pooled[:, 0], [True, True, False, False])
    bare = rubin(records([1, 2], np.nan))
    assert_array_equal([*bare.values, *bare.standard_error], [1.5, np.nan])


def test_one_imputation_has_no_error():
    pooled = rubin(records([0.7], 0.1, DIFFERENCE))
    assert_allclose(pooled.values, 0.7)
    assert np.isnan([*pooled.interval(0.95), pooled.pvalue("two-sided")]).all()


def test_an_imputation_at_the_bound_still_counts():
    pooled = rubin(records([1.0, 0.9, 0.95], [0, 0.05, 0.04], SHARE, 10))
    low, high = pooled.interval(0.95)
    assert_allclose(pooled.values, 0.95)
    assert 0 < low < 0.9 < high < 1


def test_large_sample_records_have_rubins_own_degrees_of_freedom():
    parts = [LargeSample.of(np.array([v, 1.0]), np.full(2, 0.5), PLAIN) for v in (1.0, 2.0)]
    pooled = rubin(parts)
    assert_allclose(pooled.degrees_of_freedom, [1 / 0.75**2, np.inf])
    assert_allclose(pooled.interval(0.95)[1][1], 1 + 0.5 * 1.959964)
