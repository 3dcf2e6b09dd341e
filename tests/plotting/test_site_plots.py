"""The forest plot of sites, where most sites have too few events to say anything."""

from itertools import pairwise

import numpy as np
import pytest

from sksurv_tdroc import calibration, make_target, pool_sites

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def pooled_sites(n_sites, size, rate):
    rng, fits = np.random.default_rng(0), {}
    for site in range(n_sites):
        hazard = rate * np.exp(rng.normal(size=size))
        failure = rng.exponential(1 / hazard)
        y = make_target(failure.clip(max=2), failure < 2)
        fits[site] = calibration(y, -np.expm1(-hazard), 1)
    return pool_sites(fits)


def marks(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


@pytest.mark.parametrize("n_sites", [10, 50])
def test_rare_events_leave_the_ratios_readable(n_sites):
    pooled = pooled_sites(n_sites, 60, 0.02).observed_expected
    ax = pooled.plot()
    ax.figure.set_figwidth(4.5)
    ax.figure.draw_without_rendering()
    left, right = ax.get_xlim()
    low, high = pooled.confidence_interval()
    assert np.log(high / low) > 0.08 * np.log(right / left)
    ticks = [tick for tick in ax.get_xticklabels() if left <= tick.get_position()[0] <= right]
    assert len(ticks) >= 3
    assert not any(
        a.get_window_extent().overlaps(b.get_window_extent()) for a, b in pairwise(ticks)
    )

    texts = [text.get_text() for text in ax.texts]
    assert any(text.endswith("to >1000)") for text in texts)
    assert max(map(len, texts[:-1])) <= len("0.000 (0.000 to 0.000)")
    no_event = [text == "0.000 (0.000 to ∞)" for text in texts[:n_sites]]
    assert any(no_event)
    assert [site.get_marker() == "<" for site in marks(ax, "site")] == no_event
    assert all(left <= site.get_xdata()[0] <= right for site in marks(ax, "site"))


def test_wild_slopes_become_arrows_where_no_site_is_pooled():
    ax = pooled_sites(50, 60, 0.03).slope.plot()
    assert ax.texts[-2].get_text() == "no site is pooled"
    assert ">" in [site.get_marker() for site in marks(ax, "site")]
    assert -10 < ax.get_xlim()[0] < 1 < ax.get_xlim()[1] < 10


def test_sites_without_any_event_still_give_a_plot():
    ax = pooled_sites(3, 20, 1e-6).observed_expected.plot()
    assert [mark.get_marker() for mark in marks(ax, "site") + marks(ax, "mean")] == ["<"] * 4


def test_ordinary_sites_are_shown_whole():
    pooled = pooled_sites(8, 400, 0.3)
    for measure in (pooled.observed_expected, pooled.slope):
        ax = measure.plot()
        assert not marks(ax, "cut")
        assert {site.get_marker() for site in marks(ax, "site")} == {"s"}
