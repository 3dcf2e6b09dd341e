"""The forms of a target that several libraries share."""

from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.columns import as_column, as_numbers
from .._data.fields import column_names
from .._data.messages import which_rows
from .._data.target import Target, pack_columns


def refuse_entry(target: Target, model: Any) -> None:
    if target.entry is not None and target.entry.any():
        raise ValueError(
            f"{type(model).__name__} cannot be fitted to start/stop rows or delayed entry. To "
            "predict from the latest values at a landmark, wrap it in LandmarkModel. Or fit it to "
            "one row per subject from time 0, and score its predictions on the start/stop rows; "
            "with landmark='entry', as a PredictedRisk."
        )


def refuse_causes(target: Target, model: Any) -> None:
    if len(np.unique(target.event[target.event > 0])) > 1:
        raise ValueError(
            f"y has several causes, and {type(model).__name__} is a model of one. Wrap it in "
            "CauseSpecificModel."
        )


def refuse_plain_model(model: Any, fix: str = "") -> None:
    """Refuse a regressor or classifier, which would take the event for a second thing to learn."""
    raise ValueError(
        f"{type(model).__name__} knows nothing of censoring, and cannot be fitted to a survival "
        f"target. {fix}Fit it yourself on other rows and pass FrozenEstimator(model), or pass its "
        "out-of-fold predictions as ready scores."
    )


def as_pair(target: Target, model: Any) -> Any:
    """Return a structured array: whether the event happened, and the time."""
    refuse_entry(target, model)
    refuse_causes(target, model)
    return pack_columns({"event": target.event > 0, "time": target.time})


def as_signed(target: Target, model: Any) -> Floats:
    """Return the time, negated where censored."""
    pair = as_pair(target, model)
    # A time of 0 has no sign, and would be read as censored.
    return np.where(pair["event"], target.time.clip(min=1e-30), -target.time)


def as_bounds(target: Target, model: Any, unbounded: float) -> Floats:
    """Return the least and the most that each time can be, in two columns."""
    event = as_pair(target, model)["event"]
    if (at_zero := event & (target.time == 0)).any():
        raise ValueError(
            f"{type(model).__name__} models the logarithm of time, and y has an event at time 0 "
            f"in {which_rows(at_zero)}. Give those events a small positive time."
        )
    return np.column_stack([target.time, np.where(event, target.time, unbounded)])


def is_one_column(y: Any) -> bool:
    if y is None or isinstance(y, Target) or len(column_names(y) or ()) > 1:
        return False
    return getattr(y, "shape", ())[1:] in ((), (1,))


def from_signed(y: Any) -> Any:
    signed = as_column(as_numbers(y, "y"), "y")
    return pack_columns({"event": signed > 0, "time": np.abs(signed)})


def from_bounds(y: Any) -> Any:
    """Read two columns whose second is the first, or else infinite or -1; None if they are not."""
    if getattr(y, "shape", ())[1:] != (2,) or (bounds := np.asarray(y)).dtype.kind not in "iuf":
        return None
    time, upper = bounds.T
    if not ((upper == time) | (upper == -1) | (upper == np.inf)).all():
        return None
    return pack_columns({"event": upper == time, "time": time})


def from_any_form(y: Any) -> Any:
    """Read signed times or bounds where no model says which, and the values can be nothing else."""
    if is_one_column(y):
        return from_signed(y) if (as_numbers(y, "y") < 0).any() else y
    bounded = from_bounds(y) if column_names(y) is None else None
    return y if bounded is None else bounded
