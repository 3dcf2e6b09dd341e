"""Scores that run the wrong way."""

import warnings

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from sksurv_tdroc import ConcordanceScorer, DirectionWarning, make_target

from ..cohorts import METRICS, features, simulate


@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_survival_probabilities_are_warned_of_and_not_flipped(metric):
    y, score = simulate(400, causes=metric.causes, effect=2)
    with pytest.warns(DirectionWarning, match="negate it") as caught:
        result = metric(y, np.exp(-np.exp(score)))
    assert len(caught) == 1
    assert np.all(result.estimate < 0.5)


def test_a_regressor_of_time_is_told_which_option_to_set():
    X, y = features(100)
    model = LinearRegression().fit(X, y["time"])
    with pytest.warns(DirectionWarning, match="higher_is_risk=False"):
        assert ConcordanceScorer()(model, X, y) < 0.3


@pytest.mark.parametrize("clustered", [False, True])
def test_a_useless_score_is_rarely_warned_of(clustered):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(50):
            y, score = simulate(40, seed, effect=0)
            if clustered:
                y = make_target(
                    y["time"].repeat(6), y["event"].repeat(6), subject=np.arange(240) // 6
                )
                score = score.repeat(6)
            for metric in (m for m in METRICS if not m.options and m.causes == 1):
                metric(y, score, None)
    assert sum(warning.category is DirectionWarning for warning in caught) <= 2
