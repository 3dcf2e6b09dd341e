"""Newton's method for a handful of coefficients."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from .._data.arrays import Floats

_MOST_STEPS, _MOST_HALVINGS, _LONGEST_STEP = 100, 20, 5.0
_LEAST_GAIN, _LEAST_CURVATURE = 1e-13, 1e-10


class Point(Protocol):
    """An objective near 1 in size at some coefficients, with its slope and minus its curvature."""

    coefficients: Floats
    objective: float

    @property
    def score(self) -> Floats: ...

    @property
    def information(self) -> Floats: ...


P = TypeVar("P", bound=Point)


def solve(information: Floats, score: Floats) -> tuple[Floats, float]:
    """Return the solution that stays put where there is no curvature, and the least curvature."""
    curvature, axes = np.linalg.eigh(information)
    kept = axes[:, curvature > 1e-13 * max(curvature[-1], 1e-100)]
    return kept @ (score @ kept / curvature[len(score) - kept.shape[1] :]), float(curvature[0])


def maximise(at: Callable[[Floats], P], start: Floats) -> tuple[P, bool]:
    """Return the highest point found, and whether it is a peak.

    It is not if the objective is flat, or keeps rising as a coefficient grows without bound.
    """
    point = at(start)
    for _ in range(_MOST_STEPS):
        step, curvature = solve(point.information, point.score)
        length = float(np.abs(step).max())
        if step @ point.score < _LEAST_GAIN:
            if length > 1e-3:
                break
            last = at(point.coefficients + step)
            return (
                (last, curvature > _LEAST_CURVATURE) if last.objective > -np.inf else (point, False)
            )
        step *= min(1, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            if (trial := at(point.coefficients + step)).objective >= point.objective - 1e-13:
                break
            step /= 2
        else:
            break
        point = trial
    return point, False


def standardise(columns: Floats) -> tuple[Floats, Floats, Floats]:
    """Return columns, of shape (p, n), with mean 0 and spread 1; their means; and their spreads."""
    varies = np.ptp(columns, axis=1) > 1e-150  # the square of anything less underflows to 0
    centre = np.where(varies, columns.mean(axis=1), columns[:, 0])
    spread = np.where(varies, columns.std(axis=1), 1.0)
    return np.ascontiguousarray((columns - centre[:, None]) / spread[:, None]), centre, spread
