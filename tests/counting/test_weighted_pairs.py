"""The series against the pairs one by one, where hazards and their ratios are far apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import make_target
from sksurv_tdroc._counting.column_pairs import Columns
from sksurv_tdroc._counting.risk_sets import RiskSets
from sksurv_tdroc._counting.strata import Strata
from sksurv_tdroc._counting.weighted_pairs import PairsBySeries
from sksurv_tdroc._data.cohort import read_cohort


@pytest.mark.parametrize("n_strata", [1, 4])
@pytest.mark.parametrize("largest_exponent", [1e-3, 12, 200])
@pytest.mark.slow
def test_the_series_is_accurate_for_every_case_and_control(n_strata, largest_exponent):
    rng, n = np.random.default_rng(0), 120
    cohort = read_cohort(make_target(np.exp(8 * rng.normal(size=n)), rng.random(n) < 0.7))
    time, stratum = cohort.time, None
    if n_strata > 1:
        strata = Strata.of(cohort, rng.integers(n_strata, size=n))
        cohort, time, stratum = strata.cohort, strata.time, strata.stratum
    sets = RiskSets.at(cohort.case_times(1), cohort, 1)
    cases, score, mass = sets.cases, rng.integers(9, size=n) * 1.0, rng.random(n)
    # The hazard is the time, but 0 at first. Rows that leave early have huge ratios.
    hazard = time[cases] * (time[cases] > np.quantile(time, 0.05))
    relative = largest_exponent * rng.random(n) / time
    is_pair = time[:, None] > time[cases]
    if stratum is not None:
        is_pair &= stratum[:, None] == stratum[cases]
    factors = np.exp(np.where(is_pair, np.outer(relative, hazard), -np.inf))
    outscored = factors * (np.sign(score[cases] - score[:, None]) + 1) / 2

    columns = Columns(score[None], np.zeros_like(cases), stratum)
    series = PairsBySeries(sets, columns, hazard, relative)
    assert_allclose(series.by_case(mass), [mass @ outscored, mass @ factors], rtol=1e-12)
    if_below, always = rng.random((2, len(cases)))
    expected = outscored @ if_below + factors @ always
    assert_allclose(series.by_control(if_below, always), expected, rtol=1e-12)
