"""What allows for the winner having been picked: its corrected score, and the contenders."""

from collections.abc import Iterator
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._data.arrays import Bools, Floats
from .._parallel import with_progress
from .._results.uncertainty import ROUNDING
from .scores import CandidateScores
from .simplest import Picker

# Errors are drawn in blocks of this many, which bounds the memory.
_DRAWS_PER_BLOCK = 2000
# So many blocks leave a Monte Carlo error of about 1% of a standard error in a corrected score.
_N_BLOCKS = 5


def drawn_errors(loadings: Floats) -> Iterator[Floats]:
    """Yield blocks of normal errors with the covariance ``loadings @ loadings.T``, a draw per row.

    They are always the same ones. Identical rows of `loadings` are drawn once, so that a copy of a
    candidate changes nothing.
    """
    numbers: dict[bytes, int] = {}
    number = [numbers.setdefault(blake2b(row.tobytes()).digest(), len(numbers)) for row in loadings]
    distinct = loadings[np.unique(number, return_index=True)[1]]
    axes, spread, _ = np.linalg.svd(distinct, full_matrices=False)
    generator = np.random.default_rng(0)
    for _ in range(_N_BLOCKS):
        normals = generator.standard_normal((_DRAWS_PER_BLOCK, len(distinct)))
        # The symmetric root is unique, so the draws do not depend on the signs that svd picks.
        yield ((normals @ axes * spread) @ axes.T)[:, number]


def corrected_score(deciding: CandidateScores, judged: CandidateScores, pick: Picker) -> float:
    """Estimate the score, by one metric, of the candidate that the deciding metric picks.

    If the mean scores s have normal errors and e is a draw of such errors, then s + e and s - e
    are independent. So a candidate is picked by the first and judged by the second, as if on new
    rows. This is the Gaussian form of the bootstrap of Tsamardinos et al. (2018).
    """
    loadings = deciding.loadings
    if judged is not deciding:
        loadings = np.vstack([loadings, judged.loadings])
    n_deciding, n_judged = len(deciding.values), len(judged.values)
    picked_scores = []
    for block in drawn_errors(loadings):
        for errors in (block, -block):
            seen = np.full((len(errors), len(deciding.is_scored)), -np.inf)
            seen[:, deciding.is_scored] = deciding.sign * deciding.means.values
            seen[:, deciding.is_scored] += errors[:, :n_deciding]
            unseen = np.full(seen.shape, np.nan)
            unseen[:, judged.is_scored] = judged.means.values - judged.sign * errors[:, -n_judged:]
            picked_scores.append(unseen[np.arange(len(seen)), pick(seen)])
    return float(np.nanmean(picked_scores))


class Gaps(NamedTuple):
    """By how much each candidate falls short of the best, and whether it may yet be the best."""

    gap: Floats
    low: Floats
    high: Floats
    is_contender: Bools


def gaps_to_best(scores: CandidateScores, level: float, progress: bool) -> Gaps:
    """Test each candidate against all its rivals at once (Lei 2020).

    A candidate's tests and limits hold for its gaps to all the rivals together. So they hold for
    its gap to the best, although that rival was picked for its score.
    """
    size = len(scores.values)
    best = int(np.argmax(scores.sign * scores.means.values))
    errors = np.ascontiguousarray(next(drawn_errors(scores.loadings)).T)
    gaps = Gaps(np.empty(size), np.empty(size), np.empty(size), np.empty(size, dtype=bool))
    for candidate in with_progress(range(size), size, "Gaps", progress):
        behind = scores.gaps(candidate)
        one_sided, two_sided = _levels_for_all_rivals(errors, candidate, level)
        low, high = behind.interval(two_sided)
        gaps.gap[candidate] = behind.values[best]
        gaps.low[candidate], gaps.high[candidate] = low[best], high[best]
        gaps.is_contender[candidate] = behind.pvalue("greater").min() >= 1 - one_sided
    gaps.low[best] = gaps.high[best] = 0
    gaps.is_contender[best] = True
    return gaps


def _levels_for_all_rivals(errors: Floats, candidate: int, level: float) -> tuple[float, float]:
    """Return the one-sided and two-sided levels at which single gaps hold for all at `level`.

    `errors` has a row of draws for each candidate.
    """
    gaps = errors - errors[candidate]
    spread = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) / gaps.shape[1])
    n_rivals = len(np.unique(spread[spread > ROUNDING]))  # copies of a rival count once
    if n_rivals < 2:
        return level, level
    gaps /= np.where(spread > ROUNDING, spread, np.inf)[:, None]
    ahead, behind = gaps.max(axis=0), -gaps.min(axis=0)
    one_sided = ndtr(np.quantile([ahead, behind], level))  # the errors are symmetric
    two_sided = 2 * ndtr(np.quantile(np.maximum(ahead, behind), level)) - 1
    # The level of one gap and Bonferroni's bound them, and are sharper than draws in a far tail.
    one_sided, two_sided = np.clip([one_sided, two_sided], level, 1 - (1 - level) / n_rivals)
    return float(one_sided), float(two_sided)
