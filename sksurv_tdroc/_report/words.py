"""Numbers and times as a report writes them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

_COUNTED_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles")


def number(value: float, sign: str = "") -> str:
    """A difference keeps its sign however small it is, since that says if a limit crosses 0."""
    digits = next((k for k in (3, 4, 5) if not (sign and value) or round(value, k)), 6)
    return "undefined" if np.isnan(value) else f"{value:{sign or 'z'}.{digits}f}"


def limits(low: float, high: float, sign: str = "") -> str:
    return "" if np.isnan(low) else f"{number(low, sign)} to {number(high, sign)}"


def with_limits(value: float, low: float, high: float, sign: str = "", gap: str = " ") -> str:
    return number(value, sign) + ("" if np.isnan(low) else f"{gap}({limits(low, high, sign)})")


def pvalue(value: float) -> str:
    return "" if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def rounded(time: float, digits: int) -> str:
    """Write a time to so many significant digits, but never coarser than a whole unit."""
    return f"{time:,.0f}" if time >= 10 ** (digits - 1) else f"{time:.{digits}g}"


def duration(time: float, unit: str | None, digits: int = 3) -> str:
    """Write "5 years", or "5" without a unit."""
    text = rounded(time, digits)
    if unit in _COUNTED_UNITS and text == "1":
        return f"1 {unit[:-1]}"
    return text if unit is None else f"{text} {unit}"


def moment(time: float, unit: str | None, digits: int = 6) -> str:
    """Write "5 years", or "time 5" without a unit."""
    return "time " * (unit is None) + duration(time, unit, digits)


def period(first: float, last: float, unit: str | None) -> str:
    return f"{'time ' * (unit is None)}{rounded(first, 3)} to {duration(last, unit)}"


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(f"\u201c{name}\u201d" for name in names)
