"""Reading predicted risks."""

from typing import Any

import numpy as np

from .arrays import Floats
from .cohort import Cohort
from .columns import as_numbers
from .horizons import read_times
from .messages import shown, which_rows
from .score_labels import check_score_labels
from .scores import DeferredScores, columns_in_order, look_like_survival

# Sums and differences of probabilities overshoot by this much, in single precision.
_ROUNDING = 1e-6


def read_risks(y_risk: Any, cohort: Cohort, horizons: Floats, landmarks: Floats | None) -> Floats:
    """Return the risks in the cohort's order: shape (horizons, n), or (1, n) for one window."""
    given = y_risk.at(horizons) if isinstance(y_risk, DeferredScores) else y_risk
    risks = as_numbers(given, "y_risk")
    size, count = cohort.n_input, len(horizons)
    windows = horizons if landmarks is None else horizons - landmarks
    if risks.shape in ((size,), (size, 1)):
        if not np.allclose(windows, windows[0], rtol=1e-9, atol=0):
            raise ValueError(
                f"y_risk has one column, and there are {count} horizons. A risk belongs to one "
                f"horizon: pass the shape ({size}, {count}), with a column for each, or one time."
            )
        risks = risks.reshape(size, 1)
    elif risks.shape != (size, count):
        expected = f"({size},)" if count == 1 else f"({size}, {count}), one column per horizon"
        hint = " It looks transposed: pass y_risk.T." if risks.shape == (count, size) else ""
        raise ValueError(
            f"y_risk has shape {risks.shape} and y_true has shape ({size},). y_risk must have "
            f"shape {expected}.{hint}"
        )
    check_score_labels(given, horizons, "y_risk")
    return columns_in_order(as_probabilities(risks, "y_risk"), cohort)


def as_probabilities(risks: Floats, name: str) -> Floats:
    if risks.min() >= 0 and risks.max() <= 1:
        return risks
    if (outside := (risks < -_ROUNDING) | (risks > 1 + _ROUNDING)).any():
        raise ValueError(
            f"{name} is outside [0, 1] in {which_rows(outside, risks)}, so it holds scores rather "
            "than risks. Pass the chance of the event by the horizon: one minus the survival "
            "function, or a cause's cumulative incidence. Divide percentages by 100."
        )
    return risks.clip(0, 1)


def as_written(values: Floats) -> Floats:
    """Return round probabilities, such as 0.2, without the error of their type or of 1 - 0.8.

    A risk is above a threshold or not, so the last bit decides for all who are given just that.
    """
    hundredths = values.round(2)
    if (hundredths.astype(np.float16) == values).all():
        return hundredths
    short, is_single = values.round(4), values.astype(np.float32) == values
    near = np.abs(short - values) < np.where(is_single, 6e-8, 1e-15)
    return np.where(near & (short > 0), short, values)


def read_probabilities(values: Any, name: str) -> Floats:
    """Read an option that is one probability, or several."""
    numbers = read_times(values, name)
    if numbers.max() > 1:
        raise ValueError(
            f"{name} must be probabilities, from 0 to 1; got {shown(numbers.max())}. Divide "
            "percentages by 100."
        )
    return numbers


def fall_with_time(columns: list[Floats], horizons: Floats) -> bool:
    """Tell whether every row's values fall from horizon to horizon, as no risk can."""
    if len(columns) < 2:
        return False
    first_rows = np.column_stack([column[:100] for column in columns])
    if (np.diff(first_rows[:, np.argsort(horizons)]) > 0).any():
        return False
    return look_like_survival(np.column_stack(columns), horizons)
