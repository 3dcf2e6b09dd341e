"""A new design, or a new measure, takes one class and one line, as CONTRIBUTING.md says."""

import numpy as np
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc._comparison import designs
from sksurv_tdroc._comparison.designs.design import Design, Split
from sksurv_tdroc._comparison.question import Output
from sksurv_tdroc._comparison.scoring import analyses as measures
from sksurv_tdroc._comparison.scoring.analysis import Assessed, Assessment, Series

from ..cohorts import features

X, Y = features(200)
COX = CoxPHSurvivalAnalysis()


class Halves(Design):
    name = "halves"

    def split(self, cv):
        return [Split(*np.array_split(np.arange(len(self.study.target)), 2))]

    def describe(self):
        return "Models were fitted to the first half of the rows, and scored on the second."


class Sensitivity(Assessment):
    kind, reader = "sensitivity", Output.SCORES

    def assess(self, tested, output):
        times = self.question.times
        auc = tdroc.cumulative_dynamic_auc(tested.target, output, times)
        found = auc.at_threshold(0).sensitivity
        return Assessed([Series("Sensitivity at 0", found, {"time": times}, is_compared=True)])

    def describe(self):
        yield "Sensitivity is that of a score above 0."


def test_a_new_design(monkeypatch):
    monkeypatch.setattr(designs, "DESIGNS", [*designs.DESIGNS, Halves])
    report = tdroc.compare_models({"cox": COX}, X, Y, times=0.5, cv="halves")
    fitted = CoxPHSurvivalAnalysis().fit(X[:100], Y[:100])
    auc = tdroc.CumulativeDynamicAUCScorer(0.5).evaluate(fitted, X[100:], Y[100:])
    assert_allclose(report.scores["estimate"][0], auc.estimate[0])
    assert_allclose(report.scores["standard_error"][0], auc.standard_error[0])
    assert report.methods.startswith("Models were fitted to the first half")
    assert len(report.calibration) == 6


def test_a_new_measure():
    measures.ASSESSMENTS.append(Sensitivity)
    try:
        report = tdroc.compare_models({"a": X[:, 0], "b": X[:, 1]}, None, Y, times=0.5)
    finally:
        measures.ASSESSMENTS.remove(Sensitivity)
    a, b = (
        tdroc.cumulative_dynamic_auc(Y, X[:, k], 0.5).at_threshold(0).sensitivity for k in (0, 1)
    )
    rows = report.to_frame().query("measure == 'Sensitivity at 0'")
    assert_allclose(rows["estimate"], np.r_[a.estimate, b.estimate, b.estimate - a.estimate])
    assert_allclose(rows["pvalue"].iloc[-1], tdroc.compare(b, a).pvalue[0])
    assert f"{a.estimate[0]:.3f}" in report.to_markdown().partition("Sensitivity at 0")[2]
    assert "Sensitivity is that of a score above 0." in report.methods
