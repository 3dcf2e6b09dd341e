"""Naming a model and its libraries in a methods section."""

import re
from typing import Any

from .wrappers import layers


def describe(model: Any) -> str:
    """Return the class and the settings that differ from its defaults, on one line."""
    return re.sub(r" at 0x\w+", "", " ".join(repr(model).split()))


def libraries(model: Any) -> list[str]:
    """Return the names of the distributions that the model comes from."""
    known = {"sklearn": "scikit-learn", "sksurv": "scikit-survival"}
    packages = (type(layer).__module__.partition(".")[0] for layer in layers(model))
    return sorted({known[package] for package in packages if package in known})
