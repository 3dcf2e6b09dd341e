"""Keeping a subject's or group's rows together in the splitters inside a model."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import config_context, get_config
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from .._data.arrays import Ints
from .._data.messages import warn
from .._data.rows import take_rows
from .._data.warning_classes import ModelWarning
from .classes import comes_from
from .wrappers import is_search, listed_wrapper, wrapped


class _Grouped(BaseCrossValidator):  # type: ignore[misc]
    """A splitter that brings its own groups, whether or not metadata is being routed.

    Rows with the same `origin` are copies: the originals are split, and their copies follow them.
    """

    def __init__(self, cv: Any, groups: Any, origin: Ints | None = None) -> None:
        self.cv = cv if cv is None or isinstance(cv, Integral) else check_cv(cv)
        self.groups, self.origin = origin if groups is None else groups, origin

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        splits = check_cv(self.cv).split(*self._originals(X, y))
        if self.origin is None:
            return splits
        number = np.unique(self.origin, return_inverse=True)[1]
        return (tuple(np.flatnonzero(np.isin(number, side)) for side in split) for split in splits)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return int(check_cv(self.cv).get_n_splits(*self._originals(X, y)))

    def _originals(self, X: Any, y: Any) -> list[Any]:
        if self.origin is None:
            return [X, y, self.groups]
        first = np.unique(self.origin, return_index=True)[1]
        groups = None if self.groups is self.origin else self.groups
        return [None if part is None else take_rows(part, first) for part in (X, y, groups)]


@contextmanager
def keeping_together(
    model: Any, groups: Any, options: dict[str, Any], origin: Ints | None = None
) -> Iterator[dict[str, Any]]:
    """Give every splitter in the model the groups while it is fitted, and yield fit's options.

    `origin` tells which row each is a copy of.
    """
    if origin is not None and len(np.unique(origin)) == len(origin):
        origin = None
    if groups is None and origin is None:
        yield options
        return
    has_folds = _splits if origin is None else _has_cv
    own = [(part, part.cv) for part in _on_all_rows(model) if has_folds(part)]
    for part, cv in own:
        part.cv = _Grouped(cv, groups, origin)
    groups = origin if groups is None else groups
    try:
        deeper = _other_splitters(model) if origin is None else splitters_of_parts(model)
        if not deeper:
            yield options
        elif _can_route(model, options):
            # These split a part of the rows, whose groups only routing can bring to them.
            with config_context(enable_metadata_routing=True):
                yield options | {"groups": groups}
        else:
            warn(
                f"The subjects or groups cannot be passed to {deeper[0]} in "
                f"{type(model).__name__}, whose folds may split them. Use SurvivalKFold there, in "
                "a search or pipeline of scikit-learn.",
                ModelWarning,
            )
            yield options
    finally:
        for part, cv in own:
            part.cv = cv
        # Fitted parts keep their splitter too, also under a second name, and are to pickle plainly.
        for part in _on_all_rows(model):
            for name, value in list(getattr(part, "__dict__", {}).items()):
                if own and isinstance(value, _Grouped):
                    setattr(part, name, value.cv)


def splitters_of_parts(model: Any) -> list[str]:
    """Name the parts of a model that split only some of its rows, even by a number of folds."""
    if not hasattr(model, "get_params"):
        return []
    reached = [id(part) for part in _on_all_rows(model)]
    parts = model.get_params().values()
    return [type(part).__name__ for part in parts if _has_cv(part) and id(part) not in reached]


def _on_all_rows(model: Any) -> Iterator[Any]:
    """Yield the parts of a model that are fitted to all of its rows."""
    yield model
    parts = []
    if isinstance(model, Pipeline):
        parts = [step for _, step in model.steps]
    elif (wrapper := listed_wrapper(model)) and wrapper.same_rows:
        parts = wrapped(model)
    for part in parts:
        yield from _on_all_rows(part)


def _has_cv(model: Any) -> bool:
    own = getattr(model, "__dict__", {})
    return hasattr(model, "fit") and "cv" in own and not isinstance(own["cv"], _Grouped | str)


def _splits(model: Any) -> bool:
    return _has_cv(model) and (is_search(model) or _is_calibrated(model) or _is_splitter(model.cv))


def _is_calibrated(model: Any) -> bool:
    """Tell a CalibratedModel, for which even a number of folds can keep groups together."""
    return comes_from(model, "sksurv_tdroc", "CalibratedModel")


def _is_splitter(value: Any) -> bool:
    return hasattr(value, "get_n_splits") and not isinstance(value, _Grouped)


def _other_splitters(model: Any) -> list[str]:
    if not isinstance(model, Pipeline) and not is_search(model) and not listed_wrapper(model):
        return []
    parts = model.get_params().items()
    return [name for name, v in parts if _is_splitter(v) or (_is_calibrated(v) and _splits(v))]


def _can_route(model: Any, options: dict[str, Any]) -> bool:
    if options and not get_config()["enable_metadata_routing"]:
        return False  # they were not written for it
    try:
        return bool(get_routing_for_object(model).consumes("fit", ["groups"]))
    except (AttributeError, NotImplementedError):
        return False
