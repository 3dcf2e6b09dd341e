"""The parts that errors and warnings share."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools

_PASSED_THROUGH = {"sksurv_tdroc", "sklearn", "joblib", "functools", "contextlib"}


class NotEstimableError(ValueError):
    """The input is well formed, but holds no case or no control to compare."""


class HeldWarning(NamedTuple):
    """A warning of ours that a caller has collected, to say it in its own way."""

    text: str
    category: type[Warning]


# Unlike the filters of `warnings`, this belongs to one thread.
_HELD: ContextVar[tuple[tuple[tuple[type[Warning], ...], list[HeldWarning]], ...]] = ContextVar(
    "held", default=()
)


@contextmanager
def held_back(*categories: type[Warning]) -> Iterator[list[HeldWarning]]:
    """Collect this package's warnings of some classes, for a caller that says them its own way."""
    held: list[HeldWarning] = []
    token = _HELD.set(((categories, held), *_HELD.get()))
    try:
        yield held
    finally:
        _HELD.reset(token)


def is_held_back(category: type[Warning]) -> bool:
    """Tell whether a caller is collecting the warnings of this class."""
    return any(issubclass(category, categories) for categories, _ in _HELD.get())


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however deep the call."""
    for categories, held in _HELD.get():
        if issubclass(category, categories):
            held.append(HeldWarning(message, category))
            return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_THROUGH:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def shown(value: Any) -> str:
    """Write a value as a user would type it."""
    if isinstance(value, np.generic):
        value = value.item()
    text = f"{value:.10g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(values: Iterable[Any], most: int = 8) -> str:
    """List the first few values."""
    values = list(values)
    rest = f", ... ({len(values)} in all)" if len(values) > most else ""
    return ", ".join(shown(value) for value in values[:most]) + rest


def which_rows(faulty: Bools, values: Any = None) -> str:
    """Say how many rows are at fault, and which is the first."""
    rows = np.flatnonzero(faulty.reshape(len(faulty), -1).any(axis=1))
    found = "" if values is None else f" ({shown(values[faulty][0])})"
    return f"{len(rows)} of {len(faulty)} rows, the first at position {rows[0]}{found}"
