"""Numbers and times as a report writes them."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from .._data.columns import parse_number
from .._data.horizons import AT_ENTRY

_COUNTED_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles")
_CODE = re.compile(r"\w[=(]|\w_\w|[a-z][A-Z]\w|\w\.[a-z]{2}")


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


def count(number: float, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,.0f} {noun}s"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def rounded(time: float, digits: int) -> str:
    """Write a time to so many significant digits, but never coarser than a whole unit."""
    return f"{time:,.0f}" if time >= 10 ** (digits - 1) else f"{time:,.{digits}g}"


def duration(time: float, unit: str | None, digits: int = 3) -> str:
    """Write "5 years", or "5" without a unit."""
    text = rounded(time, digits)
    if unit in _COUNTED_UNITS and text == "1":
        return f"1 {unit[:-1]}"
    return text if unit is None else f"{text} {unit}"


def moment(time: float, unit: str | None, digits: int = 6) -> str:
    """Write "5 years", or "time 5" without a unit."""
    text = duration(time, unit, digits)
    return f"time {text}" if unit is None else text


def since(landmark: Any, unit: str | None) -> str:
    """Write ", from 2 years" or ", from entry"; nothing without a landmark."""
    if landmark is None or landmark != landmark:
        return ""
    return ", from " + ("entry" if landmark in ("entry", AT_ENTRY) else moment(landmark, unit, 4))


def horizon(time: float, landmark: Any, unit: str | None, digits: int = 6) -> str:
    """Write "5 years", "5 years, from 2 years" or "5 years after entry"."""
    is_entry = landmark in ("entry", AT_ENTRY)
    return moment(time, unit, digits) + (" after entry" if is_entry else since(landmark, unit))


def period(first: float, last: float, unit: str | None) -> str:
    text = f"{rounded(first, 3)} to {duration(last, unit)}"
    return f"time {text}" if unit is None else text


def name(label: Any) -> str:
    return f"\u201c{label}\u201d"


def value_of(column: str, value: Any) -> str:
    """Write "stage 2", "sex female" or "smoker: yes"."""
    if isinstance(value, bool | np.bool_):
        return f"{column.removesuffix(':')}: {'yes' if value else 'no'}"
    return f"{column} {value:.10g}" if isinstance(value, float) else f"{column} {value}"


def subgroup(label: Any, column: str | None) -> str:
    """Write "stage 2" for a label that means nothing without its column, but a word as it is."""
    is_a_word = isinstance(label, str) and parse_number(label) is None
    return str(label) if column is None or is_a_word else value_of(column, label)


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(map(name, names))


def series(items: Iterable[str]) -> str:
    """Write "a, b and c"."""
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def in_sentence(title: str) -> str:
    """Lower the first letter of one of our titles, unless it begins with a name."""
    return title if title.startswith(("Brier", "AUC")) else title[:1].lower() + title[1:]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_code(caveat: str) -> str:
    """Keep a caveat's first sentence, and the later ones that need no knowledge of Python."""
    # Users' names stand in quotes, and may hold anything.
    masked = re.sub("\u201c.*?\u201d", lambda found: "x" * len(found[0]), caveat, flags=re.DOTALL)
    ends = [0, *(found.end() for found in re.finditer(r"\.\s+(?=[A-Za-z])", masked)), len(caveat)]
    kept = (caveat[a:b] for a, b in pairwise(ends) if not (a and _CODE.search(masked[a:b])))
    return "".join(kept).strip()
