"""One case among the last few who are followed can carry a concordance."""

import re
import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sksurv.metrics import concordance_index_ipcw

from sksurv_tdroc import (
    BelowChanceWarning,
    CensoringWarning,
    ConcordanceScorer,
    compare_models,
    concordance_index,
    make_target,
)

from ..report.studies import cohort

pytestmark = pytest.mark.filterwarnings("error")


def in_months(n=2000):
    """Return a good score. Three are followed to month 24, where the lowest scorer is a case."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    failure, lost = np.ceil(rng.exponential(200 * np.exp(-x))), rng.integers(1, 24, n)
    time, event = np.minimum(failure, lost), failure <= lost
    time[:3], event[:3], x[:3] = 24, [True, False, False], [-5, 0, 1]
    return x, make_target(time, event)


X, Y = in_months()


class Echo(BaseEstimator):
    def predict(self, X):
        return X


@pytest.mark.parametrize("options", [{}, {"strata": np.zeros(len(X))}, {"landmark": 2}])
def test_the_warning_names_a_tau_that_mends_it_and_does_not_blame_the_direction(options):
    with pytest.warns(CensoringWarning, match="One case, at time 24, carries") as heard:
        assert concordance_index(Y, X, **options).estimate < 0.35
    assert len(heard) == 1
    tau = float(re.search(r"tau=(\d+)", str(heard[0].message))[1])
    assert concordance_index(Y, X, tau=tau, **options).estimate == pytest.approx(0.74, abs=0.04)


def test_the_stated_share_is_what_the_case_moves_another_librarys_estimate_by():
    with pytest.warns(CensoringWarning) as heard:
        concordance_index(Y, X)
    # Cases come just before those censored in their month, and one subject outlasts all.
    time = Y["time"] - 0.5 * Y["event"]
    y = make_target(time, Y["event"])
    low, high = (concordance_index_ipcw(y, y, np.r_[own, X[1:]], tau=24)[0] for own in (-9, 9))
    share = int(re.search(r"(\d+)%", str(heard[0].message))[1]) / 100
    assert share == pytest.approx(high - low, abs=0.02)


def test_a_scorer_and_a_report_say_it_too():
    with pytest.warns(CensoringWarning, match="tau="):
        ConcordanceScorer()(Echo(), X, Y)
    with pytest.warns(CensoringWarning, match="One case"):
        report = compare_models({"m": X}, None, Y, scoring=ConcordanceScorer())
    assert "One case, at time 24" in report.to_markdown()


def test_a_score_that_is_backwards_is_still_told_so():
    for options in ({"tau": 20}, {"weighting": "pairs"}):
        with pytest.warns(BelowChanceWarning):
            concordance_index(Y, -X, **options)


def test_with_delayed_entry_an_early_case_is_heavy_and_tau_is_no_remedy():
    x, y, _ = cohort(600)
    entry, time, event = np.full(600, 1.0), y["time"] + 1, y["event"].copy()
    entry[:3], time[0], event[0] = 0, 0.5, True
    with pytest.warns(CensoringWarning, match="Start follow-up later"):
        concordance_index(make_target(time, event, entry=entry), x)
    concordance_index(make_target(time, event, entry=entry), x, landmark=1)


@pytest.mark.parametrize(("n", "rate"), [(30, 0.1), (200, 0.03), (500, 0.1)])
def test_ordinary_cohorts_are_seldom_warned(n, rate):
    with warnings.catch_warnings(record=True, action="always") as heard:
        for seed in range(100):
            x, y, _ = cohort(n, rate, seed)
            concordance_index(y, x)
    assert len(heard) <= 1
