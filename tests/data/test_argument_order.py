"""Calls written for lifelines or scikit-survival are answered with ours."""

import pandas as pd
import pytest
from sksurv.metrics import concordance_index_censored

import sksurv_tdroc
from sksurv_tdroc import concordance_index, concordance_index_score, make_target
from sksurv_tdroc._metrics.calling import public_metric

from .example import EVENT, RISK, SCORERS, TIME, Y

NAMES = [metric.__name__ + twin for metric in SCORERS for twin in ("", "_score")]


@pytest.mark.parametrize("name", NAMES)
def test_a_training_and_a_test_target(name):
    for y in (Y, pd.DataFrame(Y)):
        with pytest.raises(TypeError, match=rf"\(y_true, y_score.*call {name}\(y_test, score"):
            getattr(sksurv_tdroc, name)(y, y, RISK, [5, 10])


@pytest.mark.parametrize("name", NAMES)
def test_separate_columns(name):
    function = getattr(sksurv_tdroc, name)
    for columns in [(TIME, -RISK, EVENT), (EVENT, TIME, RISK)]:
        for container in (pd.Series, list, pd.DataFrame):
            with pytest.raises(TypeError, match=rf"{name}\(make_target\(time, event\), risk"):
                function(*map(container, columns))
    with pytest.raises(TypeError, match="make_target"):
        function(TIME, -RISK, event_observed=EVENT)


def test_the_suggested_concordance_is_the_other_libraries():
    with pytest.raises(TypeError, match=r"risk, weighting='pairs'\).*negated"):
        concordance_index(TIME, -RISK, EVENT)
    ours = concordance_index_score(make_target(TIME, EVENT), RISK, weighting="pairs")
    assert ours == pytest.approx(concordance_index_censored(EVENT, TIME, RISK)[0])


def test_metrics_of_predicted_risks():
    @public_metric
    def loss(y_true, y_risk, times, *, censoring=None):
        return len(times)

    ours = r"\(y_true, y_risk.*brier_score.*loss\(y_test, 1 - survival, times, censoring=y_train\)"
    with pytest.raises(TypeError, match=ours):
        loss(Y, Y, RISK, [5])
    assert loss(Y, RISK, TIME) == 400  # as many horizons as rows is no fault
