"""Cause-specific hazards, combined into the chance of no event and of each cause."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .step_functions import row_blocks

# Over a run of steps whose hazard is at most _MILD, the series is within 3e-11 of the product.
_DEGREE, _MILD = 10, 0.7
# With more causes the series has too many terms to save any time.
_MOST_CAUSES = 4
# After this cumulative hazard nobody is left, to double precision.
_EXHAUSTED = 40.0


def after_steps(hazard: Floats, *, smooth: bool = False) -> Floats:
    """Turn hazards (rows, causes, steps) into states (rows, 1 + causes, 1 + steps).

    A step is a jump, as for Aalen and Johansen, or if `smooth` a short stretch of time.
    """
    total = hazard.sum(axis=1, keepdims=True)
    # A model's jumps can add up to more than 1; then everyone left fails there.
    failing = -np.expm1(-total) if smooth else total.clip(max=1)
    return _accumulated(1 - failing[:, 0], hazard * (failing / np.where(total > 0, total, 1)))


def from_ratios(ratios: Floats, jumps: Floats, reached: Ints, n_runs: int = 8) -> Floats:
    """Return `after_steps` at `reached`, for ratios (rows, causes) times jumps (causes, steps).

    What a run of steps does to a row is a polynomial in its ratios, whose coefficients all rows
    share. So the work is that of rows plus steps, not rows times steps.
    """
    n_causes, n_steps = jumps.shape
    n_terms = comb(_DEGREE + n_causes, n_causes)
    states = np.empty((len(ratios), 1 + n_causes, len(reached)))
    is_few = len(ratios) < 2 * n_terms or n_steps < 4 * (n_runs + len(reached))
    if is_few or n_causes > _MOST_CAUSES:
        for rows in row_blocks(len(ratios), 8 * jumps.size):
            states[rows] = after_steps(ratios[rows, :, None] * jumps)[:, :, reached]
        return states
    runs = _Runs(jumps, reached, n_runs)
    is_mild = np.zeros(len(ratios), dtype=bool)
    for rows in row_blocks(len(ratios), 32 * max(n_terms, len(runs.cuts))):
        is_mild[rows] = runs.are_mild(ratios[rows])
        mild = rows[is_mild[rows]]
        states[mild] = runs.states(ratios[mild])[:, :, runs.cuts.searchsorted(reached)]
    if not is_mild.all():
        states[~is_mild] = from_ratios(ratios[~is_mild], jumps, reached, 4 * n_runs)
    return states


class _Runs:
    """The steps, cut into runs that are short both in number and in hazard."""

    def __init__(self, jumps: Floats, reached: Ints, n_runs: int) -> None:
        total, shares = jumps.sum(axis=0), np.linspace(0, 1, n_runs + 1)
        large = np.flatnonzero(total > total.sum() / n_runs / 2)
        by_hazard = total.cumsum().searchsorted(shares[:-1] * total.sum())
        by_number = np.rint(shares * len(total)).astype(np.intp)
        self.cuts = np.unique(np.r_[by_hazard, by_number, large, large + 1, reached])
        lengths = np.diff(self.cuts)
        place = np.arange(lengths.max())
        steps = jumps.take(self.cuts[:-1, None] + place, axis=1, mode="clip")
        steps *= place < lengths[:, None]
        self._is_single, self._hazard = lengths == 1, steps.sum(axis=2)
        self._terms, self._coefficients = _series(steps)

    def are_mild(self, ratios: Floats) -> Bools:
        hazard = ratios @ self._hazard
        is_steep = (hazard > _MILD) & ~self._is_single
        is_steep &= hazard.cumsum(axis=1) - hazard < _EXHAUSTED
        is_mild: Bools = ~is_steep.any(axis=1) & (ratios < 1e20).all(axis=1)
        return is_mild

    def states(self, ratios: Floats) -> Floats:
        powers: dict[tuple[int, ...], Floats] = {(): np.ones(len(ratios))}
        for term in self._terms[1:]:
            powers[term] = powers[term[:-1]] * ratios[:, term[-1]]
        n_causes, n_runs = self._hazard.shape
        series = np.stack(list(powers.values())).T @ self._coefficients
        failing = series.reshape(len(ratios), n_causes, n_runs) * ratios[:, :, None]
        failing = failing.clip(0)  # only where nobody is left to fail
        failing /= failing.sum(axis=1, keepdims=True).clip(1)
        return _accumulated((1 - failing.sum(axis=1)).clip(0), failing)


def _series(steps: Floats) -> tuple[list[tuple[int, ...]], Floats]:
    """Return the terms, each a product of causes' ratios, and their coefficients.

    `steps` is (causes, runs, steps). The series, times a cause's ratio, is its incidence in a run.
    """
    terms: list[tuple[int, ...]] = [()]
    coefficients = [steps.sum(axis=2).ravel()]
    # Each term's coefficient in the chance of reaching a step, for the last degree.
    reaching: dict[tuple[int, ...], Floats] = {(): np.ones(steps.shape[1:])}
    for degree in range(1, _DEGREE + 1):
        lower, reaching = reaching, {}
        for term in combinations_with_replacement(range(len(steps)), degree):
            places = {cause: term.index(cause) for cause in term}
            lost = sum(steps[k] * lower[term[:at] + term[at + 1 :]] for k, at in places.items())
            reaching[term] = lost - np.cumsum(lost, axis=1)
            terms.append(term)
            coefficients.append(np.einsum("crs,rs->cr", steps, reaching[term]).ravel())
    return terms, np.array(coefficients)


def _accumulated(passing: Floats, failing: Floats) -> Floats:
    """Chain the chances, among those who reach each step, of passing it and of each cause."""
    n_rows, n_causes, n_steps = failing.shape
    states = np.zeros((n_rows, 1 + n_causes, 1 + n_steps))
    states[:, 0, 0] = 1
    np.cumprod(passing, axis=1, out=states[:, 0, 1:])
    np.cumsum(states[:, :1, :-1] * failing, axis=2, out=states[:, 1:, 1:])
    return states
