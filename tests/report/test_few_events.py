"""The caveat on few events says about how many would be enough."""

import re

import numpy as np
import pytest

from sksurv_tdroc import BrierScorer, PredictedRisk, compare_models, make_cohort

pytestmark = pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")


def report_of(n, auc=0.7, **options):
    y, risk = make_cohort(n, auc=auc, risk=0.25, censored=0.2, random_state=0)
    return compare_models({"m": PredictedRisk(risk)}, None, y, times=1, thresholds=0.3, **options)


def needed(report):
    (caveat,) = (text for text in report.caveats if text.startswith("Few events"))
    found = re.search(
        r"about (\d+) events would narrow the interval of “.*AUC” to .* 0.1\.", caveat
    )
    return found and int(found[1])


def test_a_cohort_with_that_many_events_has_about_that_width():
    small = report_of(250)
    n_events = small.to_frame()["n_events"].iloc[0]
    larger = report_of(round(250 * needed(small) / n_events)).scores.iloc[0]
    assert 0.085 < larger["high"] - larger["low"] < 0.115


def test_it_gives_no_number_where_that_would_mean_nothing():
    assert needed(report_of(15)) is None
    assert needed(report_of(350, auc=0.97)) is None
    assert needed(report_of(250, sites=np.arange(250) % 2)) is None
    assert needed(report_of(250, scoring=BrierScorer(1))) is None
