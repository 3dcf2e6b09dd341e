"""Sums over risk sets whose rows are reweighted by exp(gamma * score)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.ordering import Ranking, stable_order
from .dominance import Dominance, earlier_higher
from .risk_sets import RiskSets
from .sums import covering_max, ratio, sum_by, sum_from

# Beside the top row of its risk set, a row this much lower in gamma * score weighs nothing.
_NEGLIGIBLE = 50.0
# The range of exponents that share one scale. Late entry is a subtraction, which needs less.
_BAND, _BAND_WITH_ENTRY = 500.0, 8.0


class _Band(NamedTuple):
    slots: Ints
    rows: Ints
    sets: RiskSets
    top: float
    tilted: Floats


def _bands(sets: RiskSets, score: Floats, weight: Floats, gamma: float) -> Iterator[_Band]:
    """Group the slots by their highest score, so that exp() neither overflows nor vanishes.

    Each band holds only the rows that can matter as its cases; the others at risk score lower
    than all of these. Ordinary scores give one band. `gamma` is not negative.
    """
    width = _BAND if sets.first is None else _BAND_WITH_ENTRY
    highest = float(score.max())
    if gamma * (highest - float(score.min())) <= width:
        tilted = weight * np.exp(gamma * (score - highest))
        yield _Band(np.arange(len(sets)), np.arange(len(score)), sets, highest, tilted)
        return
    top = covering_max(sets.first, sets.risk_end, np.where(weight > 0, score, -np.inf), len(sets))
    by_top = np.argsort(top)[np.isneginf(top).sum() :]
    by_score = np.argsort(score)
    tops, scores = top[by_top], score[by_score]
    end = len(tops)
    while end:
        highest = float(tops[end - 1])
        begin = int(np.searchsorted(tops, highest - width / gamma))
        lowest = np.searchsorted(scores, tops[begin] - _NEGLIGIBLE / gamma)
        rows = np.sort(by_score[lowest : np.searchsorted(scores, highest, "right")])
        slots = np.sort(by_top[begin:end])
        tilted = weight[rows] * np.exp(gamma * (score[rows] - highest))
        yield _Band(slots, rows, sets.subset(rows, slots), highest, tilted)
        end = begin


def tilted_moments(
    sets: RiskSets, score: Floats, weight: Floats, gamma: float
) -> tuple[Floats, Floats]:
    """Return the mean and variance of the score in each reweighted risk set; 0 if empty."""
    if gamma < 0:
        mean, variance = tilted_moments(sets, -score, weight, -gamma)
        return -mean, variance
    mean, variance = np.zeros(len(sets)), np.zeros(len(sets))
    for band in _bands(sets, score, weight, gamma):
        # Scores arrive centred, so an outlying top score would make a poor origin.
        origin = min(max(0.0, float(score[band.rows].min())), band.top)
        offset = score[band.rows] - origin
        total = band.sets.risk_total(band.tilted)
        first = ratio(band.sets.risk_total(band.tilted * offset), total, 0.0)
        second = ratio(band.sets.risk_total(band.tilted * offset**2), total, 0.0)
        mean[band.slots], variance[band.slots] = origin + first, np.maximum(second - first**2, 0)
    return mean, variance


def tilted_moments_at(sets: RiskSets, score: Floats, weight: Floats, gammas: Floats) -> Floats:
    """Return `tilted_moments` at several gammas, of shape (2, gammas, slots)."""
    low, high = float(score.min()), float(score.max())
    is_one_band = sets.first is None and np.abs(gammas).max() * (high - low) <= _BAND
    if not is_one_band or len(gammas) == 1:
        return np.stack([tilted_moments(sets, score, weight, gamma) for gamma in gammas], axis=1)
    # From the last row backwards, a running sum passes through every risk set.
    origin, gammas = min(max(0.0, low), high), gammas[:, None]
    offset, top = score[::-1] - origin, np.where(gammas < 0, low, high)
    tilted = weight[::-1] * np.exp(gammas * (score[::-1] - top))
    running = np.zeros((3, len(gammas), len(score) + 1))
    for power, sums in enumerate(running):
        (tilted * offset**power).cumsum(axis=1, out=sums[:, 1:])
    n_at_risk = len(score) - sets.risk_end.searchsorted(np.arange(len(sets)), "right")
    totals = running.take(n_at_risk, axis=2)
    first, second = ratio(totals[1:], totals[0], 0.0)
    return np.stack([origin + first, np.maximum(second - first**2, 0)])


def tilted_auc(sets: RiskSets, score: Floats, weight: Floats, gamma: float) -> Floats:
    """Return, at every slot, the chance that a reweighted row at risk outscores a control."""
    if gamma < 0:
        return 1 - tilted_auc(sets, -score, weight, -gamma)
    # Counting the controls *above* a case needs no row from below its band.
    outscored = np.zeros(len(sets))
    for band in _bands(sets, score, weight, gamma):
        level = Ranking(-score[band.rows]).levels()
        pairs = _pairs_with_lower_control(band.sets, level, band.tilted, weight[band.rows])
        outscored[band.slots] = ratio(pairs, band.sets.risk_total(band.tilted))
    return 1 - ratio(outscored, sets.control_total(weight))


def _pairs_with_lower_control(sets: RiskSets, level: Ints, case: Floats, control: Floats) -> Floats:
    """At each slot, sum case * control over rows at risk and controls of a lower level."""
    # A row is an item that lasts until its end, and a pair lasts as long as its shorter item.
    # A row that fails at a slot is a case for one slot longer than a control, so it is two items.
    # Late entry takes the row away again, as an item of negative weight.
    fails = sets.risk_end > sets.control_end
    late = np.flatnonzero(0 if sets.first is None else sets.first)
    entry = late if sets.first is None else sets.first[late]
    end = np.r_[sets.control_end, sets.risk_end[fails], entry]
    order = stable_order(end)
    end, level = end[order], np.r_[level, level[fails], level[late]][order]
    control = np.r_[control, np.zeros(fails.sum()), -control[late]][order]
    case = np.r_[case * ~fails, case[fails], -case[late]][order]
    place = np.arange(len(end))
    pairs = case * (Dominance(place, level).later_lower(control) + 0.5 * control)
    pairs += control * earlier_higher(place[::-1], level, case)
    return sum_from(sum_by(end, pairs, len(sets) + 1))[1:-1]
