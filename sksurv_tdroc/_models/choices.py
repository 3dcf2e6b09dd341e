"""What a fit chose for itself: a search's settings, and the round at which a booster stopped."""

from collections.abc import Iterator
from typing import Any, TypedDict

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .adapters import adapter_for
from .classes import comes_from
from .description import as_plain
from .parts import is_by_landmark, is_calibrated
from .wrappers import is_search, wrapped

#: The name under which the number of rounds that a booster kept is listed.
ROUNDS = "rounds until early stopping"


class Choice(TypedDict):
    setting: str
    #: None, a number, text, or a list of these.
    value: Any
    #: None unless the model has a fit for each cause.
    cause: int | None


def chosen_settings(fitted: Any) -> list[Choice]:
    """Return what a fitted model chose, at any depth, as plain data. A frozen one chose nothing.

    A searched setting has the name that its grid gives it.
    """
    return list(_choices(fitted, None))


def _choices(model: Any, cause: int | None) -> Iterator[Choice]:
    attributes = getattr(model, "__dict__", {})
    if isinstance(model, FrozenEstimator):
        return
    if is_search(model):
        for setting, value in getattr(model, "best_params_", {}).items():
            yield Choice(setting=setting, value=as_plain(value), cause=cause)
        yield from _choices(getattr(model, "best_estimator_", None), cause)
    elif isinstance(model, Pipeline):
        for _, step in model.steps:
            yield from _choices(step, cause)
    elif comes_from(model, "sksurv_tdroc", "CauseSpecificModel"):
        fits = attributes.get("causes_", ()), attributes.get("estimators_", ())
        for code, fit in zip(*fits, strict=True):
            yield from _choices(fit, int(code))
    elif is_by_landmark(model):
        for k, fit in enumerate(attributes.get("estimators_", ())):
            where = "" if model.stacked_ else f" at landmark {model.landmarks_[k]:g}"
            yield from (
                choice | {"setting": choice["setting"] + where} for choice in _choices(fit, cause)
            )
    elif is_calibrated(model):
        yield from _choices(attributes.get("estimator_"), cause)
    elif len(inner := wrapped(model)) == 1:  # an ensemble's members have no one choice
        yield from _choices(inner[0], cause)
    elif (rounds := adapter_for(model).rounds_until_stopped(model)) is not None:
        yield Choice(setting=ROUNDS, value=rounds, cause=cause)
