"""A result reduced to the plain numbers that pooling over folds needs."""

from typing import NamedTuple

import numpy as np

from .._data.arrays import Bools, Floats
from .curve import Curve
from .result import Result
from .scale import Scale


class Summary(NamedTuple):
    """One value for each entry, as in `SmallSample`. `axis` labels the entries of a curve."""

    values: Floats
    errors: Floats
    sizes: Floats
    extreme: Bools
    scale: Scale
    axis: dict[str, Floats]


def is_one_unit(result: Result) -> bool:
    """Tell whether all rows are one subject or group, so that none can be resampled."""
    return result._sample.is_one_unit


def summarise(result: Result) -> Summary:
    """A lone unit has no spread of its own, so its error is 0 and its size 1."""
    values = result._values
    errors = 0 * values if is_one_unit(result) else result._uncertainty.standard_error
    axis = {} if result._times is None else {"time": result._times}
    if isinstance(result, Curve) and result.landmark is not None:
        axis["landmark"] = result.landmark
    return Summary(
        values, errors, np.maximum(result._sizes, 1), result._extreme, result._scale, axis
    )
