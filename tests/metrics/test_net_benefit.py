"""The net benefit: its definition, its thresholds, and its limits where few are treated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import compare, make_target, net_benefit

from .. import oracles
from ..cohorts import risks_of, simulate

Y, SCORE = simulate(300)
RISK = risks_of(SCORE, 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_definition_under_ties_weights_and_causes(seed):
    y, score = simulate(45, seed, causes=2, ties=True)
    w, risk = np.random.default_rng(seed).uniform(0.2, 3, 45), risks_of(score, 1, 2).round(1)
    thresholds = [0.4, 0, 0.1, 0.15, 0.4, 0.35, 0.9]
    curve = net_benefit(y, risk, 1, thresholds, cause=2, sample_weight=w)
    for result, own in ((curve, risk), (curve.treat_all(), np.ones(45))):
        expected = [oracles.net_benefit(y, own, w, 1, 2, c) for c in thresholds]
        assert_allclose(result.estimate, expected, atol=1e-12)


def test_the_risk_of_those_whose_follow_up_ends_early_is_carried_forward():
    y = make_target([1, 2, 6, 7], [1, 0, 0, 1])
    # Half are treated, at a risk of 1/2, against odds of 1/3.
    assert_allclose(net_benefit(y, [0.6, 0.6, 0.1, 0.1], 5, 0.25).estimate, (1 / 2 - 1 / 6) / 2)


def test_default_thresholds_end_where_the_risks_do_and_extend_in_a_comparison():
    a, b = net_benefit(Y, RISK, 0.5), net_benefit(Y, RISK / 2, 0.5)
    assert_allclose(b.thresholds, np.arange(0.01, np.quantile(RISK / 2, 0.99), 0.01))
    difference = compare(b, a)
    assert difference.times is None
    assert_allclose(difference.to_frame()["threshold"], a.thresholds)
    assert_allclose(
        difference.estimate + a.estimate,
        net_benefit(Y, RISK / 2, 0.5, a.thresholds).estimate,
        atol=1e-12,
    )
    assert net_benefit(Y, RISK / 1000, 0.5).thresholds.tolist() == [0.01]


def test_nobody_above_is_no_certainty():
    curve = net_benefit(Y, RISK / 2, 0.5, [0.3, 0.6])
    assert (curve.estimate[1], curve.standard_error[1]) == (0, 0)
    for low, high in (curve.confidence_interval(), curve.confidence_band()):
        assert -0.03 < low[1] < 0 < high[1] < 0.03


def test_a_few_non_cases_between_two_models_prove_nothing():
    # Ten non-cases are just what a risk of 5% leads one to expect.
    spared = np.isin(np.arange(300), np.flatnonzero(Y["time"] > 0.5)[:10])
    a, b = (net_benefit(Y, np.where(spared, r, 0.2 + RISK / 2), 0.5, 0.05) for r in (0.04, 0.06))
    assert compare(a, b).pvalue[0] > 0.05


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: net_benefit(Y, RISK, 0.5, [5, 10]), "Divide percentages"),
        (lambda: net_benefit(Y, RISK, 0.5, [0.5, 1]), "below 1"),
        (lambda: net_benefit(Y, RISK, 0.5, -0.1), "thresholds is negative"),
        (lambda: net_benefit(make_target([1, 2], [1, 0]), [0.5, 0.5], 3), "follow-up has ended"),
        (lambda: compare(net_benefit(Y, RISK, 0.5), net_benefit(Y, RISK, 1)), "different horizons"),
        (
            lambda: compare(*(net_benefit(Y, RISK, 0.5, c) for c in (0.1, 0.2))),
            "different thresholds",
        ),
        (lambda: compare(*[net_benefit(Y, RISK, 0.5)] * 2).mean(), "curves over time"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
