"""An Inference as plain columns, from which it can be pooled again.

Pooling frames and reports' tables both hold these columns, and users store both: keep the names.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .inference import Inference
from .scale import Scale

#: The columns that hold the scale. Only rows that agree in them can be in one Inference.
SCALE = ["link", "lowest", "highest", "is_share"]


def to_columns(inference: Inference) -> dict[str, Any]:
    scale, size = inference.scale, len(inference.values)
    return {
        "estimate": inference.values,
        "standard_error": inference.standard_error,
        "adjusted_error": inference.errors,
        "effective_size": inference.sizes,
        "is_extreme": inference.extreme,
        "link": np.full(size, scale.link, dtype=object),
        "lowest": np.full(size, float(scale.low)),
        "highest": np.full(size, float(scale.high)),
        "is_share": np.full(size, scale.is_share),
    }


def with_limits(inference: Inference, level: float) -> dict[str, Any]:
    """Return the columns, and the ``low`` and ``high`` limits that a report shows."""
    low, high = map(inference.scale.clip, inference.interval(level))
    return to_columns(inference) | {"low": low, "high": high}


def scale_from(link: Any, lowest: float, highest: float, is_share: Any) -> Scale:
    """Take one value from each of the columns in SCALE."""
    return Scale(float(lowest), float(highest), str(link), bool(is_share))


def from_columns(columns: Mapping[str, Any], scale: Scale) -> Inference:
    """The scale is passed by itself, since a row without a result does not state it."""
    names = ("estimate", "standard_error", "adjusted_error", "effective_size", "is_extreme")
    values, standard_error, errors, sizes, extreme = (
        np.asarray(columns[name], dtype=float) for name in names
    )
    return Inference(values, standard_error, errors, sizes, scale, extreme == 1)
