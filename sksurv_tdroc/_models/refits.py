"""What a fitted model was given besides its rows, which a copy must get too, or be said to lack."""

from typing import Any

from .._data.fields import column_names
from .._data.messages import listed, warn
from .._data.target import Target
from .._data.warning_classes import ModelWarning
from .adapter import UNITS
from .adapters import adapter_for
from .classes import comes_from
from .wrappers import core, fit_route, layers

_PREFIT = 'To judge the model as it is, use cv="prefit" on rows that it has not seen.'


def refit_options(
    model: Any, X: Any, target: Target, given: dict[str, Any], is_weighted: bool
) -> dict[str, Any]:
    """Return the options of fit, with those that the model remembers. Warn of any that are lost."""
    prefix, route = fit_route(model)
    *_, inner = layers(model)
    adapter = adapter_for(inner)
    remembered = adapter.fit_options(inner)
    is_weighted |= any(name.endswith("sample_weight") for name in given)
    lost = adapter.lost_settings(inner, target, is_weighted)
    if inner is not route[-1]:  # behind a wrapper that passes no options on
        lost, remembered = [*lost, *(f"{name}=" for name in remembered)], {}
    lost += _lost_options(model, {*remembered, *given}, is_weighted)
    if lost:
        warn(
            f"{type(inner).__name__} is refitted without {'; '.join(lost)}. {_PREFIT}", ModelWarning
        )
    _warn_of_other_columns(model, X)
    return {prefix + name: value for name, value in remembered.items()} | given


def _lost_options(model: Any, kept: set[str], is_weighted: bool) -> list[str]:
    """Name what the fit of one of our own wrappers was given. Those record the names alone."""
    names = {
        name.rpartition("__")[2]
        for layer in layers(model)
        for name in getattr(layer, "__dict__", {}).get("_fit_option_names", ())
    }
    names -= {"groups", UNITS, "verbose", *(name.rpartition("__")[2] for name in kept)}
    lost = [f"its {name}=" for name in sorted(names - {"sample_weight"})]
    if "sample_weight" in names and not is_weighted:
        lost.append("its sample_weight=, unless you pass those weights as fit_weight=")
    return lost


def _warn_of_other_columns(model: Any, X: Any) -> None:
    own, names = getattr(model, "feature_names_in_", None), column_names(X)
    if own is None or names is None or set(own) == set(names):
        return
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    if not any(comes_from(part, "sklearn", "ColumnTransformer") for part in parts):
        warn(
            f"{type(core(model)).__name__} was fitted to the columns {listed(own)}, and is "
            f"refitted to all those of X: {listed(names)}. Select its own with a "
            f"ColumnTransformer in a pipeline. {_PREFIT}",
            ModelWarning,
        )
