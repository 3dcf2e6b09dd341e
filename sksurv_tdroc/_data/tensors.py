"""Tensors and 0-d arrays as plain values, without importing their library."""

from typing import Any

import numpy as np


def without_tensors(values: Any) -> Any:
    """Return a PyTorch tensor, or each one in a list, as an array, and anything else as it is."""
    if not _holds_tensors(values):
        return values
    if isinstance(values, list | tuple):
        return [without_tensors(value) for value in values]
    tensor = values.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()  # as for bfloat16


def as_scalar(value: Any) -> Any:
    """Return the number in a 0-d tensor or array, and anything else as it is."""
    if isinstance(value, np.generic) or getattr(value, "ndim", None) != 0:
        return value
    array = np.asanyarray(without_tensors(value))
    # Dates and time spans would come out as bare counts of their unit, and masked values as 0.
    return value if array.dtype.kind in "mM" or np.ma.is_masked(array) else array.item()


def _holds_tensors(values: Any) -> bool:
    if not isinstance(values, list | tuple):
        return _is_tensor(type(values))
    # Of nested lists, the first speaks for the rest.
    return any(map(_is_tensor, set(map(type, values)))) or any(map(_holds_tensors, values[:1]))


def _is_tensor(kind: type) -> bool:
    return hasattr(kind, "detach") and hasattr(kind, "is_floating_point")
