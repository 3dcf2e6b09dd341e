"""Refusing to pool results, or reports, that answer different questions."""

from collections.abc import Mapping
from math import isclose
from typing import Any

from .._data.messages import listed, shown

_ADVICE = {
    "times": "Pass the same times= to each; the default horizons depend on the cohort.",
    "times in the mean": "Pass the same times= to each, and only those that are defined in all.",
    "landmarks": "Pass the same landmark= to each.",
    "thresholds": "Pass the same thresholds= to each; the default ones depend on the risks.",
    "the number of subjects": "Rubin's rules are for completed copies of one cohort.",
}


def check_same_question(pair: str, first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    """Raise at the first option in which two questions differ, among those that both record.

    The values are plain data. `pair` names the two, as in "Sites 'a' and 'b'".
    """
    for option in (option for option in first if option in second):
        if not are_equal(first[option], second[option]):
            raise ValueError(
                f"{pair} answer different questions, so they cannot be pooled. They differ in "
                f"{option}: {_written(first[option])}, and {_written(second[option])}. "
                + _ADVICE.get(option, "Compute each by the same call.")
            )


def are_equal(a: Any, b: Any) -> bool:
    """Compare plain data. A number that has been in a text file may have lost its last digits."""
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(are_equal, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return isclose(a, b, rel_tol=1e-9)
    return bool(a == b)


def _written(value: Any) -> str:
    if value is None or value == []:
        return "none"
    if isinstance(value, list):
        return listed(value)
    return value if isinstance(value, str) else shown(value)
