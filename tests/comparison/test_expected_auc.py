"""The expected AUC, which tells a narrower case mix from a wrong model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    CalibratedModel,
    ModelComparison,
    PredictedRisk,
    RiskEquation,
    compare_models,
    make_cohort,
    pool_imputations,
)

from ..rounding import assert_close
from ..stored.write_imputed import CALLS, report_on_imputation
from ..test_stored import load

pytestmark = pytest.mark.filterwarnings("ignore:.*The calibration curve collapses")
y, RISK = make_cohort(120, auc=0.75, risk=0.4, censored=0.2, random_state=0)


def report_of(risk, y=y, **options):
    return compare_models({"m": PredictedRisk(risk)}, None, y, times=1, thresholds=0.3, **options)


def row_of(report, measure="expected_auc"):
    frame = report.to_frame()
    return frame[(frame["measure"] == measure) & (frame["time"] == 1)].iloc[0]


def pair_by_pair(risk, weight):
    pairs = np.outer(weight * risk, weight * (1 - risk))
    return (pairs * (1 + np.sign(risk[:, None] - risk)) / 2).sum() / pairs.sum()


@pytest.mark.parametrize("landmark", [None, 0.2])
def test_it_is_the_sum_over_pairs_with_the_jackknifes_error(landmark):
    risk, weight = RISK.round(1), np.arange(120) % 3.0
    found = row_of(report_of(risk, sample_weight=weight, landmark=landmark))
    weight *= y["time"] > (landmark or 0)
    assert_close(found["estimate"], pair_by_pair(risk, weight))
    steps = 1e-5 * np.diag(weight)
    slopes = [pair_by_pair(risk, weight + s) - pair_by_pair(risk, weight - s) for s in steps]
    assert_allclose(found["standard_error"], np.linalg.norm(slopes) / 2e-5, rtol=1e-6)


def test_a_narrower_case_mix_lowers_it_and_a_wrong_model_does_not():
    y, risk = make_cohort(20_000, auc=0.8, risk=0.3, censored=0.2, random_state=0)
    middle = (risk > 0.15) & (risk < 0.45)
    narrow = report_of(risk[middle], y[middle])
    auc = row_of(narrow, "cumulative_dynamic_auc")
    assert auc["low"] < row_of(narrow)["estimate"] < auc["high"] < 0.65
    wrong = report_of(np.r_[risk[:10_000], risk[:9_999:-1]], y)
    assert row_of(wrong, "cumulative_dynamic_auc")["high"] < 0.7
    assert abs(row_of(wrong)["estimate"] - 0.8) < 0.005


def test_the_page_explains_it_only_where_nothing_was_fitted():
    report = report_of(RISK)
    sentence = f"its AUC at time 1 would be {row_of(report)['estimate']:.3f}"
    assert sentence in " ".join(str(report).split())
    assert sentence in ModelComparison.from_json(report.to_json()).to_markdown()
    model = CalibratedModel(RiskEquation({"risk": 1}, {1: 0.7}))
    fitted = compare_models({"m": model}, {"risk": RISK}, y, times=1, cv=2)
    assert 0.5 < row_of(fitted)["estimate"] < 1
    assert "narrower case mix" not in fitted.to_markdown()


def test_it_is_pooled_over_imputations():
    reports = [report_of(RISK**power) for power in (1, 1.2)]
    first, second = (row_of(report) for report in reports)
    pooled = row_of(pool_imputations(reports))
    assert first["estimate"] < pooled["estimate"] < second["estimate"]
    assert pooled["standard_error"] > max(first["standard_error"], second["standard_error"])


def test_it_is_pooled_over_sites_also_after_imputation():
    sites = np.arange(120) % 4 > 0
    report = report_of(RISK, sites=sites)
    rows = report.sites[report.sites["measure"] == "expected_auc"]
    assert_close(rows["estimate"], [pair_by_pair(RISK[sites == s], 1) for s in rows["site"]])
    assert_close(row_of(report)["estimate"], rows["estimate"] @ rows["weight"])
    pooled = pool_imputations([report, report_of(RISK * (1 - 1e-6), sites=sites)])
    assert_allclose(row_of(pooled)["estimate"], row_of(report)["estimate"], rtol=1e-3)


def test_it_is_left_out_when_pooled_with_a_report_that_predates_it():
    (stored, _), _ = load("imputed/0.3.0")["folds"]
    new = report_on_imputation(1, CALLS["folds"])
    assert "expected_auc" in set(new.to_frame()["measure"])
    assert "expected_auc" not in set(pool_imputations([stored, new]).to_frame()["measure"])
