"""Reading the results to be pooled, and checking that they answer one question."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._data.arrays import Ints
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
from .same_question import check_same_question

#: Results by the name of their site or imputation.
Named: TypeAlias = dict[Hashable, Any]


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
    for name, by_measure in read.items():
        pair = f"{unit.capitalize()}s {shown(first_name)} and {shown(name)}"
        if by_measure.keys() != first.keys():
            check_same_question(pair, _which_measures(first), _which_measures(by_measure))
        for measure, part in by_measure.items():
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


def _which_measures(parts: dict[str, Portable]) -> dict[str, Any]:
    title = "Calibration" if len(parts) > 1 else next(iter(parts.values())).name
    return {"measure": title, "measures": sorted(parts)}


def _matched(part: Portable, first: Portable, pair: str) -> Portable:
    """Raise unless the part answers the first one's question, and put it in the same order."""
    both = first, part
    orders = [np.lexsort(result.question.axes[::-1]) for result in both]
    names = [*first.question.options, *part.question.options]
    questions = [_as_data(result, names, order) for result, order in zip(both, orders, strict=True)]
    check_same_question(pair, *questions)
    return part.take(orders[1][np.argsort(orders[0])])


def _as_data(result: Portable, options: list[str], order: Ints) -> dict[str, Any]:
    """Return a result's question, with the plainest reasons for a difference first."""
    asked = result.question.options
    data = {"cause": asked.get("cause"), "measure": result.name}
    data |= {option: asked.get(option, "the default") for option in options}
    if "times" in data:  # of a concordance's curves, and not the axis below
        data["times of the scores"] = data.pop("times")
    axes = dict(zip(AXES, result.question.axes[:, order], strict=True))
    # The number of thresholds sets the length of the other two.
    return data | {
        f"{name}s": as_passed(axes[name][~np.isnan(axes[name])]).tolist()
        for name in ("threshold", "time", "landmark")
    }
