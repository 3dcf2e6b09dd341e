"""Inference records as the plain columns of a table, from which they can be pooled again."""

from typing import Any

import numpy as np
import pandas as pd

from .inference import Inference
from .scale import Scale

#: The columns that hold a record's scale. Only rows that share them can be in one record.
SCALE = ["scale_low", "scale_high", "scale_link", "scale_is_share"]
_LINKS = ("identity", "logit", "log")


def as_columns(record: Inference, level: float) -> dict[str, Any]:
    low, high = map(record.scale.clip, record.interval(level))
    scale = vars(record.scale) | {"link": _LINKS.index(record.scale.link)}
    return {
        "estimate": record.values,
        "standard_error": record.standard_error,
        "low": low,
        "high": high,
        "errors": record.errors,
        "sizes": record.sizes,
        "extreme": record.extreme.astype(float),
    } | {f"scale_{name}": np.full(len(low), float(value)) for name, value in scale.items()}


def scale_from(low: float, high: float, link: float, is_share: float) -> Scale:
    return Scale(low, high, _LINKS[int(link)], bool(is_share))


def from_columns(rows: pd.DataFrame, scale: Scale) -> Inference:
    names = ("estimate", "standard_error", "errors", "sizes", "extreme")
    values, standard_error, errors, sizes, extreme = (rows[name].to_numpy(float) for name in names)
    return Inference(values, standard_error, errors, sizes, scale, extreme == 1)
