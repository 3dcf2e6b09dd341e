"""SurvivalKFold."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold

from sksurv_tdroc import SurvivalKFold
from sksurv_tdroc._data.target import read_target

from ..cohorts import simulate, simulate_visits


def folds(cv, y, groups=None):
    return [test for _, test in cv.split(np.zeros(len(y)), y, groups)]


@pytest.mark.parametrize("options", [{}, {"shuffle": True, "random_state": 0}])
@pytest.mark.parametrize("n", [53, 400])
def test_folds_partition_and_balance(options, n):
    y, _ = simulate(n, causes=3)
    tests = folds(SurvivalKFold(5, **options), y)
    assert_array_equal(np.sort(np.concatenate(tests)), np.arange(n))
    assert np.ptp([len(test) for test in tests]) <= 1
    for code in range(4):
        for time in [*np.quantile(y["time"], [0.2, 0.5, 0.8]), np.inf]:
            by_then = (y["event"] == code) & (y["time"] <= time)
            assert np.ptp([by_then[test].sum() for test in tests]) <= 1


def test_subjects_and_groups_stay_together():
    y, _ = simulate_visits(80)
    for groups in (None, y["subject"] // 4):
        unit = y["subject"] if groups is None else groups
        for train, test in SurvivalKFold(4).split(y, y, groups):
            assert not set(unit[train]) & set(unit[test])
            assert len(train) + len(test) == len(y)
    with pytest.raises(ValueError, match="several groups"):
        folds(SurvivalKFold(), y, np.arange(len(y)))


def test_shuffling_and_repeats():
    y, _ = simulate(100)
    cv = SurvivalKFold(4, shuffle=True, random_state=1, n_repeats=2)
    tests = folds(cv, y)
    assert len({tuple(test) for test in tests}) == cv.get_n_splits() == 8
    assert_array_equal(tests, folds(cv, y))


def test_errors():
    y, _ = simulate(4)
    with pytest.raises(ValueError, match="more than the 4 subjects"):
        folds(SurvivalKFold(5), y)
    with pytest.raises(ValueError, match="make_target"):
        folds(SurvivalKFold(2), y["time"])
    with pytest.raises(ValueError, match="shuffle=True"):
        SurvivalKFold(random_state=0)


def test_every_form_of_a_target_gives_the_same_folds():
    y = simulate(60)[0]
    event, time = y["event"], y["time"]
    forms = [np.c_[time, np.where(event, time, end)] for end in (-1, np.inf)]
    expected = next(SurvivalKFold().split(None, y))[1]
    for form in (read_target(y), np.where(event, time, -time), *forms):
        assert np.array_equal(next(SurvivalKFold().split(None, form))[1], expected)


@pytest.mark.parametrize("options", [{}, {"shuffle": True, "random_state": 0, "n_repeats": 2}])
def test_groups_of_very_unequal_sizes_give_folds_as_even_as_group_k_folds(options):
    groups = np.repeat(np.arange(25), np.round(140 / np.arange(1, 26)).astype(int))
    y, _ = simulate(len(groups))
    ours = [test for _, test in SurvivalKFold(5, **options).split(None, y, groups)]
    theirs = [len(test) for _, test in GroupKFold(5).split(y, y, groups)]
    assert 0.95 * min(theirs) <= min(map(len, ours))
    assert max(map(len, ours)) <= max(theirs)
    assert sum(len(set(groups[test])) for test in ours) == 25 * len(ours) / 5
    assert len({tuple(test) for test in ours}) > 0.7 * len(ours)
