"""Noticing a score that runs the wrong way."""

from typing import Any

import numpy as np

from .._counting.effective import effective_number
from .._data.arrays import Floats
from .._data.cohort import Cohort
from .._data.messages import warn
from .._data.scores import DeferredScores
from .._data.warning_classes import BelowChanceWarning

# An estimate is far below 0.5 if it is below this, and so many of a useless score's errors.
CLEARLY_BELOW_CHANCE, _ERRORS = 0.45, 3.0


def warn_if_backwards(
    estimates: Floats,
    n_cases: Any,
    n_controls: Any,
    cohort: Cohort,
    y_score: Any,
    what: str = "The estimate",
) -> None:
    """Judge by the counts alone, since a standard error would cost more than the estimate."""
    defined = ~np.isnan(estimates)
    if (
        not (estimates < CLEARLY_BELOW_CHANCE).any()
        or (mean := estimates[defined].mean()) >= CLEARLY_BELOW_CHANCE
    ):
        return
    # The Mann-Whitney variance. Horizons overlap, so their mean is taken to be no surer than one.
    variance = (1 / np.maximum(n_cases, 1) + 1 / np.maximum(n_controls, 1)) / 12
    shortfall = ((0.5 - estimates) / np.sqrt(variance))[defined].mean()
    if shortfall < _ERRORS or shortfall * np.sqrt(independent_share(cohort)) < _ERRORS:
        return
    fix = "If it is a survival probability or a predicted time, negate it."
    if isinstance(y_score, DeferredScores):
        fix = "If the model predicts a time, as a regressor does, set higher_is_risk=False."
    warn(
        f"{what}, {mean:.3f}, is far below 0.5: here a higher score means a lower risk, and "
        f"it must mean a higher one. {fix} Nothing was flipped.",
        BelowChanceWarning,
    )


def independent_share(cohort: Cohort) -> float:
    """Return the effective size per row, given unequal weights and clusters."""
    unit = cohort.unit if cohort.entry is None else None  # a subject's visits do not overlap
    everyone = np.ones(len(cohort), dtype=np.intp)
    return float(effective_number(None, everyone, cohort.weight, unit, 1)[0]) / len(cohort)
