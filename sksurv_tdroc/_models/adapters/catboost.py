"""CatBoost's Cox loss, which predicts a log hazard, and SurvivalAft, which predicts a log time."""

from typing import Any

from scipy import sparse

from ..._data.target import Target
from ..adapter import EARLY_STOPPING, HELD_OUT_SHARE, Adapter, HeldOut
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
_ROUNDS = ("iterations", "n_estimators", "num_boost_round", "num_trees")
_STOPPING = ("use_best_model", "early_stopping_rounds", "od_type", "od_wait", "od_pval")
# In simulations, its score lost accuracy with 10 copies of a row, and could reverse with 20.
_MOST_COX_COPIES = 5


class CatBoost(Adapter):
    package = "catboost"
    distributions = ("catboost",)

    def copy(self, model: Any) -> Any:
        # scikit-learn's clone fails on the base class, and on lists such as cat_features.
        if overrides(model, "__init__", self.package):
            return super().copy(model)
        settings = _with_its_rounds(model) if _has_other_rounds(model) else model.get_params()
        if model.is_fitted() and not settings.get("eval_fraction"):  # it keeps its number of rounds
            settings = {name: value for name, value in settings.items() if name not in _STOPPING}
        return _like(model, settings)

    def own_validation(self, model: Any, n_rows: int) -> str | None:
        return "eval_fraction" if model.get_params().get("eval_fraction") else None

    def can_fix_rounds(self, model: Any) -> bool:
        return not any(overrides(model, method, self.package) for method in ("__init__", "fit"))

    def with_rounds_fixed(self, fitted: Any) -> Any:
        settings = _with_its_rounds(fitted)
        del settings["eval_fraction"]
        return _like(fitted, settings)

    def held_out_share(self, model: Any) -> float | None:
        settings = model.get_params()
        if overrides(model, "fit", self.package) or _loss(model) not in (_COX, _AFT):
            return None
        if share := settings.get("eval_fraction"):
            return float(share) if self.can_fix_rounds(model) else None
        is_set_to_stop = any(settings.get(name) for name in _STOPPING)
        return HELD_OUT_SHARE if is_set_to_stop and not model.is_fitted() else None

    def fit_until_stopped(
        self, model: Any, X: Any, target: Target, held_out: HeldOut, **options: Any
    ) -> Any:
        settings = model.get_params()
        if settings.pop("eval_fraction", None):  # it refuses to have both
            model = _like(model, settings)
        # No weights go with these rows: its survival losses leave them out, as users are warned.
        eval_set = self.covariates(model, held_out.X), self.target(model, held_out.target, None)
        X, y = self.covariates(model, X), self.target(model, target, None)
        return model.fit(X, y, eval_set=eval_set, **options)

    def rounds_until_stopped(self, model: Any) -> int | None:
        was_watched = model.is_fitted() and model.get_best_iteration() is not None
        return int(model.tree_count_) if was_watched else None

    def fit_options(self, model: Any) -> dict[str, Any]:
        if not model.is_fitted() or overrides(model, "fit", self.package):
            return {}
        names, options = model.feature_names_, {}
        for kind in ("cat", "text", "embedding"):
            positions = getattr(model, f"get_{kind}_feature_indices")()
            if positions and f"{kind}_features" not in model.get_params():
                # An array's columns are named by their positions.
                columns = [at if names[at] == str(at) else names[at] for at in positions]
                options[f"{kind}_features"] = columns
        return options

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        if not _has_other_rounds(model):
            return []
        has_stopped = model.tree_count_ < model.get_all_params()["iterations"]
        return [EARLY_STOPPING if has_stopped else "its init_model=, for as many rounds in all"]

    def why_weights_fall_short(self, model: Any) -> str | None:
        if (loss := _loss(model)) not in (_COX, _AFT):
            return None
        return (
            f"{type(model).__name__} leaves the weights out of the gradients of its {loss} loss, "
            "so it is fitted much as if it had none."
        )

    def why_copies_harm(self, model: Any, copies: int) -> str | None:
        if _loss(model) != _COX or copies <= _MOST_COX_COPIES:
            return None
        return f"CatBoost's Cox loss breaks down on more than {_MOST_COX_COPIES} copies of a row"

    def covariates(self, model: Any, X: Any) -> Any:
        return sparse.csr_matrix(X) if sparse.issparse(X) else X  # it knows no sparse arrays

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        return super().predict(model, method, self.covariates(model, X), cause)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if overrides(model, "fit", self.package):
            return None
        if comes_from(model.get_params().get("eval_metric"), "sksurv_tdroc", "BoostingLoss"):
            raise ValueError("as_loss() is for XGBoost. Leave CatBoost's eval_metric out.")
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


def _like(model: Any, settings: dict[str, Any]) -> Any:
    """Return a new model of the same class."""
    is_base = type(model).__name__ == "CatBoost"
    return type(model)(settings) if is_base else type(model)(**settings)


def _with_its_rounds(model: Any) -> dict[str, Any]:
    """Return the settings that grow as many trees as a fitted model has, and never stop early."""
    dropped = (*_ROUNDS, *_STOPPING, "eta")
    settings = {name: value for name, value in model.get_params().items() if name not in dropped}
    # The default rate depends on the number of rounds.
    return settings | {"iterations": model.tree_count_, "learning_rate": model.learning_rate_}


def _has_other_rounds(model: Any) -> bool:
    """Tell whether something given to fit, not the settings, decided the number of trees."""
    if not model.is_fitted():
        return False
    settings = model.get_all_params()
    rounds = settings.get("iterations", model.tree_count_)
    return bool(rounds != model.tree_count_ and not settings.get("eval_fraction"))


def _loss(model: Any) -> str | None:
    """Return the loss without its options, or None if it is the user's own."""
    settings = model.get_params()
    loss = settings.get("objective") or settings.get("loss_function")
    if loss is None:
        loss = model.get_all_params().get("loss_function") if model.is_fitted() else "RMSE"
    return loss.partition(":")[0] if isinstance(loss, str) else None
