"""Eight subjects whose results were worked out pair by pair, as fractions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import make_scorer, roc_auc_score
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    competing_risk_auc,
    concordance_index_score,
    cumulative_dynamic_auc,
    cumulative_dynamic_auc_score,
    incident_dynamic_auc,
    make_target,
)

from .rounding import assert_close

TIME = [1, 2, 2, 3, 4, 5, 6, 6]
EVENT = [1, 1, 0, 1, 0, 1, 1, 0]
SCORE = np.array([9, 4, 7, 6, 6, 2, 5, 1])
Y = make_target(TIME, EVENT)


def test_cumulative_auc_and_its_mean():
    result = cumulative_dynamic_auc(Y, SCORE, [2, 3, 5])
    assert_allclose(result.estimate, [7 / 10, 51 / 64, 35 / 48])
    assert_allclose(cumulative_dynamic_auc_score(Y, SCORE, [2, 3, 5]), 1691 / 2304)


@pytest.mark.parametrize("score", [SCORE, np.c_[SCORE, SCORE, SCORE]])
def test_horizons_in_any_order_with_repeats(score):
    result = cumulative_dynamic_auc(Y, score, [5, 2, 2])
    assert_allclose(result.estimate, [35 / 48, 7 / 10, 7 / 10])
    assert_allclose(result.mean().estimate, 413 / 576)


def test_undefined_horizons_give_one_warning_at_the_callers_line():
    with pytest.warns(UndefinedMetricWarning) as caught:
        result = cumulative_dynamic_auc(Y, SCORE, [0.5, 3, 7, 9])
    (warning,) = caught
    assert warning.filename == __file__
    for part in (
        "0.5 (no case yet)",
        "7, 9 (follow-up has ended)",
        "from time 1 up to and including 6",
    ):
        assert part in str(warning.message)
    assert_allclose(result.estimate, [np.nan, 51 / 64, np.nan, np.nan])
    assert_array_equal(np.isnan(result.confidence_band().low), [True, False, True, True])
    assert_allclose(result.mean().estimate, 51 / 64)
    with pytest.warns(UndefinedMetricWarning), pytest.raises(ValueError, match="No horizon"):
        cumulative_dynamic_auc_score(Y, SCORE, [0.5, 9])


@pytest.mark.filterwarnings("ignore::sksurv_tdroc.DirectionWarning")
def test_automatic_horizons():
    for times in (None, "all"):
        assert_array_equal(cumulative_dynamic_auc(Y, SCORE, times).times, [1, 2, 3, 5])
    y = make_target(np.arange(1, 102), np.arange(101) < 100)
    assert_array_equal(cumulative_dynamic_auc(y, np.arange(101)).times, np.arange(5, 100, 5))


def test_time_zero():
    result = cumulative_dynamic_auc(make_target([0, *TIME[1:]], EVENT), SCORE, [0, 3])
    assert_allclose(result.estimate, [1, 51 / 64])


def test_nobody_censored():
    result = cumulative_dynamic_auc_score(make_target(TIME, [1] * 8), SCORE, 3)
    assert_allclose([result, roc_auc_score(np.array(TIME) <= 3, SCORE)], 27 / 32)


def test_concordance():
    assert_allclose(concordance_index_score(Y, SCORE, weighting="pairs"), 29 / 40)
    assert_allclose(concordance_index_score(Y, SCORE), 479 / 661)
    assert_allclose(concordance_index_score(Y, SCORE, tau=3), 351 / 469)


def test_unsmoothed_incident_auc():
    result = incident_dynamic_auc(Y, SCORE, "all", span=1e-6)
    assert_array_equal(result.times, [1, 2, 3, 5, 6])
    assert_allclose(result.estimate, [1, 1 / 3, 7 / 8, 1 / 2, 1])
    assert_close(incident_dynamic_auc(Y, SCORE).span, 0.4 * 5 ** (-1 / 5))


def test_a_gap_in_the_cause_codes():
    y = make_target(TIME, [1, 3, 0, 1, 0, 3, 1, 0])
    for options, expected in [
        ({}, [301 / 319, 1]),
        ({"controls": "event_free"}, [41 / 44, 1]),
        ({"cause": 3}, [12 / 35, 8 / 27]),
    ]:
        assert_allclose(competing_risk_auc(y, SCORE, [3, 5], **options).estimate, expected)


def test_score_functions_work_in_make_scorer():
    X = SCORE[:, None]
    scorer = make_scorer(cumulative_dynamic_auc_score, times=[2, 3, 5])
    assert_allclose(scorer(CoxPHSurvivalAnalysis().fit(X, Y), X, Y), 1691 / 2304)
