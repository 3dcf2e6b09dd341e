"""Checking the labels of a frame of scores against the horizons."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Floats
from .columns import parse_number
from .fields import column_names
from .horizons import is_automatic, read_times
from .messages import listed, warn
from .warning_classes import InputWarning

# Hours in a day; days in a week, month and year; weeks and months in a year.
_UNIT_RATIOS = (24, 7, 30.4, 365.25, 52, 12)
_SCALES = (1, *_UNIT_RATIOS, *(1 / ratio for ratio in _UNIT_RATIOS))
# Labels are often rounded, or are a model's nearest time.
_CLOSE = 0.05


def check_score_labels(y_score: Any, times: Any, name: str = "y_score") -> None:
    """Refuse a frame whose labels contradict `times`, and warn of one whose labels may.

    Columns are matched to horizons by position. Anything but a frame with a column for each of
    several given `times` passes.
    """
    labels = column_names(y_score)
    if labels is None or len(labels) < 2 or is_automatic(times):
        return
    horizons = read_times(times)
    if len(labels) != len(horizons):
        return
    numbers = _numbers_in(labels)
    if numbers is not None and _agree(numbers, horizons):
        return
    if isinstance(y_score, pd.DataFrame) and _are_the_times(y_score.index, horizons):
        raise ValueError(
            f"The rows of {name} are labelled with the times {listed(y_score.index)}, so it looks "
            f"transposed. Pass {name}.T, with one column per horizon, or else a plain array."
        )
    if numbers is None or _count_from(0, numbers):
        return
    found = f"The columns of {name} are labelled {listed(labels)}, and times is {listed(horizons)}"
    fix = (
        "Columns are matched to times by position: make the two agree, or pass a plain array if "
        "the positions are right."
    )
    reordered = _agree(np.sort(numbers), np.sort(horizons))
    positions = _count_from(1, numbers)
    if reordered and not positions:
        raise ValueError(f"{found}: the labels contradict times. {fix}")
    # Other numbers could be landmarks, or the positions of columns picked from a wider frame.
    if reordered or not (positions or parse_number(labels[0]) is None):
        warn(f"{found}: the labels may contradict times. {fix}", InputWarning)


def _numbers_in(labels: Any) -> Floats | None:
    """Return the number in each label, such as 5, "5.0" or "risk_5y"; None if one has none."""
    numbers = []
    for label in labels:
        number = parse_number(label)
        if number is None and isinstance(label, str):
            found = re.findall(r"\d+(?:\.\d+)?", label)
            number = float(found[0]) if len(found) == 1 else None
        if number is None:
            return None
        numbers.append(number)
    return np.array(numbers)


def _agree(numbers: Floats, horizons: Floats) -> bool:
    """Tell whether the numbers are the horizons, in their order, in this unit or another."""
    in_order = (np.diff(numbers[np.lexsort((numbers, horizons))]) >= 0).all()
    rounded = np.array_equal(numbers, horizons.round())
    close = any(np.allclose(numbers * scale, horizons, rtol=_CLOSE, atol=0) for scale in _SCALES)
    return bool(in_order and (rounded or close))


def _count_from(first: int, numbers: Floats) -> bool:
    return np.array_equal(numbers, first + np.arange(len(numbers)))


def _are_the_times(index: pd.Index, horizons: Floats) -> bool:
    numbers = _numbers_in(index) if len(index) == len(horizons) else None
    if numbers is None:
        return False
    row_numbers = index.dtype.kind != "f" and any(_count_from(k, np.sort(numbers)) for k in (0, 1))
    return not row_numbers and np.allclose(np.sort(numbers), np.sort(horizons), rtol=1e-6, atol=0)
