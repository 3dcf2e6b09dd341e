"""Recognising another library's objects without importing it."""

from functools import lru_cache
from typing import Any


def package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


@lru_cache(maxsize=256)  # every call of a scorer asks each adapter, several times
def _ancestors(kind: type) -> dict[str, set[str]]:
    """Return the names of a class and of those it inherits from, by package."""
    names: dict[str, set[str]] = {}
    for base in kind.__mro__:
        names.setdefault(package_of(base), set()).add(base.__name__)
    return names


def comes_from(value: Any, package: str, *names: str) -> bool:
    """Tell whether the value is an instance of a class of the package, or of one with a name."""
    kind: type = type(value)
    own = _ancestors(kind).get(package)
    return own is not None and not (names and own.isdisjoint(names))


def overrides(value: Any, method: str, package: str) -> bool:
    """Tell whether a subclass from outside the package has written this method."""
    for kind in type(value).__mro__:
        if package_of(kind) == package:
            return False
        if method in vars(kind):
            return True
    return False
