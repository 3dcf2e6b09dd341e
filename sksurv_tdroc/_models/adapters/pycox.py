"""pycox's networks, which are trained by their users and read through their curves."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._data.arrays import Floats
from ..._data.fields import column_names
from ..._data.rows import take_rows
from ..adapter import CURVES, SURVIVAL, Adapter, Scale
from ..classes import comes_from, overrides
from ..spans import Span
from ..step_functions import row_blocks, step_values
from .torch import as_floats

_PROPORTIONAL = ("CoxPH", "CoxPHSorted", "CoxCC")


class Pycox(Adapter):
    package = "pycox"
    distributions = ("pycox",)
    synonyms: ClassVar[dict[str, str]] = {"predict_surv_df": SURVIVAL, "predict_surv": SURVIVAL}

    def is_refitted(self, model: Any) -> bool:
        return False  # training takes epochs, batches and a grid of times that are not ours to pick

    def offers(self, model: Any, method: str) -> bool:
        if method == "predict":
            # A Cox network's one output is its log hazard ratio. The others' are raw logits.
            return comes_from(model, self.package, *_PROPORTIONAL)
        if method == SURVIVAL:
            return self.why_no_curves(model) is None
        return hasattr(model, method) and not (method in CURVES and self.why_no_curves(model))

    def why_no_curves(self, model: Any) -> str | None:
        if hasattr(model, "compute_baseline_hazards"):
            is_ready = hasattr(model, "baseline_hazards_")
            return None if is_ready else "Call its compute_baseline_hazards()"
        if getattr(model, "duration_index", None) is None:
            return "Give it the times of its outputs, as in model.duration_index = labtrans.cuts"
        return None

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        return super().predict(model, method, _as_input(model, X), cause)

    def score_scale(self, model: Any, method: str) -> Scale | None:
        is_cox = method == "predict" and comes_from(model, self.package, *_PROPORTIONAL)
        return "log hazard ratio" if is_cox else None

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        X, blocks = _as_input(model, X), None
        if method != SURVIVAL:
            incidences = np.asarray(model.predict_cif(X, numpy=True))  # (causes, times, rows)
            return step_values(incidences.transpose(2, 0, 1), model.duration_index, times, 0.0)
        if isinstance(X, np.ndarray) and hasattr(model, "baseline_hazards_"):
            blocks = row_blocks(len(X), len(model.baseline_hazards_))
        parts = [X] if blocks is None else (take_rows(X, rows) for rows in blocks)
        return np.concatenate([_survival(model, part, times) for part in parts])

    def predicts_steps(self, model: Any, method: str) -> bool:
        return False

    def span(self, model: Any, method: str, X: Any) -> Span:
        if hasattr(model, "baseline_hazards_"):
            steps, transform = model.baseline_hazards_.index, getattr(model, "labtrans", None)
            is_scaled = hasattr(transform, "map_scaled_to_orig")
            return Span.of_steps(model.labtrans.map_scaled_to_orig(steps) if is_scaled else steps)
        # An interpolation, or PCHazard's sub=, predicts at more times than duration_index holds.
        row = X if isinstance(X, tuple) else take_rows(X, np.zeros(1, dtype=np.intp))
        grid = model.predict_surv_df(_as_input(model, row)).index
        return Span.of_grid(grid, "Use more or wider cuts, or its interpolate()")

    def is_proportional(self, model: Any, method: str) -> bool:
        is_own = not overrides(model, "predict_surv_df", self.package)
        return is_own and method == SURVIVAL and comes_from(model, self.package, *_PROPORTIONAL)

    def settings(self, model: Any) -> dict[str, Any]:
        return {}


def _survival(model: Any, X: Any, times: Floats) -> Floats:
    table = model.predict_surv_df(X)
    if table.index.min() < 0:
        raise ValueError(
            f"{type(model).__name__} predicts at negative times, so they are not on the scale of "
            "y. Give it the transform that was used, as in model.labtrans = labtrans."
        )
    return step_values(table.T, table.index, times, 1.0)


def _as_input(model: Any, X: Any) -> Any:
    """Return a table in the network's own precision; tensors and tuples stay as they are."""
    is_frame = column_names(X) is not None and not isinstance(X, Mapping)
    if not (is_frame or sparse.issparse(X) or (isinstance(X, np.ndarray) and X.dtype.kind == "f")):
        return X
    net = model.net if hasattr(model, "net") else model.model.net  # inside an interpolation
    is_double = any(weight.element_size() == 8 for weight in net.parameters())
    return as_floats(X, np.float64 if is_double else np.float32)
