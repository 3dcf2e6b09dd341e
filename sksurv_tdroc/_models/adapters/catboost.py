"""CatBoost's Cox loss, which predicts a log hazard, and SurvivalAft, which predicts a log time."""

from typing import Any

from ..._data.target import Target
from ..adapter import Adapter
from ..classes import comes_from, overrides
from ..targets import (
    as_bounds,
    as_signed,
    from_bounds,
    from_signed,
    is_one_column,
    refuse_plain_model,
)

_COX, _AFT = "Cox", "SurvivalAft"


class CatBoost(Adapter):
    package = "catboost"
    distributions = ("catboost",)

    def copy(self, model: Any) -> Any:
        # scikit-learn's clone fails on the base class, and on lists such as cat_features.
        if overrides(model, "__init__", self.package):
            return super().copy(model)
        settings = model.get_params()
        is_base = type(model).__name__ == "CatBoost"
        return type(model)(settings) if is_base else type(model)(**settings)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if overrides(model, "fit", self.package):
            return None
        if (loss := _loss(model)) == _COX:
            return as_signed(target, model)
        if loss == _AFT:
            return as_bounds(target, model, -1)
        if loss is not None:
            refuse_plain_model(model, f"Set loss_function={_COX!r} or {_AFT!r}. Or: ")
        return None

    def read_own_target(self, model: Any, y: Any, X: Any) -> Any:
        if y is None and comes_from(X, self.package, "Pool"):
            y = X.get_label()
        if _loss(model) == _COX and is_one_column(y):
            return from_signed(y)
        return from_bounds(y) if _loss(model) == _AFT else None

    def predicts_risk(self, model: Any, method: str) -> bool:
        return _loss(model) != _AFT


def _loss(model: Any) -> str | None:
    """Return the loss without its options, or None if it is the user's own."""
    settings = model.get_params()
    loss = settings.get("objective") or settings.get("loss_function")
    if loss is None:
        loss = model.get_all_params().get("loss_function") if model.is_fitted() else "RMSE"
    return loss.partition(":")[0] if isinstance(loss, str) else None
