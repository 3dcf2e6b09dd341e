"""A result reduced to the plain numbers that pooling over folds needs."""

from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats
from .curve import Curve
from .inference import Inference
from .result import Result


class Summary(NamedTuple):
    """One value for each entry. `axis` labels the entries of a curve."""

    inference: Inference
    axis: dict[str, Floats]


def is_one_unit(result: Result) -> bool:
    """Tell whether all rows are one subject or group, so that none can be resampled."""
    return result.basis.sample.is_one_unit


def summarise(result: Result) -> Summary:
    """A lone unit has no spread of its own, so its error is 0 and its size 1."""
    basis = result.basis
    axis = {} if basis.times is None else {"time": basis.times}
    if isinstance(result, Curve) and result.landmark is not None:
        axis["landmark"] = result.landmark
    if is_one_unit(result):
        sizes, scale = np.ones(len(basis.values)), basis.measure.scale
        return Summary(Inference.of_sample(basis.values, 0 * basis.values, sizes, scale), axis)
    return Summary(result.inference(), axis)
