"""Targets in the forms that other libraries' models are fitted to."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.columns import as_column, as_numbers
from .._data.fields import column_names
from .._data.target import Target, pack_columns
from .wrappers import has_objective, layers


def is_one_column(y: Any) -> bool:
    return y is not None and not isinstance(y, Target) and len(column_names(y) or ()) < 2


def from_signed(y: Any) -> Any:
    """Read XGBoost's Cox target: the time, negated where censored."""
    signed = as_column(as_numbers(y, "y"), "y")
    return pack_columns({"event": signed > 0, "time": np.abs(signed)})


def for_scoring(estimator: Any, y: Any, X: Any = None) -> Any:
    """Return a target that the metrics read. Only the objective says that a sign means anything."""
    return from_signed(y) if is_one_column(y) and has_objective(estimator, "survival:cox") else y


def for_fitting(estimator: Any, target: Target, y: Any) -> Any:
    """Return the target in the form that this model's library wants, or else as it is."""
    libraries = {
        base.__module__.partition(".")[0]
        for layer in layers(estimator)
        for base in type(layer).__mro__
    }
    signed = has_objective(estimator, "survival:cox")
    if "sksurv_tdroc" in libraries or not (
        signed or libraries & {"sksurv", "hazardous", "comprisk"}
    ):
        return y
    refuse_entry(target, type(estimator).__name__)
    if "hazardous" in libraries:
        return pd.DataFrame({"event": target.event.astype(np.int64), "duration": target.time})
    if "comprisk" in libraries:
        return pack_columns({"event": target.event.astype(np.int64), "time": target.time})
    if len(np.unique(target.event[target.event > 0])) > 1:
        raise ValueError(
            f"y has several causes, and {type(estimator).__name__} is a model of one. Wrap a "
            "scikit-survival model in CauseSpecificModel."
        )
    if signed:
        # A time of 0 has no sign, and XGBoost would read it as censored.
        return np.where(target.event > 0, target.time.clip(min=1e-30), -target.time)
    return pack_columns({"event": target.event > 0, "time": target.time})


def refuse_entry(target: Target, model: str) -> None:
    if target.entry is not None and target.entry.any():
        raise ValueError(
            f"{model} cannot be fitted to start/stop rows or delayed entry. Fit it to one row per "
            "subject from time 0, and score its predictions on the start/stop rows."
        )
