"""The derivative of a sum over many horizons, against one horizon at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import competing_risk_auc, make_target
from sksurv_tdroc._methods.ipcw_sums import gradient_of_sum

from ..cohorts import simulate


@pytest.mark.parametrize("censoring", [None, simulate(500, 9)[0]], ids=["own", "training"])
@pytest.mark.parametrize("controls", ["non_cases", "event_free"])
@pytest.mark.parametrize("ties", [False, True])
def test_it_is_the_sum_of_each_horizons_derivative(ties, controls, censoring):
    rng = np.random.default_rng(0)
    y, score = simulate(200, causes=2, ties=ties)
    y = make_target(y["time"].clip(max=1.5), y["event"] * (y["time"] <= 1.5))
    times, weight = np.r_[1.5, 0.5, 0.5, rng.uniform(0.25, 1.5, 120)], rng.uniform(0.5, 2, 200)
    curve = competing_risk_auc(y, score, times, controls=controls, censoring=censoring)
    method = curve._statistic.parts[0].statistic
    coefficients = rng.normal(size=len(times)) * (np.arange(len(times)) % 7 < 6)
    expected = sum(map(method.gradient(weight), np.diag(coefficients)))
    inverse, auc = method.inverse(weight), method.value(weight)
    found = gradient_of_sum(method.groups, method.ranking(0), inverse, weight, auc, coefficients)
    assert_allclose(found, expected, atol=1e-12)
