"""Scores with a column per horizon: their labels and their shape."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import competing_risk_auc, cumulative_dynamic_auc, incident_dynamic_auc
from sksurv_tdroc._data.score_labels import check_score_labels

from .example import RISK, Y

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = np.c_[RISK, RISK + np.sin(np.arange(400))]


def labelled(labels):
    return pd.DataFrame(COLUMNS, columns=labels)


@pytest.mark.parametrize(
    "metric", [cumulative_dynamic_auc, competing_risk_auc, incident_dynamic_auc]
)
def test_labels_in_another_order_than_the_times_are_refused(metric):
    as_text = {"5.0": COLUMNS[:, 0], "20": COLUMNS[:, 1]}
    frames = [labelled(labels) for labels in ([5.0, 20.0], [5, 20], ["risk_5y", "risk_20y"])]
    expected = metric(Y, COLUMNS, [5, 20]).estimate
    for scores in (*frames, pl.DataFrame(as_text), pa.table(as_text), labelled([60, 240])):
        with pytest.raises(ValueError, match="times is 20, 5: the labels contradict times"):
            metric(Y, scores, [20, 5])
        assert_allclose(metric(Y, scores, [5, 20]).estimate, expected)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        ([0, 1], [20, 5]),
        ([0, 1], [1, 0]),
        (["0", "1"], [20, 5]),
        (["column_0", "column_1"], [20, 5]),
        ([1, 2], [20, 5]),
        (["early", "late"], [20, 5]),
        (["model_7", "model_3"], [20, 5]),
        ([0.05, 0.014], [18.25, 5.1]),
        ([19.8, 4.97], [20, 5]),
        ([6, 3], [5.6, 3.4]),
        ([5, 5], [5, 5]),
    ],
)
def test_labels_that_do_not_contradict_the_times(labels, times):
    assert check_score_labels(labelled(labels), times) is None


@pytest.mark.parametrize(("labels", "times"), [([5.0, 20.0], [10, 20]), ([1, 2], [2, 1])])
def test_labels_that_may_not_be_times_are_warned_of(labels, times):
    with pytest.warns(UserWarning, match="may contradict times"):
        result = cumulative_dynamic_auc(Y, labelled(labels), times)
    assert_allclose(result.estimate, cumulative_dynamic_auc(Y, COLUMNS, times).estimate)


def test_close_horizons_are_told_apart():
    with pytest.raises(ValueError, match=r"columns of models\['a'\]"):
        check_score_labels(labelled([365, 366]), [366, 365], "models['a']")


def test_a_square_frame_of_times_by_rows_is_refused():
    y, times = Y[:12], np.linspace(4, 15, 12)
    right = pd.DataFrame(np.outer(RISK[:12], times), columns=times)
    with pytest.raises(ValueError, match=r"rows of y_score are labelled with the times.*\.T"):
        incident_dynamic_auc(y, right.T, times)
    expected = incident_dynamic_auc(y, RISK[:12], times).estimate
    assert_allclose(incident_dynamic_auc(y, right, times).estimate, expected)
    numbered = pd.DataFrame(right.to_numpy(), index=range(1, 13))
    assert incident_dynamic_auc(y, numbered, range(1, 13)).estimate.size == 12


@pytest.mark.parametrize("times", [None, [5, 20]])
def test_scores_of_rows_by_rows_are_not_called_transposed(times):
    with pytest.raises(ValueError, match="one column per horizon") as caught:
        cumulative_dynamic_auc(Y, RISK + np.zeros((400, 1)), times)
    assert "transposed" not in str(caught.value)
    with pytest.raises(ValueError, match="transposed"):
        cumulative_dynamic_auc(Y, COLUMNS.T, times)
