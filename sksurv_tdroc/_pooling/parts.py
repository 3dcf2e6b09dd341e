"""Reading the results to be pooled, and checking that they answer one question."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._data.horizons import as_passed
from .._data.messages import listed, shown
from .._results.calibration import Calibration
from .._results.decision_curve import DecisionCurve
from .._results.frame_cells import is_table
from .._results.measure import CALIBRATION, OBSERVED
from .._results.pooling_frame import read_pooling_frame
from .._results.portable import AXES, Portable
from .._results.result import Result
from .pooled import Parts, Pooled, PooledCalibration

#: Results by the name of their site or imputation.
Named: TypeAlias = dict[Hashable, Any]

_AXIS_ADVICE = {
    "time": "Pass the same times= to each; the default horizons depend on the cohort.",
    "landmark": "Pass the same landmark= to each.",
    "threshold": "Pass the same thresholds= to each; the default ones depend on the risks.",
}


def read_named(results: Any, unit: str) -> Named:
    """Name the members of a list by their positions. `unit` is "site" or "imputation"."""
    if isinstance(results, str) or hasattr(results, "columns") or not isinstance(results, Iterable):
        raise TypeError(
            f"results must be a list with one result per {unit}, or a dict of them by name; got "
            f"{type(results).__name__}."
        )
    pairs = list(
        results.items() if isinstance(results, Mapping | pd.Series) else enumerate(results)
    )
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError(f"results repeats a name. Give each {unit} a name of its own.")
    if len(named) < 2:
        raise ValueError(
            f"Pooling needs at least two {unit}s, to see how they vary; got {len(named)}. For one "
            "cohort with complete data, use its result as it is."
        )
    return named


def read_parts(named: Named, unit: str) -> dict[str, Parts]:
    """Return, for each measure, every part's record, with the entries in the first one's order."""
    if all(isinstance(result, DecisionCurve) for result in named.values()):
        longest = max(named.values(), key=lambda curve: len(curve.thresholds))
        named = {name: curve.extended_to(longest) for name, curve in named.items()}
    read = {name: _read(result, f"{unit} {shown(name)}") for name, result in named.items()}
    (first_name, first), *_ = read.items()
    parts: dict[str, Parts] = {measure: {} for measure in first}
    for name, own in read.items():
        pair = f"{unit.capitalize()}s {shown(first_name)} and {shown(name)}"
        if own.keys() != first.keys():
            raise different(pair, "measure", _title(first), _title(own))
        for measure, part in own.items():
            parts[measure][name] = _matched(part, first[measure], pair)
    return parts


def _read(result: Any, which: str) -> dict[str, Portable]:
    is_result = isinstance(result, Result | Calibration | Pooled | PooledCalibration)
    if not (is_result or is_table(result)):
        raise TypeError(
            f"Got {type(result).__name__} for {which}. Pass the results of the metrics or of "
            "compare themselves, or the frames of their to_pooling_frame(), not their numbers."
        )
    try:
        parts = result.portable() if is_result else read_pooling_frame(result)
    except ValueError as error:
        raise ValueError(f"Cannot pool {which}. {error}") from None
    by_measure = {part.measure.name: part for part in parts}
    if len(parts) > 1 and by_measure.keys() != {*CALIBRATION, OBSERVED.name}:
        raise ValueError(
            f"The frame of {which} has the measures {listed(by_measure)}. Pass one measure, or "
            "all those of a Calibration."
        )
    return by_measure


def _title(parts: dict[str, Portable]) -> str:
    return "Calibration" if len(parts) > 1 else next(iter(parts.values())).name


def different(pair: str, what: str, a: str, b: str, advice: str = "") -> ValueError:
    return ValueError(
        f"{pair} answer different questions, so they cannot be pooled. They differ in {what}: "
        f"{a}, and {b}. {advice or 'Compute each by the same call.'}"
    )


def _matched(part: Portable, first: Portable, pair: str) -> Portable:
    """Raise unless the part answers the first one's question, and put it in the same order."""
    wanted, found = first.question.options, part.question.options
    # Names tell the cause too, but less plainly.
    if first.name != part.name and wanted.get("cause") == found.get("cause"):
        raise different(pair, "measure", first.name, part.name)
    for option in wanted | found:
        if wanted.get(option) != found.get(option):
            a, b = (options.get(option, "the default") for options in (wanted, found))
            advice = ""
            if option == "times in the mean":
                advice = "Pass the same times= to each, and only those that are defined in all."
            raise different(pair, option, a, b, advice)
    ours, theirs = first.question.axes, part.question.axes
    our_order, their_order = np.lexsort(ours[::-1]), np.lexsort(theirs[::-1])
    # Thresholds come first, since their number sets that of the others.
    for axis in (2, 0, 1):
        x, y = ours[axis, our_order], theirs[axis, their_order]
        # A CSV file may lose the last digits.
        if len(x) != len(y) or not np.allclose(x, y, rtol=1e-9, atol=0, equal_nan=True):
            a, b = (listed(as_passed(at[~np.isnan(at)])) or "none" for at in (x, y))
            if a != "none" or b != "none":
                raise different(pair, f"{AXES[axis]}s", a, b, _AXIS_ADVICE[AXES[axis]])
    return part.take(their_order[np.argsort(our_order)])
