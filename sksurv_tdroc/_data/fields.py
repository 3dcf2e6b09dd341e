"""Finding the event, time, entry and subject among a target's columns."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .columns import as_numbers
from .messages import listed
from .tensors import without_tensors

_NAMES = {
    "event": ("event", "status", "cause"),
    "time": ("time", "duration", "stop", "tstop"),
    "entry": ("entry", "start", "tstart"),
    "subject": ("subject", "id"),
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names}
_CENSORING_WORDS = re.compile(
    r"(?<!un)(?<!no[nt])(?<!no[nt][ _.-])(censor|cnsr|alive)"
    r"|surviv(?!al[ _.-]?(event|status))|living|lost"
)
# A column of unknown name with larger values than this is not taken for cause codes.
_MOST_CAUSES = 20


def column_names(table: Any) -> list[Any] | None:
    """Return the names in a structured array, data frame or dict; None for anything else."""
    if isinstance(table, np.ndarray):
        return None if table.dtype.names is None else list(table.dtype.names)
    if isinstance(table, Mapping):
        return list(table)
    for attribute in ("column_names", "columns"):
        if hasattr(table, attribute):
            return list(getattr(table, attribute))
    return None


def is_target(value: Any) -> bool:
    """Tell a target from scores, which can be a data frame too."""
    names = column_names(value)
    if names is None:
        return False
    roles = {_ROLE_OF.get(_plain(name)) for name in names}
    return isinstance(value, np.ndarray) or roles >= {"event", "time"}


def find_fields(table: Any, name: str) -> dict[str, Any]:
    """Map each role to the name of its column."""
    names = column_names(table)
    if names is None or len(names) < 2:
        found = f"shape {table.shape}" if hasattr(table, "shape") else f"{table!r:.60}"
        found += f", with only the column {listed(names)}" if names else ""
        raise ValueError(
            f"{name} must hold an event and a time for each row, as a structured array, data "
            f"frame or dict; got a {type(table).__name__}: {found}. Build it with "
            "make_target(time, event)."
        )
    fields: dict[str, Any] = {}
    for column in names:
        role = _ROLE_OF.get(_plain(column))
        if role in fields:
            raise ValueError(
                f"{name} has two columns that could be the {role}: {fields[role]!r} and "
                f"{column!r}. Drop one, or pick the columns with make_target(time, event)."
            )
        if role is not None:
            fields[role] = column
    if "event" in fields and "time" in fields:
        return fields
    if len(names) == 2 and set(fields) <= {"event", "time"}:
        return _complete_pair(table, names, fields, name)
    raise ValueError(
        f"{name} needs an event column (named {listed(_NAMES['event'])}) and a time column "
        f"({listed(_NAMES['time'])}); its columns are {listed(names, 20)}. Rename them, or pick "
        "them with make_target(time, event)."
    )


def may_mean_censored(column: Any) -> bool:
    """Tell whether an event column's name suggests that 1 or True is the absence of an event."""
    return _CENSORING_WORDS.search(_plain(column)) is not None


def _plain(column: Any) -> str:
    return str(column).strip().lstrip("\ufeff").casefold()


def _complete_pair(
    table: Any, names: list[Any], fields: dict[str, Any], name: str
) -> dict[str, Any]:
    event, time = names
    if fields:
        swap = fields.get("event", event) != event or fields.get("time", time) != time
    else:
        swap = _likeness_to_events(table[time]) > _likeness_to_events(table[event])
    if swap:
        event, time = time, event
    # scikit-survival's own layout says that True is an event, so there a name earns only a warning.
    standard = isinstance(table, np.ndarray) and not swap and table[event].dtype == bool
    if not standard and may_mean_censored(event):
        raise ValueError(
            f"{name} has a column {event!r}, in which 1 or True may mean censored rather than an "
            "event. Say which with make_target(time, event, censored=1) or censored=0."
        )
    return {"event": event, "time": time}


def _likeness_to_events(column: Any) -> int:
    """Rank a column: booleans, then 0/1, then small codes or labels, then anything else."""
    if np.asarray(without_tensors(column)).dtype.kind == "b":
        return 3
    try:
        values = as_numbers(column, "column")
    except (TypeError, ValueError):
        return 1
    if np.isin(values, (0, 1)).all():
        return 2
    return int(np.isin(values, np.arange(_MOST_CAUSES + 1)).all())
