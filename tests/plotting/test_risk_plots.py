"""Calibration plots, decision curves and differences."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    PredictedRisk,
    brier,
    calibration,
    compare,
    compare_models,
    make_target,
    net_benefit,
)

from ..cohorts import risks_of, simulate

Y, SCORE = simulate(200)
RISK = risks_of(SCORE, 0.5)


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_calibration_plots_overlay():
    fit = calibration(Y, RISK, 0.5)
    ax = fit.plot(label="$1", c="k", marker="s")
    calibration(Y, RISK / 2, 0.5).plot(ax, groups=None, interval=False, histogram=False)
    assert_allclose(lines(ax)[r"\$1"].get_xydata(), fit.curve[["predicted", "observed"]])
    (groups,) = (line for line in ax.lines if line.get_marker() == "s")
    assert_allclose(groups.get_xydata(), fit.groups()[["predicted", "observed"]])
    assert [line.get_gid() for line in ax.lines].count("chance") == 1
    assert ax.get_xlim()[1] == ax.get_ylim()[1] >= RISK.max()
    assert ax.get_xlabel() == "Predicted risk by time 0.5"
    assert not ax.texts


def low_risks():
    rng = np.random.default_rng(0)
    hazard = 0.002 * np.exp(1.5 * rng.normal(size=10_000))
    failure = rng.exponential(1 / hazard)
    return make_target(failure.clip(max=2), failure < 2), -np.expm1(-hazard)


@pytest.mark.parametrize("groups", [10, 2, None, "in a report"])
def test_a_few_high_predictions_do_not_stretch_the_axes_and_are_noted(groups):
    y, risk = low_risks()
    if groups == "in a report":
        ax = compare_models({"a": PredictedRisk(risk)}, None, y, times=1).plot_calibration()
    else:
        ax = calibration(y, risk, 1).plot(groups=groups)
    top = ax.get_xlim()[1]
    assert np.quantile(risk, 0.97) < top < risk.max() / 3
    assert np.sum(ax.lines[1].get_xdata() < top) > 50  # the curve is still smooth
    (note,) = ax.texts
    percent, start, end = map(float, re.findall(r"[\d.]+", note.get_text()))
    assert percent == pytest.approx(100 * np.mean(risk >= start), abs=0.1)
    assert (start, end) == pytest.approx((top, risk.max()), rel=0.05)


def test_each_model_of_a_report_notes_its_highest_prediction():
    y, risk = low_risks()
    models = {"a": PredictedRisk(risk), "b": PredictedRisk(risk / 2)}
    ax = compare_models(models, None, y, times=1).plot_calibration()
    expected = [f"Predictions reach {highest:.2g} →" for highest in risk.max() / np.array([1, 2])]
    assert [note.get_text() for note in ax.texts] == expected


def test_decision_curves_share_the_lines_for_all_and_none():
    curve = net_benefit(Y, RISK, 0.5)
    ax = curve.plot(net_benefit(Y, RISK / 2, 0.5).plot(label="half"), label="whole")
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["Treat all", "Treat none", "half", "whole"]
    assert_allclose(lines(ax)["Treat all"].get_ydata(), curve.treat_all().estimate)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Risk threshold", "Net benefit")


def test_a_difference_says_what_is_subtracted_and_along_what():
    for metric, along in ((brier, "Time"), (net_benefit, "Risk threshold")):
        ax = compare(metric(Y, RISK, 0.5), metric(Y, RISK / 2, 0.5)).plot()
        assert ax.get_xlabel() == along
        assert ax.get_ylabel().endswith("(first minus second)")
