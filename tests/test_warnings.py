"""The classes by which users filter warnings."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning, UndefinedMetricWarning

import sksurv_tdroc as tdroc

from .cohorts import simulate

SOURCE = {file: file.read_text() for file in Path(tdroc.__file__).parent.rglob("*.py")}


@pytest.mark.parametrize(
    ("ours", "released"),
    [
        (tdroc.InputWarning, UserWarning),
        (tdroc.BelowChanceWarning, UserWarning),
        (tdroc.CensoringFitWarning, ConvergenceWarning),
        (tdroc.ModelWarning, UserWarning),
        (tdroc.ModelFailedWarning, FitFailedWarning),
        (tdroc.UndefinedHorizonWarning, UndefinedMetricWarning),
        (tdroc.UndefinedResampleWarning, UndefinedMetricWarning),
    ],
)
def test_filters_for_what_was_raised_before_still_apply(ours, released):
    assert issubclass(ours, released)


def test_one_kind_can_be_silenced_and_the_others_heard():
    y, score = simulate(300)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        tdroc.cumulative_dynamic_auc(y, -score, [1, 1e6])
        warnings.simplefilter("ignore", tdroc.DirectionWarning)
        curve = tdroc.cumulative_dynamic_auc(y, -score, [1, 1e6])
    assert np.isnan(curve.estimate[1])
    kinds = [warning.category for warning in heard]
    assert (kinds.count(tdroc.BelowChanceWarning), len(kinds)) == (1, 3)
    assert kinds.count(tdroc.UndefinedHorizonWarning) == 2


def test_warnings_are_raised_in_one_place():
    raising = [file.name for file, text in SOURCE.items() if re.search(r"warnings\.warn\(", text)]
    assert raising == ["messages.py"]
