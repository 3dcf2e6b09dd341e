"""Noticing one case that carries much of a concordance's weight."""

import numpy as np

from .._counting.risk_sets import count_controls
from .._data.cohort import Cohort
from .._data.messages import warn
from .._data.warning_classes import CensoringWarning
from .._methods.concordance import CaseWeights

# A case is heavy if it has one of these shares of the weight, and that is so many times the share
# of any case when all pairs count alike. Among a handful of cases, each has a large share anyway.
_HEAVY_SHARES_AND_FACTORS = ((0.2, 10.0), (0.5, 3.0))
# The time to stop at is the last at which this part of the largest risk set is still followed.
_STILL_FOLLOWED = 0.1


def warn_of_heavy_case(cases: CaseWeights, cohort: Cohort) -> bool:
    """Warn if the censoring weights let one case decide the estimate, and return whether they do.

    A case among the last few who are followed stands for all who were lost before it. That
    depends on the outcomes alone, so every model on the same rows gets the same warning.
    `cases.rows` are positions in `cohort`.
    """
    weight = cohort.weight.take(cases.rows)
    weighted, plain = weight * cases.weighted_pairs, weight * cases.pairs
    heaviest = int(weighted.argmax())
    share = weighted[heaviest] / weighted.sum()
    plain_share = plain.max() / plain.sum()
    if all(share < max(least, times * plain_share) for least, times in _HEAVY_SHARES_AND_FACTORS):
        return False
    time = cohort.time[cases.rows[heaviest]]
    case_times = np.unique(cohort.time.take(cases.rows))
    followed = count_controls(cohort, case_times)
    well_followed = case_times[followed >= _STILL_FOLLOWED * followed.max()]
    if well_followed[0] > time:  # with delayed entry, the first risk sets are small too
        fix = "Start follow-up later, with landmark=, or use weighting='pairs'."
    elif well_followed[-1] < time:
        fix = (
            f"Stop while many are still followed, with tau={well_followed[-1]:g} or less; in "
            "compare_models, the last of times= sets tau."
        )
    else:
        fix = "Set tau= to an earlier time, or use weighting='pairs'."
    warn(
        f"One case, at time {time:g}, carries {share:.0%} of the concordance's weight, since so "
        f"few are followed then. The estimate depends heavily on that one subject's score. {fix}",
        CensoringWarning,
    )
    return True


def effective_cases(cases: CaseWeights) -> float:
    """Return how many cases of equal weight these are worth, before any sample weights."""
    pairs = cases.weighted_pairs / cases.weighted_pairs.max()
    return float(pairs.sum() ** 2 / (pairs @ pairs))
