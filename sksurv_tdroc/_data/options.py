"""Checks of the keyword options."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Floats
from .messages import listed, shown
from .tensors import as_scalar, without_tensors


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {listed(choices)}; got {shown(value)}.")


def check_flag(name: str, value: Any) -> None:
    if isinstance(value, str) or value not in (True, False):
        raise TypeError(f"{name} must be True or False; got {shown(value)}.")


def read_number(name: str, value: Any, expected: str = "a number") -> float:
    value = as_scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        kind = ValueError if isinstance(value, str) else TypeError
        raise kind(f"{name} must be {expected}; got {shown(value)}.")
    if math.isnan(value):
        raise ValueError(f"{name} must be {expected}; got NaN.")
    return float(value)


def read_finite(name: str, value: Any, *, positive: bool = False) -> float:
    expected = "a positive, finite number" if positive else "a finite number"
    number = read_number(name, value, expected)
    if math.isinf(number) or (positive and number <= 0):
        raise ValueError(f"{name} must be {expected}; got {shown(value)}.")
    return number


def read_count(name: str, value: Any, least: int) -> int:
    value = as_scalar(value)
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {shown(value)}.")
    return int(value)


def read_span(span: Any) -> float:
    expected = "a share of the sample, above 0 and at most 1 (method='wmr' also takes 'cv')"
    share = read_number("span", span, expected)
    if not 0 < share <= 1:
        raise ValueError(f"span must be {expected}; got {shown(span)}.")
    return share


def _read_between_0_and_1(name: str, value: Any, expected: str) -> float:
    number = read_number(name, value, expected)
    if not 0 < number < 1:
        raise ValueError(f"{name} must be {expected}; got {shown(value)}.")
    return number


def read_probability(name: str, value: Any, example: float) -> float:
    return _read_between_0_and_1(name, value, f"between 0 and 1, such as {example}")


def read_top_share(name: str, value: Any) -> float:
    expected = "a share of the subjects between 0 and 1, such as 0.05 for the top 5%"
    return _read_between_0_and_1(name, value, expected)


def read_several(name: str, values: Any) -> list[Any] | None:
    """Return the elements of an option that takes one value or several; None if it is one."""
    values = without_tensors(as_scalar(values))
    if isinstance(values, str | Set | Mapping) or not isinstance(values, Iterable):
        return None
    if not (elements := list(values)):
        raise ValueError(f"{name} is empty; pass at least one number.")
    return elements


def read_cuts(name: str, cuts: Any) -> int | Floats:
    """Read a number of groups, or a list of cut-points."""
    if (several := read_several(name, cuts)) is None:
        if not isinstance(as_scalar(cuts), Integral):  # 3.0 could be either
            raise ValueError(
                f"{name} must be a whole number of groups, such as 3, or a list of cut-points, "
                f"such as [2.5]; got {shown(cuts)}."
            )
        return read_count(name, cuts, 1)
    cut_points = np.array([read_finite(f"Each cut-point in {name}", cut) for cut in several])
    if (np.diff(cut_points) <= 0).any():
        raise ValueError(
            f"The cut-points in {name} must rise, without repeats; got {listed(cut_points)}."
        )
    return cut_points


def read_confidence_level(confidence_level: Any) -> float:
    return read_probability("confidence_level", confidence_level, 0.95)
