"""Keeping a subject's or group's rows together in the splitters inside a model."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn import config_context, get_config
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from .._data.messages import warn
from .._data.warning_classes import ModelWarning
from .classes import comes_from
from .wrappers import is_search, listed_wrapper, wrapped


class _Grouped(BaseCrossValidator):  # type: ignore[misc]
    """A splitter that brings its own groups, whether or not metadata is being routed."""

    def __init__(self, cv: Any, groups: Any) -> None:
        self.cv, self.groups = cv, groups

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        return self.cv.split(X, y, self.groups)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return int(self.cv.get_n_splits(X, y, self.groups))


@contextmanager
def keeping_together(model: Any, groups: Any, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Give every splitter in the model the groups while it is fitted, and yield fit's options."""
    if groups is None:
        yield options
        return
    own = [(part, part.cv) for part in _on_all_rows(model) if _splits(part)]
    for part, cv in own:
        part.cv = _Grouped(cv if _is_calibrated(part) else check_cv(cv), groups)
    try:
        if not (deeper := _other_splitters(model)):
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
            # A fitted search keeps its splitter under a second name, and is to pickle without ours.
            kept = {name: v.cv for name, v in vars(part).items() if isinstance(v, _Grouped)}
            vars(part).update(kept, cv=cv)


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


def _splits(model: Any) -> bool:
    own = getattr(model, "__dict__", {})
    is_open = "cv" in own and not isinstance(own["cv"], _Grouped)
    return is_open and (is_search(model) or _is_calibrated(model) or _is_splitter(own["cv"]))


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
