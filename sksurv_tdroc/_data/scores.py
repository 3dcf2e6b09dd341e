"""Reading the scores."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats
from .cohort import Cohort
from .columns import as_numbers
from .horizons import is_automatic
from .messages import warn, which_rows
from .score_labels import check_score_labels
from .warning_classes import DirectionWarning


@dataclass(frozen=True)
class DeferredScores:
    """Scores that a model can give only once the metric has settled on its horizons."""

    at: Callable[[Floats], Any]


def read_scores(y_score: Any, cohort: Cohort, horizons: Floats, times: Any) -> Floats:
    """Return the scores in the cohort's order: shape (1, n), or (horizons, n).

    `times` is what the user passed, and `horizons` what it stands for.
    """
    deferred = isinstance(y_score, DeferredScores)
    given = y_score.at(horizons) if deferred else y_score
    scores = as_numbers(given, "y_score")
    size = cohort.n_input
    per_horizon = deferred or not is_automatic(times)
    if scores.shape in ((size,), (size, 1)):
        return scores.reshape(1, size).take(cohort.rows, axis=1)
    if not per_horizon or scores.shape != (size, len(horizons)):
        if not per_horizon:
            expected = f"({size},): columns of scores need their horizons, listed in times="
        else:
            expected = f"({size},), or ({size}, {len(horizons)}) with one column per horizon"
        hint = ""
        if scores.shape == (size, size):
            hint = (
                " If these are curves at every row's time, keep one column per horizon. A square "
                "also comes of arithmetic between the shapes (n, 1) and (n,)."
            )
        elif scores.shape[1:] == (size,):
            hint = " It looks transposed: pass y_score.T."
        raise ValueError(
            f"y_score has shape {scores.shape} and y_true has shape ({size},). y_score must have "
            f"shape {expected}.{hint}"
        )
    check_score_labels(given, horizons)
    if look_like_survival(scores[:100], horizons) and look_like_survival(scores, horizons):
        warn(
            "y_score lies in [0, 1] and falls with time in every row, as survival probabilities "
            "do. Higher must mean higher risk: if they are, pass 1 - y_score.",
            DirectionWarning,
        )
    return columns_in_order(scores, cohort)


def columns_in_order(scores: Floats, cohort: Cohort) -> Floats:
    if scores.flags.f_contiguous:  # as from a data frame
        return scores.T.take(cohort.rows, axis=1)
    scores = np.ascontiguousarray(scores)
    columns = np.empty((scores.shape[1], len(cohort)))
    block = 1024  # transposing in blocks stays in the cache, and needs no second copy
    for start in range(0, len(cohort), block):
        rows = cohort.rows[start : start + block]
        columns[:, start : start + block] = scores.take(rows, axis=0).T
    return columns


def look_like_survival(scores: Floats, horizons: Floats) -> bool:
    if scores.min() < 0 or scores.max() > 1:
        return False
    columns = [scores[:, first] for first in np.unique(horizons, return_index=True)[1]]
    never_rise = all((columns[k] <= columns[k - 1]).all() for k in range(1, len(columns)))
    return never_rise and bool((columns[-1] < columns[0]).any())


def read_single_score(y_score: Any, cohort: Cohort, horizon: float) -> Floats:
    """Return one score per row. A model that needs a time is asked at `horizon`."""
    if isinstance(y_score, DeferredScores):
        y_score = y_score.at(np.array([horizon]))
    scores = as_numbers(y_score, "y_score")
    size = cohort.n_input
    if scores.shape not in ((size,), (size, 1)):
        raise ValueError(
            f"y_score has shape {scores.shape} and y_true has shape ({size},). The concordance "
            f"takes one score per row, of shape ({size},)."
        )
    return scores.reshape(size).take(cohort.rows)


def refuse_infinite(score: Floats, cohort: Cohort, method: str) -> None:
    if not np.isfinite(score).all():
        faulty = np.zeros(cohort.n_input, dtype=bool)
        faulty[cohort.rows] = np.isinf(score)
        raise ValueError(
            f"y_score is infinite in {which_rows(faulty)}, and method={method!r} needs finite "
            "scores. Use method='wmr', which needs only their order."
        )
