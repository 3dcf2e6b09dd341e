"""The limits of the ICI, E50 and E90."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import calibration, make_target

from ..cohorts import risks_of, simulate

Y, SCORE = simulate(400, 3)
RISK = risks_of(SCORE, 0.5)
every_method = pytest.mark.parametrize("method", ["pseudo", "cox"])


@every_method
@pytest.mark.parametrize("resampled", [False, True])
def test_a_perfect_model_passes_and_a_wrong_one_does_not(method, resampled):
    right, wrong = (calibration(Y, risk, 0.5, method=method) for risk in (RISK, RISK / 2))
    if resampled:
        right, wrong = (fit.bootstrap(60, random_state=0) for fit in (right, wrong))
    truth = [RISK.mean() / 2, *np.quantile(RISK / 2, [0.5, 0.9])]
    for asymptotic in (False, True):
        assert (right.to_frame(asymptotic=asymptotic)["low"][3:] == 0).all()
        table = wrong.to_frame(asymptotic=asymptotic)[3:]
        assert ((table["low"] > 0) & (table["low"] < truth) & (truth < table["high"])).all()


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_reach_is_that_of_random_curves(level):
    # Two levels without censoring: the curve is two independent shares.
    y, high = make_target(Y["time"], np.ones(400)), SCORE > 0.5
    gaps, rng = np.empty((20_000, 400)), np.random.default_rng(0)
    for rows in (high, ~high):
        share = np.mean(y["time"][rows] <= 0.5)
        gaps[:, rows] = np.abs(
            rng.normal(0, np.sqrt(share * (1 - share) / rows.sum()), (20_000, 1))
        )
    summaries = [gaps.mean(axis=1), *np.quantile(gaps, [0.5, 0.9], axis=1)]
    table = calibration(y, np.where(high, 0.6, 0.3), 0.5).to_frame(level, asymptotic=True)[3:]
    assert_allclose(table["high"] - table["estimate"], np.quantile(summaries, level, axis=1), 0.04)


def test_limits_follow_the_records_fields():
    record = calibration(Y, RISK / 2, 0.5).ici.inference()
    moved = replace(record, values=record.values + 0.1, errors=2 * record.errors)
    reach = record.interval(0.9)[1] - record.values
    assert_allclose(moved.interval(0.9), [moved.values - 2 * reach, moved.values + 2 * reach])
