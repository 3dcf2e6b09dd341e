"""The factors by which an error over folds allows for the training of the models."""

from collections.abc import Sequence

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats, Ints


def instability_scale(trains: Sequence[Ints]) -> float:
    """Return what scales the gap between two folds' fits up to a change of all their rows.

    Each fit is set against the next one, from which it differs in only some training rows.
    """
    pairs = zip(trains, [*trains[1:], trains[0]], strict=True)
    n_unshared = sum(np.isin(first, second, invert=True).sum() for first, second in pairs)
    return float(sum(map(len, trains)) / (2 * max(n_unshared, 1)))


def nadeau_bengio(
    splits: Sequence[tuple[Ints, Ints]], n_folds: Floats | int
) -> tuple[Floats, Floats]:
    """Return Nadeau and Bengio's (2003) factors, for a mean over `n_folds` of these splits.

    The first multiplies the folds' own variance, and the second the variance between them.
    """
    n_train, n_test = (np.mean([len(rows) for rows in side]) for side in zip(*splits, strict=True))
    overlap = n_test / n_train
    between = overlap + ratio(1, n_folds)
    # The spread between folds lacks the part that they share. A fold's own variance has it
    # already, so only the rest is divided among the folds.
    return between - np.where(n_folds > 1, ratio(overlap, n_folds), 0), between
