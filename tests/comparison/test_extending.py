"""A new design, or a new measure, takes what CONTRIBUTING.md says and no more."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc._comparison import designs
from sksurv_tdroc._comparison.designs.design import Design
from sksurv_tdroc._comparison.predictions import Split
from sksurv_tdroc._comparison.scoring import results
from sksurv_tdroc._comparison.scoring.analysis import Analysis, ModelResult, Quantity
from sksurv_tdroc._report.design_words import DESIGN_WORDS, DesignWords
from sksurv_tdroc._report.methods import ANALYSIS_WORDS
from sksurv_tdroc._table.question import Output

from ..cohorts import features

X, Y = features(200)
COX = CoxPHSurvivalAnalysis()
SCORES = {"a": X[:, 0], "b": X[:, 1]}


class Halves(Design):
    name = "halves"

    def split(self, cv):
        return [Split(*np.array_split(np.arange(len(self.study.target)), 2))]


class HalvesWords(DesignWords):
    def describe(self):
        return "Models were fitted to the first half of the rows, and scored on the second."


class Sensitivity(Analysis):
    """It says nothing of landmarks, weights or censoring."""

    kind, request = "sensitivity", Output.SCORES

    def run(self, rows, values):
        sensitivity = rows.compute(tdroc.cumulative_dynamic_auc, values).at_threshold(0).sensitivity
        return ModelResult([Quantity("Sensitivity at 0", sensitivity, is_compared=True)])


@pytest.fixture
def with_sensitivity(monkeypatch):
    monkeypatch.setattr(results, "ANALYSES", [*results.ANALYSES, Sensitivity])
    monkeypatch.setitem(ANALYSIS_WORDS, "sensitivity", lambda *_: ["A score above 0 is positive."])


def test_a_new_design(monkeypatch):
    monkeypatch.setattr(designs, "DESIGNS", [*designs.DESIGNS, Halves])
    monkeypatch.setitem(DESIGN_WORDS, "halves", HalvesWords)
    report = tdroc.compare_models({"cox": COX}, X, Y, times=0.5, cv="halves")
    fitted = CoxPHSurvivalAnalysis().fit(X[:100], Y[:100])
    auc = tdroc.CumulativeDynamicAUCScorer(0.5).evaluate(fitted, X[100:], Y[100:])
    assert_allclose(report.scores["estimate"][0], auc.estimate[0])
    assert_allclose(report.scores["standard_error"][0], auc.standard_error[0])
    assert report.methods.startswith("Models were fitted to the first half")
    assert len(report.calibration) == 6


@pytest.mark.parametrize(
    "options",
    [{}, {"landmark": 0.2}, {"sample_weight": 1 + np.arange(200) % 5}, {"censoring": COX}],
    ids=["plain", "landmark", "weights", "censoring"],
)
def test_a_new_measure_follows_the_question_and_reaches_the_page(with_sensitivity, options):
    def sensitivity(score, **options):
        covariates = {"X": X} if "censoring" in options else {}
        auc = tdroc.cumulative_dynamic_auc(Y, score, 0.8, **options, **covariates)
        return auc.at_threshold(0).sensitivity

    report = tdroc.compare_models(SCORES, X, Y, times=0.8, **options)
    a, b = (sensitivity(score, **options) for score in SCORES.values())
    if options:
        assert abs(a.estimate[0] - sensitivity(SCORES["a"]).estimate[0]) > 1e-4
    rows = report.to_frame().query("measure == 'Sensitivity at 0'")
    difference = tdroc.compare(b, a)
    assert_allclose(rows["estimate"], np.r_[a.estimate, b.estimate, difference.estimate])
    assert_allclose(rows["pvalue"].iloc[-1], difference.pvalue[0])
    assert_allclose(rows["landmark"].astype(float), options.get("landmark", np.nan))
    measures, _, differences = report.to_markdown().partition("Differences in other measures")
    assert f"{a.estimate[0]:.3f}" in measures.partition("Sensitivity at 0")[2]
    assert f"{difference.estimate[0]:+.3f}" in differences.partition("##")[0]
    assert "A score above 0 is positive." in report.methods


def test_a_new_measure_that_cannot_follow_the_question_says_so(with_sensitivity):
    y = tdroc.make_target(Y["time"], Y["event"] * (1 + np.arange(200) % 2))
    with pytest.warns(tdroc.ModelFailedWarning, match="cannot use this report's cause="):
        report = tdroc.compare_models(SCORES, X, y, times=0.8)
    assert "Sensitivity at 0" not in set(report.to_frame()["measure"])
