"""Telling the user about horizons at which there is no estimate."""

from collections.abc import Mapping

import numpy as np

from .._data.arrays import Bools, Floats
from .._data.messages import listed, warn
from .._data.warning_classes import UndefinedHorizonWarning


def explain_undefined(
    measure: str, times: Floats, reasons: Mapping[str, Bools], what_works: str
) -> str:
    """Warn once, giving each undefined horizon its first reason, and return the explanation."""
    explained = np.zeros(len(times), dtype=bool)
    clauses = []
    for reason, applies in reasons.items():
        if (new := applies & ~explained).any():
            clauses.append(f"at times {listed(np.unique(times[new]))} ({reason})")
        explained |= applies
    if not clauses:
        return ""
    explanation = f"The {measure} is undefined {' and '.join(clauses)}. {what_works}"
    warn(f"{explanation} Means and scorers use the defined horizons.", UndefinedHorizonWarning)
    return explanation
