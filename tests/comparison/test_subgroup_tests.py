"""Tests between subgroups."""

import numpy as np
import pytest
from scipy import stats

import sksurv_tdroc as tdroc

from ..report.studies import cohort, section
from ..rounding import assert_close

X, Y, RISK = cohort(1500)
SIDE = np.array(["left", "right", "middle"])[np.arange(1500) % 3]


def report_on(risk, by=SIDE, y=Y, **options):
    models = {"m": tdroc.PredictedRisk(risk)}
    return tdroc.compare_models(models, None, y, times=5, by=by, thresholds=0.3, **options)


def pvalues(report):
    tests = report.subgroup_tests.dropna(subset="time")
    return tests.set_index("measure")["pvalue"]


def test_in_large_equal_subgroups_it_is_the_textbooks_q():
    results = [tdroc.cumulative_dynamic_auc(Y[s == SIDE], RISK[s == SIDE], 5) for s in set(SIDE)]
    values, errors = np.array([[r.estimate[0], r.standard_error[0]] for r in results]).T
    q = ((values - np.average(values, weights=errors**-2)) ** 2 / errors**2).sum()
    test = report_on(RISK).subgroup_tests.iloc[0]
    assert (test["measure"], test["n_subgroups"]) == ("cumulative_dynamic_auc", 3)
    assert 0.85 * q < test["statistic"] <= q
    assert abs(test["pvalue"] - stats.chi2.sf(test["statistic"], 2)) < 0.01


def test_a_difference_is_found_in_the_measure_that_has_it():
    report = report_on(np.where(SIDE == "left", RISK / 2, RISK))
    assert pvalues(report)["observed_expected"] < 1e-4 < 0.05 < pvalues(report).iloc[0]
    assert "observed / expected of \u201cm\u201d ran from" in section(report, "Findings")
    assert "in \u201cleft\u201d" in section(report, "Findings")
    assert "Q " in section(report, "Tests between subgroups")
    noisy = np.where(SIDE == "left", np.roll(RISK, 1), RISK)
    assert pvalues(report_on(noisy))["cumulative_dynamic_auc"] < 1e-4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_subgroup_without_events_counts_against_its_risks():
    y = tdroc.make_target(np.where(SIDE == "left", 9, Y["time"]), Y["event"] & (SIDE != "left"))
    tests = report_on(RISK, y=y).subgroup_tests.set_index("measure")
    assert tests.loc["observed_expected", "n_subgroups"] == 3
    assert tests.loc["observed_expected", "pvalue"] < 1e-6
    assert tests.loc["concordance", "n_subgroups"] == 2


def test_they_survive_json_and_pooling():
    reports = [report_on(RISK**power) for power in (1, 1.01)]
    copy = tdroc.ModelComparison.from_json(reports[0].to_json())
    assert_close(copy.subgroup_tests, reports[0].subgroup_tests)
    pooled = pvalues(tdroc.pool_imputations(reports))
    np.testing.assert_allclose(pooled, pvalues(reports[0]), atol=0.05)


def test_a_report_without_subgroups_has_none():
    assert report_on(RISK, by=None).subgroup_tests.empty
