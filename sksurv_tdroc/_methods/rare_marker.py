"""The error of an AUC that stays hidden when most cases and most controls have one score."""

from collections.abc import Iterable

import numpy as np

from .._counting.sums import covering_sum, ratio
from .._data.arrays import Bools, Floats, Ints
from .._data.ordering import Ranking
from .members import Members, smallest_size


def commonest_score(ranking: Ranking, weight: Floats) -> Bools | None:
    """Mark the rows of the score that most, but not all, of the weight has; None if none does."""
    mass = ranking.by_level(weight)
    if len(mass) < 2 or mass.max() <= mass.sum() / 2:
        return None
    common: Bools = ranking.by_row(mass == mass.max())
    return common


def hidden_error(
    groups: Iterable[Members], common: Bools, weight: Floats, unit: Ints | None
) -> Floats:
    """Return, for each horizon, the pull of one more case and one more control with another score.

    Few of m cases have a rare marker, and often none, so their spread says little. One who has it
    moves the AUC by 1 / 2m. That counts in full if all pairs are tied, and not at all below half.
    """
    tied, pulls = [], []
    for members in groups:
        own = members.weights(weight)
        alike, total = (
            covering_sum(members.first, members.end, mass, members.n_slots).take(members.slots)
            for mass in (own * common.take(members.rows), own)
        )
        tied.append(ratio(alike, total, 0.0))
        pulls.append(ratio(0.5, smallest_size([members], weight, unit, len(total)), 0.0))
    error: Floats = (2 * np.prod(tied, axis=0) - 1).clip(0) * np.linalg.norm(pulls, axis=0)
    return error
