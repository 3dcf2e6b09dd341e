"""Fitting a search's candidates in our own way, where scikit-learn would call their fit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object

from .wrappers import is_search

#: Takes a model, X, y and the options of its fit, and returns a fitted copy.
Fitter = Callable[[Any, Any, Any, dict[str, Any]], Any]


class StandIn:
    """A proxy with the settings and the methods of its estimator, which `fitter` fits."""

    def __init__(self, estimator: Any, fitter: Fitter) -> None:
        self.estimator, self.fitter = estimator, fitter

    def fit(self, X: Any, y: Any, **options: Any) -> Self:
        self.estimator = self.fitter(self.estimator, X, y, options)
        return self

    def set_params(self, **settings: Any) -> Self:
        self.estimator.set_params(**settings)
        return self

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.estimator)

    def __sklearn_clone__(self) -> "StandIn":
        return StandIn(clone(self.estimator), self.fitter)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.estimator)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "estimator":  # as while it is being unpickled
            raise AttributeError(name)
        return getattr(self.estimator, name)


@contextmanager
def standing_in(model: Any, fitter: Fitter) -> Iterator[None]:
    """If the model is a search, have `fitter` fit its candidates in this block; leave no trace."""
    if not is_search(model):
        yield
        return
    estimator = model.estimator
    model.estimator = StandIn(estimator, fitter)
    try:
        yield
    finally:
        model.estimator = estimator
        if isinstance(best := getattr(model, "best_estimator_", None), StandIn):
            model.best_estimator_ = best.estimator
