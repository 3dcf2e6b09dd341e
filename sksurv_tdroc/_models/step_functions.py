"""Reading curves that come as step functions, or as values at the model's own times."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.rows import count_rows, take_rows

# A model's curves are asked for in blocks of about this many values.
_BLOCK_VALUES = 2**22


def row_blocks(n_rows: int, n_times: int) -> list[Ints]:
    """Split the rows so that a block's whole curves take little memory."""
    block = max(_BLOCK_VALUES // max(n_times, 1), 1)
    return np.split(np.arange(n_rows), range(block, n_rows, block))


def predicted_blocks(predict: Callable[[Any], Any], X: Any) -> Iterator[tuple[Ints, Any]]:
    """Yield rows and their curves, never holding every row's whole curve at once."""
    size, start, block = count_rows(X), 0, 64
    while start < size:
        rows = np.arange(start, min(start + block, size))
        functions = predict(take_rows(X, rows))
        if not hasattr(next(iter(functions)), "x"):
            raise TypeError(
                f"{getattr(predict, '__qualname__', predict)} returned {type(functions).__name__}"
                " values without their times, where scikit-survival's step functions were "
                "expected. In a scorer, pass response_method=lambda model, X, times: ..."
            )
        yield rows, functions
        start, block = start + block, max(_BLOCK_VALUES // len(functions[0].x), 1)


def evaluate_steps(functions: Sequence[Any], times: Floats, start: float) -> Floats:
    """Evaluate each function at `times`, which may also hold one row of times per function.

    A function is `start` before its first step and keeps its last value after its last.
    """
    values = np.empty((len(functions), times.shape[-1]))
    knots, steps = None, np.empty(0, dtype=np.intp)
    for row, function in enumerate(functions):
        if function.x is not knots or times.ndim == 2:
            knots = function.x
            steps = np.searchsorted(knots, times[row] if times.ndim == 2 else times, "right") - 1
        values[row] = np.where(steps < 0, start, function.a * function.y[steps] + function.b)
    return values


def predict_steps(predict: Callable[[Any], Any], X: Any, times: Floats, start: float) -> Floats:
    """Return the predicted curves at `times`, shape (rows, times)."""
    blocks = [evaluate_steps(curves, times, start) for _, curves in predicted_blocks(predict, X)]
    return np.concatenate(blocks)


def step_values(values: Any, knots: Any, times: Floats, start: float) -> Floats:
    """Evaluate curves along the last axis: `start` before the first knot, flat between knots."""
    knots = np.asarray(knots)
    order = np.argsort(knots, kind="stable")
    # A time that the model rounded to single precision is still reached at that time.
    asked = times.astype(knots.dtype) if knots.dtype.kind == "f" else times
    steps = np.searchsorted(knots[order], asked, "right") - 1
    return np.where(steps < 0, start, np.asarray(values)[..., order[steps]].astype(np.float64))
