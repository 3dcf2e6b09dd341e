"""Answering a call written for another library with the call to make here."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._data.fields import column_names, is_target
from .._data.target import Target

# The argument names of lifelines' and scikit-survival's concordance functions.
_COLUMN_KEYWORDS = {"event_times", "predicted_scores", "event_observed"}
_COLUMN_KEYWORDS |= {"event_indicator", "event_time"}


def refuse_other_orders(
    name: str, parameters: Sequence[str], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> None:
    """Raise if the metric `name`, which has these parameters, got two targets or bare columns."""
    if kwargs.keys() & {"survival_train", "survival_test"} or (
        len(args) > 1 and is_target(args[1])
    ):
        fault = f"{parameters[1]} is a target here"
        fix = _for_two_targets(name, parameters)
    elif kwargs.keys() & _COLUMN_KEYWORDS or _are_three_columns(args):
        fault = "the times and events are separate columns here"
        fix = _for_columns(name, parameters)
    else:
        return
    raise TypeError(f"{name} takes (y_true, {parameters[1]}, ...), and {fault}. {fix}")


def _are_three_columns(args: Sequence[Any]) -> bool:
    if len(args) < 3 or isinstance(args[0], Target) or len(column_names(args[0]) or ()) > 1:
        return False
    try:
        return len(args[0]) == len(args[1]) == len(args[2])
    except TypeError:
        return False


def _horizon_argument(parameters: Sequence[str]) -> str:
    return f", {parameters[2]}" if parameters[2] in ("time", "times") else ""


def _for_two_targets(name: str, parameters: Sequence[str]) -> str:
    rest = _horizon_argument(parameters)
    if parameters[1] == "y_risk":
        theirs, ours = "brier_score(y_train, y_test, survival, times)", f"1 - survival{rest}"
    elif "tau" in parameters:
        theirs, ours = "concordance_index_ipcw(y_train, y_test, score, tau)", "score, tau=tau"
    else:
        theirs, ours = "cumulative_dynamic_auc(y_train, y_test, score, times)", f"score{rest}"
    advice = f"Where scikit-survival has {theirs}, call {name}(y_test, {ours}"
    if "censoring" in parameters:
        return f"{advice}, censoring=y_train)."
    return f"{advice}). It needs only y_test, and takes no censoring=y_train."


def _for_columns(name: str, parameters: Sequence[str]) -> str:
    call = f"{name}(make_target(time, event), risk"
    if "tau" not in parameters:
        return f"Call {call}{_horizon_argument(parameters)})."
    return (
        "For lifelines' concordance_index(time, -risk, event) and scikit-survival's "
        f"concordance_index_censored(event, time, risk), call {call}, weighting='pairs'). Higher "
        "means riskier here, so what lifelines takes must be negated."
    )
