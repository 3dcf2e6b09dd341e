"""A plain PyTorch network, whose one output is taken as a risk score."""

import sys
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._data.tensors import without_tensors
from ..adapter import CURVES, Adapter
from ..classes import comes_from


class Torch(Adapter):
    package = "torch"
    distributions = ("torch",)
    synonyms: ClassVar[dict[str, str]] = {"forward": "predict"}

    def recognises(self, model: Any) -> bool:
        if not comes_from(model, self.package, "Module"):
            return False
        return not any(hasattr(model, name) for name in ("fit", "predict", *CURVES))

    def offers(self, model: Any, method: str) -> bool:
        return method == "predict" or hasattr(model, method)

    def takes_cause(self, model: Any, method: str) -> bool:
        return method != "predict" and super().takes_cause(model, method)

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        if method != "predict":
            return super().predict(model, method, X, cause)
        torch = sys.modules[self.package]
        if not isinstance(X, torch.Tensor):
            like = next(model.parameters(), torch.empty(0))
            X = torch.from_numpy(as_floats(X, np.float64)).to(like)
        modes = [(part, part.training) for part in model.modules()]
        try:
            with torch.no_grad():
                return without_tensors(model.eval()(X))  # without dropout, or a batch's own norms
        finally:
            for part, mode in modes:
                part.training = mode

    def settings(self, model: Any) -> dict[str, Any]:
        return {}


def as_floats(X: Any, dtype: Any) -> Any:
    """Return any table as a dense array of its own."""
    return np.array(X.toarray() if sparse.issparse(X) else X, dtype=dtype, order="C")
