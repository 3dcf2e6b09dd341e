"""scikit-survival's trees and forests, read from their leaves at the times that are wanted."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from ..._data.arrays import Floats
from ..._data.rows import count_rows, take_rows
from ..adapter import SURVIVAL
from ..step_functions import predict_steps, row_blocks

_PROBES = 4


def curves_from_leaves(model: Any, method: str, X: Any, times: Floats) -> Floats | None:
    """Return the mean of the leaves' curves, or None if a few rows' own curves say otherwise."""
    trees = [tree.tree_ for tree in getattr(model, "estimators_", [model])]
    steps, size, start = model.unique_times_, count_rows(X), float(method == SURVIVAL)
    if any(tree.value.shape[1:] != (len(steps), 2) for tree in trees):
        return None
    reached = steps.searchsorted(times, "right") - 1
    curves = np.zeros((size, len(times)))
    for rows in row_blocks(size, max(len(trees), len(times))):
        leaves = _leaves(model, take_rows(X, rows))
        block = curves[rows[0] : rows[-1] + 1]
        for tree, leaf in zip(trees, leaves.T, strict=True):
            values = tree.value[:, :, int(start)]  # a node holds its hazard, then its survival
            # Whichever is gathered first, nothing larger than the block is made.
            block += (
                values[:, reached][leaf]
                if len(values) < len(rows)
                else values[leaf[:, None], reached]
            )
    curves /= len(trees)
    curves[:, reached < 0] = start
    probes = np.linspace(0, size - 1, _PROBES).astype(np.intp)
    own = predict_steps(getattr(model, method), take_rows(X, probes), times, start)
    return curves if np.allclose(curves[probes], own, rtol=1e-9, atol=1e-12) else None


def _leaves(model: Any, X: Any) -> Any:
    """Return each row's leaf in each tree. A single tree's own apply fails on a data frame."""
    if hasattr(model, "estimators_"):
        return model.apply(X)
    X = check_array(X, accept_sparse="csr", dtype=np.float32, ensure_all_finite="allow-nan")
    return model.tree_.apply(X)[:, None]
