"""Errors along curves of many horizons, against the exact error at each."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    compare_auc,
    competing_risk_auc,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)
from sksurv_tdroc._results import analytic
from sksurv_tdroc._results.long_curves import LongCurve

from ..cohorts import simulate
from ..rounding import assert_close

N = 1200
RNG = np.random.default_rng(0)
Y, SCORE = simulate(N, 1)
NOISE, SUBJECT = RNG.normal(size=N), RNG.integers(N // 2, size=N)
GIANTS = np.where(np.arange(N) < 4, N / 100, 1)
cumulative = partial(cumulative_dynamic_auc, times="all")
incident = partial(incident_dynamic_auc, times="all", span=0.8)


def visits():
    """Two rows for each subject, of whom some enter late."""
    change, late = Y["time"] / 2, np.arange(N) % 4 == 0
    entry, time = np.r_[late * change / 2, change], np.r_[change, Y["time"]]
    y = make_target(time, np.r_[np.zeros(N), Y["event"]], entry=entry, subject=np.r_[:N, :N])
    return y, np.r_[SCORE + NOISE, SCORE]


def unpaired():
    grid = np.linspace(0.05, 1.5, 700)
    a, b = (cumulative(*simulate(N, seed), times=grid) for seed in (1, 2))
    return compare_auc(a, b, paired=False)


def shuffled_with_undefined_and_repeated_horizons():
    times = np.r_[Y["time"][:600], Y["time"][:50], 0, 1000]
    with pytest.warns(UserWarning, match="undefined"):
        return cumulative(Y, SCORE, times=times)


EITHER = {
    "plain": lambda auc: auc(Y, SCORE),
    "ties": lambda auc: auc(make_target(np.ceil(600 * Y["time"]), Y["event"]), SCORE.round()),
    "weights": lambda auc: auc(Y, SCORE, sample_weight=np.exp(NOISE / 3)),
    "clusters": lambda auc: auc(make_target(Y["time"], Y["event"], subject=SUBJECT), SCORE),
    "difference": lambda auc: compare_auc(auc(Y, SCORE), auc(Y, SCORE + NOISE)),
    "perfect": lambda auc: auc(Y, -Y["time"]),
}
SMOOTH = {
    **{f"cumulative_{name}": partial(call, cumulative) for name, call in EITHER.items()},
    **{f"incident_{name}": partial(call, incident) for name, call in EITHER.items()},
    "non_cases": lambda: competing_risk_auc(*simulate(2 * N, causes=2), "all"),
    "event_free": lambda: competing_risk_auc(
        *simulate(2 * N, causes=2), "all", controls="event_free"
    ),
    "training": lambda: cumulative(Y, SCORE, censoring=simulate(4 * N, 5)[0]),
    "landmark": lambda: cumulative(*visits(), landmark=0.02),
    "visits": lambda: incident(*visits()),
    "bandwidth": lambda: incident(Y, SCORE, span=None, bandwidth=0.5),
    "unpaired": unpaired,
    "shuffled": shuffled_with_undefined_and_repeated_horizons,
}
ROUGH = {
    "giants": lambda: cumulative(Y, SCORE, sample_weight=GIANTS),
    "nearly_perfect": lambda: cumulative(Y, 0.02 * NOISE - Y["time"]),
    "few_clusters": lambda: cumulative(
        make_target(Y["time"], Y["event"], subject=SUBJECT % 5), SCORE
    ),
    "narrow_windows": lambda: incident(Y[:400], SCORE[:400], span=0.02),
}
UNRELATED_NEIGHBOURS = {
    "columns": lambda: cumulative(
        Y, SCORE[:, None] + np.outer(NOISE, np.arange(120) % 2), times=np.linspace(0.1, 1, 120)
    ),
    "two_spans": lambda: compare_auc(
        *(incident(Y[:200], SCORE[:200], span=span) for span in (0.3, 0.8))
    ),
    "between_tied_times": lambda: incident(*simulate(N, ties=True), times=np.linspace(0.3, 2, 120)),
}


@pytest.fixture
def knots(monkeypatch):
    """The positions at which long curves take the exact influence."""
    taken, exact = [], LongCurve._knot
    monkeypatch.setattr(LongCurve, "_knot", lambda self, at: taken.append(at) or exact(self, at))
    return taken


def exact_and_filled_in(make, monkeypatch, knots):
    exact = make().standard_error
    assert not knots
    monkeypatch.setattr(analytic, "_MOST_EXACT_HORIZONS", 100)
    return exact, make().standard_error


@pytest.mark.filterwarnings("ignore:A few huge censoring weights")
@pytest.mark.parametrize("name", SMOOTH | ROUGH)
@pytest.mark.slow
def test_errors_are_within_one_percent_at_every_horizon(name, monkeypatch, knots):
    monkeypatch.setattr(analytic, "_MOST_EXACT_HORIZONS", 100)
    curve = (SMOOTH | ROUGH)[name]()
    found, order = curve.standard_error, np.argsort(curve.times, kind="stable")
    assert np.array_equal(np.isnan(found), np.isnan(curve.estimate))
    entries = order[~np.isnan(found[order])]
    assert 0 < len(knots) <= len(entries) * (0.9 if name in SMOOTH else 1)
    checked = np.r_[np.delete(entries, knots), entries[knots[:5]]]
    exact = np.linalg.norm(list(map(curve._uncertainty.influence_by_entry(), checked)), axis=1)
    assert_allclose(found[checked], exact, rtol=0.01, atol=1e-12)


@pytest.mark.parametrize("name", UNRELATED_NEIGHBOURS)
def test_curves_that_need_not_be_smooth_stay_exact(name, monkeypatch, knots):
    exact, found = exact_and_filled_in(UNRELATED_NEIGHBOURS[name], monkeypatch, knots)
    assert_close(found, exact)
    assert not knots


@pytest.mark.parametrize("metric", [cumulative_dynamic_auc, incident_dynamic_auc])
def test_a_large_cohort_needs_only_some_hundred_exact_errors(metric, knots):
    y, score = simulate(15_000)
    curve = metric(y, score, "all").to_frame()
    assert 0 < len(knots) < len(curve) / 10
    some = curve.iloc[np.setdiff1d(np.arange(len(curve)), knots)[::100]]
    exact = metric(y, score, some["time"]).to_frame()
    assert_allclose(some["standard_error"], exact["standard_error"], rtol=0.01)
    assert_allclose(some[["low", "high"]], exact[["low", "high"]], atol=5e-4)


def test_one_subject_is_still_refused():
    y, score = simulate(2000)
    curve = cumulative(make_target(y["time"], y["event"], subject=np.zeros(2000)), score)
    with pytest.raises(ValueError, match="needs at least two"):
        _ = curve.standard_error
