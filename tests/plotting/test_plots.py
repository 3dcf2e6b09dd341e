"""Figures of curves, ROC curves and comparisons."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import compare_auc, cumulative_dynamic_auc

from ..cohorts import simulate

Y, SCORE = simulate(200)
AUC = cumulative_dynamic_auc(Y, SCORE, [1, 0.2, 0.5])
OTHER = cumulative_dynamic_auc(Y, np.sin(2 * SCORE), [1, 0.2, 0.5])


def shaded_range(ax):
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


def test_several_curves_on_one_axes():
    ax = AUC.plot(label=r"$\bad$")
    assert OTHER.plot(ax, label="_second", ms=9, color="k") is ax
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[0].get_xydata(), np.c_[AUC.times, AUC.estimate][[1, 2, 0]])
    assert [line.get_ydata()[0] for line in ax.lines if line.get_gid() == "chance"] == [0.5]
    assert len(ax.get_legend().get_texts()) == len(ax.collections) == 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time", "Cumulative/dynamic AUC")


@pytest.mark.parametrize("result", [AUC, compare_auc(AUC, OTHER)], ids=["curve", "comparison"])
def test_interval_or_band(result):
    for band, (low, high) in [
        (False, result.confidence_interval()),
        (True, result.confidence_band()),
    ]:
        assert_allclose(shaded_range(result.plot(band=band)), [low.min(), high.max()])
    assert not result.plot(interval=False).collections


def test_intervals_that_need_a_bootstrap_are_left_out():
    for result in (AUC.roc_curve(0.5), cumulative_dynamic_auc(Y, SCORE, [0.5, 1], method="nne")):
        assert not result.plot().collections
        assert result.bootstrap(10, random_state=0).plot().collections


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"sksurv-tdroc\[plot\]"):
        AUC.plot()
    monkeypatch.undo()
