"""The Cox regression against R's coxph."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc._counting.cox_regression import CoxRegression
from sksurv_tdroc._data.cohort import read_cohort

from .cox_cases import PLAIN, R_VALUES, cox_case

TIMES = np.array([2.0, 4.0])


def cohort_and_design(name):
    X, y, weight, groups = cox_case(name)
    cohort = read_cohort(y, weight)
    cohort = replace(cohort, cluster=None if groups is None else groups[cohort.rows])
    return cohort, X[["a", "b"]].to_numpy(float)[cohort.rows].T


@pytest.mark.parametrize("name", R_VALUES)
def test_agrees_with_coxph(name):
    (cohort, design), r = cohort_and_design(name), R_VALUES[name]
    fit = CoxRegression(cohort, 1, design, subdistribution=True)
    assert fit.converged
    assert fit.needs_robust == (name not in PLAIN)
    for found, key in [
        (fit.coefficients, "refit"),
        (fit.log_likelihood, "refit_loglik"),
        (fit.model_covariance, "refit_variance"),
        (fit.robust_covariance, "refit_robust_variance"),
        (fit.robust_wald_test(2).statistic, "refit_robust_wald"),
        (fit.robust_score_test(2).statistic, "refit_robust_score"),
    ]:
        assert_allclose(np.ravel(found), r[key], rtol=1e-6, err_msg=key)
    linear = np.array([0.6, 0.2]) @ design
    slope = CoxRegression(cohort, 1, linear[None], linear, subdistribution=True)
    gain = 2 * (r["slope_loglik"] - r["baseline_loglik"])
    assert_allclose(slope.likelihood_ratio_test(1).statistic, gain, rtol=1e-6)
    assert_allclose(slope.robust_score_test(1).statistic, r["slope_robust_score"], rtol=1e-6)


@pytest.mark.parametrize("name", PLAIN)
def test_the_baseline_and_its_error_agree_with_survfit(name):
    (cohort, design), r = cohort_and_design(name), R_VALUES[name]
    fit = CoxRegression(cohort, 1, design)
    survival = np.exp(-fit.baseline(TIMES))
    assert_allclose(survival, r["refit_survival_at_mean"], rtol=1e-6)
    errors = survival * np.sqrt(fit.baseline_covariance(TIMES).diagonal())
    assert_allclose(errors, r["refit_error_at_mean"], rtol=1e-6)


@pytest.mark.parametrize("n_columns", [0, 2])
def test_the_robust_error_of_the_baseline_is_the_infinitesimal_jackknife(n_columns):
    cohort, design = cohort_and_design("clustered")

    def fit(weight):
        return CoxRegression(replace(cohort, weight=weight), 1, design[:n_columns], 0.3 * design[0])

    steps = 1e-5 * (cohort.cluster == np.unique(cohort.cluster)[:, None])
    slopes = np.array([fit(1 + s).baseline(TIMES) - fit(1 - s).baseline(TIMES) for s in steps])
    found = fit(cohort.weight).baseline_covariance(TIMES)
    assert_allclose(found, slopes.T @ slopes / 4e-10, rtol=1e-5)


def test_the_score_test_of_one_column_allows_for_fitting_the_other():
    """Adding a multiple of a kept column to the tested one leaves the hypothesis as it is."""
    cohort, (a, b) = cohort_and_design("weighted")
    plain, mixed = (CoxRegression(cohort, 1, np.array([a, c])).test(1) for c in (b, b + 5 * a))
    assert plain.name == "robust score"
    assert_allclose(plain.statistic, mixed.statistic, rtol=1e-6)


def test_columns_that_are_constant_collinear_or_separating_do_not_converge():
    cohort, (a, b) = cohort_and_design("smooth")
    for column in (np.ones(len(a)), a - b, 1.0 * (cohort.event == 0)):
        assert not CoxRegression(cohort, 1, np.array([a, b, column])).converged
