"""The limits of the calibration slope, where least squares rests on the few highest risks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.stats import t as student

from sksurv_tdroc import calibration, make_target

pytestmark = pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")


def right_model(seed, censoring=1e-9):
    rng = np.random.default_rng(seed)
    hazard = 0.005 * np.exp(rng.normal(size=3000))
    failure, lost = rng.exponential(1 / hazard), rng.exponential(1 / censoring, 3000)
    return make_target(np.minimum(failure, lost), failure <= lost), -np.expm1(-hazard)


def no_case_at_the_top():
    y, risk = right_model(0)
    y["time"][np.argsort(risk)[-30:]] += 1
    return y, risk


def test_the_limits_rest_on_the_residuals_that_the_fit_expects():
    y, risk = no_case_at_the_top()
    is_case, design = y["time"] <= 1, np.c_[np.ones(3000), np.log(-np.log1p(-risk))]

    def fitted(coefficients):
        return -np.expm1(-np.exp(design @ coefficients))

    tight = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-14)
    line = least_squares(lambda b: fitted(b) - is_case, [0, 1], "3-point", **tight)
    pull, variance = np.linalg.pinv(line.jac)[1], fitted(line.x) * (1 - fitted(line.x))
    expected = np.sqrt(pull**2 @ variance * np.sum(line.fun**2) / variance.sum())

    slope, m = calibration(y, risk, 1).slope, is_case.sum()
    assert_allclose(slope.estimate, line.x[1], rtol=1e-4)
    assert_allclose(slope.standard_error, np.linalg.norm(pull * line.fun), rtol=1e-4)
    assert expected > 1.2 * slope.standard_error
    reach = student.ppf(0.975, m - 1) * np.sqrt(m / (m - 1)) * expected
    assert_allclose(np.ptp(slope.confidence_interval()), 2 * reach, rtol=1e-4)
    large_sample = np.ptp(slope.confidence_interval(asymptotic=True))
    assert_allclose(large_sample, 3.919928 * slope.standard_error, rtol=1e-6)


def test_copies_of_a_subject_and_the_unit_of_the_weights_change_nothing():
    (y, risk), rows = no_case_at_the_top(), np.arange(9000) // 3
    limits = calibration(y, risk, 1).slope.confidence_interval()
    copies = make_target(y["time"][rows], y["event"][rows], subject=rows)
    assert_allclose(calibration(copies, risk[rows], 1).slope.confidence_interval(), limits, 1e-5)
    weighted = calibration(y, risk, 1, sample_weight=np.full(3000, 0.01))
    assert_allclose(weighted.slope.confidence_interval(), limits, 1e-5)


@pytest.mark.slow
def test_a_right_model_is_seldom_called_too_extreme():
    fits = (calibration(*right_model(seed, censoring=0.75), 1) for seed in range(400))
    assert np.mean([fit.slope.confidence_interval()[1] < 1 for fit in fits]) < 0.045
