"""What a result was asked, in plain words, so that answers to different questions stay apart."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._data.horizons import is_automatic, read_times
from .._models.fitting import is_model

Asked: TypeAlias = dict[str, str]

# These differ from cohort to cohort, or are told by a result's entries and its name.
_NOT_RECORDED = ("time", "times", "landmark", "X", "strata", "cause")


def numbers_as_text(numbers: Any) -> str:
    return ", ".join(f"{number:.10g}" for number in np.ravel(numbers).astype(float))


def asked_by(options: Mapping[str, Any], cause: int, times_of_scores: Any = None) -> Asked:
    """Record a metric's options, apart from those that are None. It holds none of the data."""
    asked = {"cause": str(cause)}
    for name, value in options.items():
        if value is None or name in _NOT_RECORDED:
            continue
        if name == "censoring":
            value = "a model" if is_model(value) else "another target"
        asked[name] = numbers_as_text(value) if isinstance(value, Real) else str(value)
    if (times := times_of_scores) is not None:
        asked["times"] = (
            times if is_automatic(times) else numbers_as_text(np.sort(read_times(times)))
        )
    return asked
