"""Updates whose numbers would mislead."""

import numpy as np
import pytest

import sksurv_tdroc as tdroc

from ..cohorts import features

X, Y = features(300)
EQUATION = tdroc.RiskEquation({0: 1.5}, {0.5: 0.6})


def test_no_baseline_is_estimated_for_a_time_that_nobody_was_followed_through():
    late = tdroc.make_target(Y["time"] + 0.2, Y["event"], entry=np.full(300, 0.2))
    with pytest.raises(ValueError, match=r"Nobody enters before time 0\.2"):
        EQUATION.update(X, late, "baseline")


def test_errors_from_a_few_groups_are_warned_of():
    with pytest.warns(tdroc.ModelWarning, match="only 5 groups"):
        EQUATION.update(X, Y, groups=np.arange(300) % 5)


def test_updates_that_saw_their_test_fold_are_refused():
    fold = np.arange(300) % 3
    honest = [EQUATION.update(X[fold != k], Y[fold != k]) for k in range(3)]
    assert tdroc.compare_models(
        {"m": tdroc.OutOfFold(honest, fold)}, X, Y, times=0.5
    ).failures.empty
    for leaky in (honest[1:] + honest[:1], [EQUATION.update(X, Y) for _ in range(3)]):
        with pytest.raises(ValueError, match="updated on that fold's own rows"):
            tdroc.compare_models({"m": tdroc.OutOfFold(leaky, fold)}, X, Y, times=0.5)
