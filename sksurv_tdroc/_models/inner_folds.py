"""Keeping a group's rows, and a row's copies, together in the splitters inside a model."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.model_selection import BaseCrossValidator, GroupKFold, PredefinedSplit, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from .._data.arrays import Ints
from .._data.messages import warn
from .._data.rows import take_rows
from .._data.warning_classes import ModelWarning
from .adapters import adapter_for
from .classes import comes_from, package_of
from .parts import is_calibrated, trained_parts
from .wrappers import is_search, listed_wrapper, wrapped


class _Grouped(BaseCrossValidator):  # type: ignore[misc]
    """A splitter that brings its own groups, whether or not metadata is being routed.

    `origin` tells, for each row, its position among the rows that the user's `cv` knows. Rows with
    the same origin are copies: the originals are split, and their copies follow them.
    """

    def __init__(self, cv: Any, groups: Any, origin: Ints | None, owner: str) -> None:
        self.cv, self.groups, self.origin, self.owner = cv, groups, origin, owner

    def units(self) -> Any:
        """Return a label for each row, which is the same for those that must stay together."""
        return self.origin if self.groups is None and repeats(self.origin) else self.groups

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        groups = groups if self.groups is None else self.groups
        codes = None if groups is None else pd.factorize(np.asarray(groups))[0]
        is_parted = False
        for train, test in self._splits(X, y, groups):
            if not (len(train) and len(test)):
                raise ValueError(
                    f"A split of the cv of {self.owner} has no row on one side, once the rows "
                    "without weight or outside the resample are left out. Name more rows."
                )
            if codes is not None and not is_parted and np.isin(codes[test], codes[train]).any():
                is_parted = True
                warn(
                    f"The folds of {self.owner} put rows of one subject or group on both sides, "
                    "which favours settings that overfit. Give it cv=SurvivalKFold(), with no "
                    "more folds than there are groups.",
                    ModelWarning,
                )
            yield train, test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        splitter, arguments = self._for_originals(X, y, groups)
        return int(splitter.get_n_splits(*arguments))

    def _splits(self, X: Any, y: Any, groups: Any) -> Iterator[Any]:
        splitter, arguments = self._for_originals(X, y, groups)
        for split in splitter.split(*arguments):
            if self.origin is None:
                yield split
            elif names_rows(self.cv):
                yield [self._copies_of(_positions(side)) for side in split]
            elif repeats(self.origin):
                originals = np.unique(self.origin)
                yield [self._copies_of(originals[side]) for side in split]
            else:
                yield split

    def _copies_of(self, originals: Ints) -> Ints:
        assert self.origin is not None
        return np.flatnonzero(np.isin(self.origin, originals))

    def _for_originals(self, X: Any, y: Any, groups: Any) -> tuple[Any, list[Any]]:
        """Return the splitter to use, and its arguments with one row for each original."""
        groups = groups if self.groups is None else self.groups
        if self.origin is not None and repeats(self.origin):
            first = np.unique(self.origin, return_index=True)[1]
            X, y, groups = (None if v is None else take_rows(v, first) for v in (X, y, groups))
        splitter = check_cv(self.cv)
        if is_number_of_folds(self.cv) and repeats(groups):
            codes = pd.factorize(np.asarray(groups))[0]
            if codes.max() + 1 >= splitter.n_splits:
                return GroupKFold(splitter.n_splits), [X, y, codes]
        # scikit-learn warns of groups that it ignores, even where its folds happen to keep them.
        ignores_groups = package_of(type(splitter)) == "sklearn" and not _asks_for_groups(splitter)
        return splitter, [X, y, None if ignores_groups else groups]


@contextmanager
def keeping_together(
    model: Any, groups: Any, options: dict[str, Any], origin: Ints | None = None
) -> Iterator[dict[str, Any]]:
    """Give every splitter in the model the groups while it is fitted, and yield fit's options.

    `origin` tells which row each is a copy of.
    """
    if groups is None and origin is None:
        yield options
        return
    has_copies = repeats(origin)
    own = [part for part in _on_all_rows(model) if _takes_splitter(part, has_copies)]
    for part in own:
        part.cv = _Grouped(part.cv, groups, origin, type(part).__name__)
    units = origin if groups is None and has_copies else groups
    try:
        others = [part for part in trained_parts(model) if _has_cv(part)]
        # These split a part of the rows, whose groups only routing can bring to them.
        asking = [part for part in others if _can_use_groups(part)]
        is_routed = bool(asking) and units is not None and _can_route(model, options)
        missed = [part for part in others if not (is_routed and _can_use_groups(part))]
        if missed and repeats(units):
            warn(
                f"The subjects or groups cannot be passed to the cv of {type(missed[0]).__name__}"
                f", whose folds may put rows of one on both sides. Use SurvivalKFold there, in a "
                "search or pipeline of scikit-learn.",
                ModelWarning,
            )
        if is_routed:
            with config_context(enable_metadata_routing=True):
                yield options | {"groups": units}
        else:
            yield options
    finally:
        # Fitted parts keep their splitter too, also under a second name, and are to pickle plainly.
        for part in [*own, *_on_all_rows(model)] if own else ():
            for name, value in list(getattr(part, "__dict__", {}).items()):
                if isinstance(value, _Grouped):
                    setattr(part, name, value.cv)


def check_named_rows(model: Any, n_rows: int) -> None:
    """Refuse inner folds that name their rows, if they were written for other rows than these."""
    for part in filter(_has_cv, _on_all_rows(model)):
        if isinstance(part.cv, PredefinedSplit):
            fits = len(part.cv.test_fold) == n_rows
        elif names_rows(part.cv):
            fits = all(_is_within(side, n_rows) for split in part.cv for side in split)
        else:
            continue
        if not fits:
            raise ValueError(
                f"The cv of {type(part).__name__} names rows by their positions, and was not "
                f"written for the {n_rows} rows that it is fitted to here. Give it a number of "
                "folds, or a splitter such as SurvivalKFold."
            )


def parts_that_name_rows(model: Any) -> list[str]:
    """Name the parts of a model whose folds are fixed positions."""
    parts = filter(_has_cv, trained_parts(model))
    return [type(part).__name__ for part in parts if names_rows(part.cv)]


def splitters_of_parts(model: Any) -> list[str]:
    """Name the parts of a model that split only some of its rows, even by a number of folds."""
    reached = {id(part) for part in _on_all_rows(model)}
    parts = filter(_has_cv, trained_parts(model))
    return [type(part).__name__ for part in parts if id(part) not in reached]


def repeats(labels: Any) -> bool:
    """Tell whether some label stands on more than one row."""
    return labels is not None and len(pd.unique(np.asarray(labels))) < len(labels)


def is_number_of_folds(cv: Any) -> bool:
    return cv is None or isinstance(cv, Integral)


def names_rows(cv: Any) -> bool:
    return isinstance(cv, PredefinedSplit | list | tuple)


def _positions(side: Any) -> Ints:
    side = np.asarray(side)
    return np.flatnonzero(side) if side.dtype == bool else side


def _is_within(side: Any, n_rows: int) -> bool:
    side = np.asarray(side)
    return len(side) == n_rows if side.dtype == bool else bool((side < n_rows).all())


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
    """Tell a part whose `cv` can be a splitter, and has not been given the groups yet."""
    own = getattr(model, "__dict__", {})
    if not hasattr(model, "fit") or "cv" not in own or isinstance(own["cv"], _Grouped | str):
        return False
    return adapter_for(model).takes_splitter(model)


def _takes_splitter(model: Any, has_copies: bool) -> bool:
    if not _has_cv(model):
        return False
    if has_copies or is_search(model) or not is_number_of_folds(model.cv):
        return True
    # Another library's number of folds may have to stay a number.
    return is_calibrated(model) or comes_from(model, "sksurv") or _is_scikit_learns(model)


def _is_scikit_learns(model: Any) -> bool:
    return package_of(type(model)) == "sklearn"


def _asks_for_groups(splitter: Any) -> bool:
    return bool(get_routing_for_object(splitter).consumes("split", ["groups"]))


def _can_use_groups(model: Any) -> bool:
    if is_calibrated(model):  # even a number of folds keeps its groups together
        return True
    return hasattr(model.cv, "get_n_splits") and _asks_for_groups(model.cv)


def _can_route(model: Any, options: dict[str, Any]) -> bool:
    if options and not get_config()["enable_metadata_routing"]:
        return False  # they were not written for it
    try:
        return bool(get_routing_for_object(model).consumes("fit", ["groups"]))
    except (AttributeError, NotImplementedError):
        return False
