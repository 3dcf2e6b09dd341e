"""Naming a model and its libraries in a methods section."""

import inspect
import re
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

import numpy as np

from .adapters import adapter_for
from .classes import package_of

_MOST_ITEMS = 12
_MOST_CHARACTERS = 100


def describe(model: Any) -> str:
    """Return the class and the settings that differ from its defaults, on one line."""
    defaults = _defaults(type(model))
    written = {name: _written(value) for name, value in adapter_for(model).settings(model).items()}
    changed = [f"{name}={text}" for name, text in written.items() if text != defaults.get(name)]
    return f"{type(model).__name__}({', '.join(changed)})"


def describe_settings(settings: Mapping[str, Any]) -> str:
    """Write a search's candidate as "alpha=0.1, l1_ratio=0.5"."""
    written = (f"{name}={_written(value)}" for name, value in settings.items())
    return ", ".join(written) or "the defaults"


def as_plain(value: Any) -> Any:
    """Return a setting as None, a number, text or a list of these; anything else is described."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    return value if value is None or isinstance(value, int | float | str) else _written(value)


def libraries(model: Any) -> list[str]:
    """Return the installed distributions that the model and its parts come from."""
    found = set()
    for part in _parts(model):
        names = adapter_for(part).distributions or (package_of(type(part)),)
        found.update([name for name in names if _is_installed(name)][:1])
    return sorted(found - {"sksurv_tdroc"})


def _is_part(value: Any) -> bool:
    """Tell a model, transformer, scorer or splitter, all of which have settings, from a value."""
    has_methods = any(hasattr(value, n) for n in ("get_params", "fit", "predict", "get_n_splits"))
    return has_methods and not isinstance(value, type)


def _parts(model: Any) -> Iterator[Any]:
    yield model
    values = list(adapter_for(model).settings(model).values())
    while values:
        if isinstance(value := values.pop(), list | tuple):
            values.extend(value)
        elif _is_part(value):
            yield from _parts(value)


def _is_installed(name: str) -> bool:
    try:
        metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return False
    return True


def _defaults(kind: type) -> dict[str, str]:
    """Return the defaults as text, with those of base classes that get ``**kwargs``."""
    defaults: dict[str, str] = {}
    for base in kind.__mro__[:-1]:
        for name, parameter in inspect.signature(base.__init__).parameters.items():  # type: ignore[misc]
            if parameter.default is not parameter.empty:
                defaults.setdefault(name, _written(parameter.default))
    return defaults


def _written(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + _joined([f"{key!r}: {_written(item)}" for key, item in value.items()]) + "}"
    if isinstance(value, list | tuple):
        items = _joined([_written(item) for item in value[:_MOST_ITEMS]], len(value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if _is_part(value):
        return describe(value)
    if inspect.isroutine(value) or isinstance(value, type | np.ufunc):
        return str(value.__name__)
    if isinstance(value, float):
        return f"{value:.6g}"
    text = re.sub(r" at 0x\w+", "", " ".join(repr(value).split()))
    return text if len(text) <= _MOST_CHARACTERS else f"{type(value).__name__}(...)"


def _joined(items: list[str], size: int = 0) -> str:
    return ", ".join(items) + (f", ... ({size} in all)" if size > len(items) else "")
