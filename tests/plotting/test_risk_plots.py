"""Calibration plots, decision curves and differences."""

from numpy.testing import assert_allclose

from sksurv_tdroc import brier, calibration, compare, net_benefit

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
