"""The default correction, against influences that are found by nudging each subject's weight."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import LeaveOneGroupOut, ShuffleSplit

import sksurv_tdroc as tdroc

from ..cohorts import features
from ..rounding import assert_close
from .studies import Ranker, Weibull

X, Y = features(90)
CV, HARRELL = tdroc.SurvivalKFold(3), tdroc.ConcordanceScorer(weighting="pairs")


class Erratic(Ranker):
    """Its fits have little in common."""

    def predict(self, X):
        return np.sin(1e4 * self.slope_ * X[:, 1])


def influences(rows, score, step=1e-6):
    def at(weight):
        return tdroc.concordance_index_score(
            Y[rows], score, weighting="pairs", sample_weight=weight
        )

    return np.array([(at(1 + nudge) - at(1 - nudge)) / (2 * step) for nudge in step * np.eye(30)])


def errors(models, frame="scores", **options):
    options = {"scoring": HARRELL, "cv": CV, **options}
    return getattr(tdroc.compare_models(models, X, Y, **options), frame)[
        "standard_error"
    ].to_numpy()


def test_the_variance_grows_by_the_change_in_the_influences():
    splits = list(CV.split(X, Y))
    fits, squares = [clone(Ranker()).fit(X[train], Y[train]) for train, _ in splits], 0
    for k, (_, test) in enumerate(splits):
        own, other = (influences(test, fits[j % 3].predict(X[test])) / 3 for j in (k, k + 1))
        squares += ((own - other) ** 2).sum()
    models = {"ready": X[:, 2], "fitted": Ranker()}
    for frame, place in (("scores", 1), ("differences", 0)):
        fixed, adaptive = (errors(models, frame, correction=c)[place] for c in (None, "adaptive"))
        assert 0 < squares < fixed**2
        assert_allclose(adaptive**2 - fixed**2, squares * (3 - 1) / 2, rtol=1e-4)
    assert_close(errors(models)[0], errors(models, correction=None)[0])


def test_it_at_most_doubles():
    model = {"a": Erratic()}
    assert_allclose(errors(model) ** 2, 2 * errors(model, correction=None) ** 2)


def test_two_models_that_move_together_differ_stably():
    assert_close(errors({"a": Erratic(), "b": Erratic()}, "differences"), [0])


@pytest.mark.parametrize(
    "options",
    [
        {"cv": ShuffleSplit(1, test_size=40, random_state=0)},
        {"cv": LeaveOneGroupOut(), "groups": np.arange(90) % 3},
        {"asymptotic": True},
        {"scoring": tdroc.CumulativeDynamicAUCScorer(0.5, method="nne"), "n_resamples": 10},
    ],
)
def test_where_no_change_can_be_measured_the_overlap_is_allowed_for(options):
    found, expected = (
        errors({"a": Ranker()}, correction=c, **options) for c in ("adaptive", "nadeau_bengio")
    )
    assert_allclose(found, expected, equal_nan=False)
    call = {"cv": CV, "scoring": tdroc.ConcordanceScorer(), **options}
    report = tdroc.compare_models({"a": Ranker()}, X, Y, **call)
    assert "overlap of the training sets" in report.methods


@pytest.mark.filterwarnings("ignore:.*The calibration curve collapses")
def test_calibration_and_net_benefit_allow_for_refitting_too():
    options = {"times": 0.5, "thresholds": 0.4, "cv": CV}
    fixed, adaptive = (
        tdroc.compare_models({"a": Weibull()}, X, Y, correction=c, **options).to_frame()
        for c in (None, "adaptive")
    )
    growth = (adaptive["standard_error"] / fixed["standard_error"]).groupby(fixed["measure"]).max()
    assert growth[["slope", "net_benefit", "skill"]].between(1 + 1e-6, np.sqrt(2) + 1e-9).all()
    assert_close(growth[["treat_all", "null_brier"]], 1)
