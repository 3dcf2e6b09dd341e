"""Recognising another library's objects without importing it."""

from typing import Any


def package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def comes_from(value: Any, package: str, *names: str) -> bool:
    """Tell whether the value is an instance of a class of the package, or of one with a name."""
    return any(
        package_of(kind) == package and (not names or kind.__name__ in names)
        for kind in type(value).__mro__
    )


def overrides(value: Any, method: str, package: str) -> bool:
    """Tell whether a subclass from outside the package has written this method."""
    for kind in type(value).__mro__:
        if package_of(kind) == package:
            return False
        if method in vars(kind):
            return True
    return False
