"""A horizon at the time where follow-up is cut."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import roc_auc_score
from sksurv.tree import SurvivalTree

from sksurv_tdroc import competing_risk_auc, cumulative_dynamic_auc, make_target

from ..cohorts import simulate

Y, SCORE = simulate(200, causes=2, ties=True)


def cut(y, end, later=0.0):
    """Censor at `end`; with `later`, those still followed are censored just after it."""
    event = y["event"] * (y["time"] <= end)
    return make_target(
        np.minimum(y["time"], end) + later * (y["time"] >= end) * (event == 0), event
    )


def test_without_earlier_censoring_it_is_the_plain_auc():
    rng = np.random.default_rng(0)
    score = rng.normal(size=400)
    time = rng.exponential(20 * np.exp(-score))
    y = make_target(np.minimum(np.ceil(time), 28), time <= 28)
    expected = [roc_auc_score(time <= day, score) for day in (7, 28)]
    assert_allclose(cumulative_dynamic_auc(y, score, [7, 28]).estimate, expected)
    assert round(expected[1], 3) == 0.837
    assert cumulative_dynamic_auc(y, score, "all").times.max() == 27


@pytest.mark.parametrize(
    "options",
    [{}, {"controls": "event_free"}, {"landmark": 0.25}, {"method": "nne"}, {"censoring": None}],
    ids=str,
)
def test_those_censored_at_the_end_count_as_if_followed_a_little_longer(options):
    frames = []
    for later in (0, 0.01):
        if "censoring" in options:
            options = {"censoring": cut(simulate(90, 1, ties=True)[0], 1, later)}
        auc = competing_risk_auc(cut(Y, 1, later), SCORE, [0.5, 1], **options)
        frames.append(np.r_[auc.to_frame().to_numpy().ravel(), auc.mean().estimate])
    assert_allclose(*frames)


def test_a_censoring_model_does_not_count_the_cut():
    y, stump = cut(Y, 1), SurvivalTree(min_samples_split=1000)
    modelled = competing_risk_auc(y, SCORE, [0.5, 1], censoring=stump, X=SCORE[:, None])
    assert_allclose(modelled.estimate, competing_risk_auc(y, SCORE, [0.5, 1]).estimate)


def test_a_later_horizon_is_undefined():
    with pytest.warns(UndefinedMetricWarning, match=r"1\.1 \(follow-up.*up to and including 1\."):
        assert np.isnan(competing_risk_auc(cut(Y, 1), SCORE, 1.1).estimate)
