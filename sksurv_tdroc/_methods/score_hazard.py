"""The Cox model that turns a score into a hazard."""

from typing import NamedTuple

import numpy as np

from .._counting.cause_hazards import WIDEST_SPREAD, CauseHazard
from .._counting.newton import standardise
from .._counting.quantiles import quantiles
from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort

# Harrell's places for the knots of a restricted cubic spline. The fourth needs this many cases.
_THREE_KNOTS, _FOUR_KNOTS, _MANY_CASES = (0.1, 0.5, 0.9), (0.05, 0.35, 0.65, 0.95), 100
# Scores that differ by less than this share of their size are the same but for rounding.
_ROUNDING = 1e-10


class ScoreHazard(NamedTuple):
    """The cumulative hazard is ``baseline * exp(coefficients @ terms(score, knots) - centre)``."""

    knots: Floats
    coefficients: Floats
    centre: float
    baseline: Floats
    converged: bool


def varies(scores: Floats) -> Bools:
    """Tell, along the first axis, whether the scores differ by more than rounding."""
    return np.asarray(np.ptp(scores, axis=0) > _ROUNDING * np.abs(scores).max(axis=0))


def terms(score: Floats, knots: Floats) -> Floats:
    """Return the score, and for each knot but the last two a cubic that is linear outside them."""
    if not knots.size:
        return score[None]
    # Beyond the last knot the cubes cancel, so there the line is continued instead.
    inside, beyond = np.minimum(score, knots[-1]), np.maximum(score - knots[-1], 0)
    past, width = np.maximum(inside - knots[:-1, None], 0), knots[-1] - knots[:-1, None]
    cubes = (past**3 + 3 * width**2 * beyond) / width
    return np.vstack([score, (cubes[:-1] - cubes[-1]) / width[0]])


def fit_score_hazard(
    cohort: Cohort, cause: int, score: Floats, method: str, times: Floats
) -> ScoreHazard:
    """Fit the cause's hazard to a score in the cohort's order, with its baseline at `times`."""
    knots = _knots(cohort, cause, score) if method == "spline" else np.empty(0)
    design, means, spreads = standardise(terms(score, knots))
    is_free = method != "baseline" and varies(score)
    offset = score - means[0] if method == "baseline" else np.zeros(len(score))
    if np.ptp(offset) > WIDEST_SPREAD:
        raise ValueError(
            f"The scores run from {score.min():.3g} to {score.max():.3g}, so they are no log "
            "hazard ratios, as method='baseline' needs. Use method='slope'."
        )
    fit, converged = CauseHazard(cohort, cause, design if is_free else design[:0], offset).fit()
    fixed = np.full(len(design), float(method == "baseline"))
    coefficients = fit.coefficients / spreads if is_free else fixed
    centre = float(coefficients @ means)
    return ScoreHazard(knots, coefficients, centre, fit.baseline(times), converged)


def _knots(cohort: Cohort, cause: int, score: Floats) -> Floats:
    """Return no knots where the score has too few values to bend."""
    places = _FOUR_KNOTS if (cohort.event == cause).sum() >= _MANY_CASES else _THREE_KNOTS
    knots = quantiles(score, cohort.weight, places)
    least_gap = _ROUNDING * np.abs(score).max()
    knots = knots[np.diff(knots, prepend=-np.inf) > least_gap]
    n_values = 1 + (np.diff(np.sort(score)) > least_gap).sum()
    return knots if 3 <= len(knots) <= n_values else np.empty(0)
