"""The interval of the AUC of a yes/no marker that few have."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

from sksurv_tdroc import compare, cumulative_dynamic_auc, make_target

from ..rounding import assert_close


def marked(n_cases, n_marked, copies=1, **options):
    """Return the AUC if so many of the cases have the marker, and 14 of 140 controls."""
    marker = np.r_[np.arange(n_cases) < n_marked, np.arange(140) < 14]
    rows = np.arange(len(marker)).repeat(copies)
    y = make_target(np.where(rows < n_cases, 1, 3), rows < n_cases, subject=rows)
    return cumulative_dynamic_auc(y, marker[rows], 2, **options)


@pytest.mark.parametrize("n_cases", [4, 8, 15])
def test_exact_coverage(n_cases):
    counts = np.arange(n_cases + 1)
    low, high = np.hstack([marked(n_cases, k).confidence_interval() for k in counts])
    for sensitivity in (0.15, 0.2, 0.25, 0.3):
        truth = (sensitivity + 0.9) / 2
        assert binom.pmf(counts, n_cases, sensitivity) @ ((low <= truth) & (truth <= high)) > 0.91


def test_only_the_default_limits_change():
    auc = marked(8, 0)
    assert_allclose([auc.estimate, auc.standard_error], [[0.45], [np.sqrt(0.09 / 140) / 2]])
    assert_allclose(
        np.ptp(auc.confidence_interval(asymptotic=True)), 3.92 * auc.standard_error, 1e-4
    )
    limits = np.ravel(auc.confidence_interval())
    assert_allclose(auc.mean().confidence_interval(), limits)
    assert_allclose(np.ravel(marked(8, 0, 3, landmark=0.5).confidence_interval()), limits)
    assert_close(np.ptp(compare(auc, auc).confidence_interval()), 0)


def test_nothing_is_added_once_half_the_pairs_are_untied():
    assert marked(8, 4).basis.statistic.bias(np.ones(148)) == 0
