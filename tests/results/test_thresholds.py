"""Youden's threshold, and rules that include their threshold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_curve

from sksurv_tdroc import (
    DirectionWarning,
    competing_risk_auc,
    cumulative_dynamic_auc,
    make_target,
)

from ..cohorts import CURVES, simulate, simulate_visits
from ..rounding import assert_close


def youden(auc, threshold, **options):
    rule = auc.at_threshold(threshold, **options)
    return rule.sensitivity.estimate[0] + rule.specificity.estimate[0] - 1


def roc_of(score):
    """The first half of the rows are cases at time 1, and the rest controls."""
    time = np.repeat([1, 2], len(score) // 2)
    return cumulative_dynamic_auc(make_target(time, time > 0), score, 1).roc_curve(1)


@pytest.mark.filterwarnings("ignore:The .pv is NaN")
@pytest.mark.parametrize("metric", CURVES, ids=str)
def test_no_threshold_beats_the_optimal_one(metric):
    y, score = simulate(90, 3, causes=metric.causes, ties=True)
    weight = np.random.default_rng(0).uniform(0.5, 2, len(y))
    auc = metric(y, score, [0.5], sample_weight=weight)
    best = auc.roc_curve(0.5).optimal_threshold()
    assert_close(best, (score[score < best].max() + score[score > best].min()) / 2)
    assert_allclose(youden(auc, best), max(youden(auc, c) for c in np.unique(score)))
    assert_close(youden(auc, best), youden(auc, best, inclusive=True))


@pytest.mark.filterwarnings("ignore:The .pv is NaN")
def test_the_optimal_threshold_is_that_of_its_own_landmark_and_column():
    y, score = simulate_visits(120, 1, causes=2)
    scores = np.column_stack([score, 100 + 3 * score])
    both = competing_risk_auc(y, scores, [0.75, 1], landmark=[0, 0.25])
    alone = competing_risk_auc(y, scores[:, 1], 1, landmark=0.25)
    best = both.roc_curve(1).optimal_threshold()
    assert_allclose(youden(alone, best), max(youden(alone, c) for c in np.unique(scores[:, 1])))


def test_without_censoring_it_is_youdens_point_on_scikit_learns_curve():
    is_case = np.arange(80) < 40
    score = np.random.default_rng(0).normal(size=80) + is_case
    fpr, tpr, thresholds = roc_curve(is_case, score)
    expected = score >= thresholds[np.argmax((tpr - fpr).round(12))]
    assert np.array_equal(score > roc_of(score).optimal_threshold(), expected)


def test_of_equally_good_thresholds_the_highest_is_taken():
    assert roc_of([4, 2, 3, 1]).optimal_threshold() == 3.5


@pytest.mark.parametrize(
    ("low", "high"),
    [(-np.inf, 0), (0, np.inf), (-np.inf, np.inf), (1e308, 1.7e308), (0.3, 0.1 + 0.2)],
)
def test_extreme_scores_are_still_divided(low, high):
    assert low <= roc_of([high, high, low, low]).optimal_threshold() < high


def test_useless_scores_are_named():
    with pytest.raises(ValueError, match="same score"):
        roc_of([1, 1, 1, 1]).optimal_threshold()
    with pytest.warns(DirectionWarning):
        backwards = roc_of(np.arange(40))
    with pytest.warns(UserWarning, match="better than chance"):
        backwards.optimal_threshold()


@pytest.mark.filterwarnings("ignore:The .pv is NaN")
@pytest.mark.parametrize(
    "metric", [m for m in CURVES if m.method != "default"] + CURVES[:1], ids=str
)
def test_inclusive_rules_are_the_points_of_the_roc_curve(metric):
    y, score = simulate(90, 3, causes=metric.causes, ties=True)
    auc = metric(y, score, [0.5])
    roc = auc.roc_curve(0.5)
    rules = [auc.at_threshold(c, inclusive=True) for c in roc.thresholds]
    assert_allclose([rule.sensitivity.estimate[0] for rule in rules], roc.tpr, atol=1e-12)
    assert_allclose([1 - rule.specificity.estimate[0] for rule in rules], roc.fpr, atol=1e-12)


@pytest.mark.parametrize("metric", [m for m in CURVES if m.method == "default"], ids=str)
def test_on_whole_numbers_inclusive_is_the_rule_of_the_number_below(metric):
    y, score = simulate(90, 3, causes=metric.causes, ties=True)
    auc = metric(y, score)
    inclusive = auc.at_threshold(0, inclusive=True)
    assert "score >= 0" in repr(inclusive.sensitivity)
    for ours, expected in zip(inclusive, auc.at_threshold(-1), strict=True):
        assert (ours is None) == (expected is None)
        if ours is not None:
            assert_close(ours.to_frame(), expected.to_frame())


def test_bad_rules_are_refused():
    auc = cumulative_dynamic_auc(*simulate(40), 0.5)
    with pytest.raises(TypeError, match="inclusive must be True or False"):
        auc.at_threshold(0, inclusive="no")
    with pytest.raises(ValueError, match="Every score is at least -inf"):
        auc.at_threshold(-np.inf, inclusive=True)


def test_a_labelled_roc_curve_keeps_its_auc_in_the_legend():
    roc = roc_of([4, 2, 3, 1])
    legend = roc.plot(roc.plot(label="Nodes"), label="Size (AUC 75%)").get_legend()
    texts = [text.get_text() for text in legend.get_texts()]
    assert texts == ["Nodes, AUC 0.750", "Size (AUC 75%)"]
