"""XGBoost's Cox and AFT objectives, in its scikit-learn interface or as a Booster."""

import json
import sys
from typing import Any

import numpy as np
from scipy import special

from ..._data.arrays import Floats
from ..._data.messages import warn
from ..._data.target import Target
from ..._data.warning_classes import ModelWarning
from ..adapter import EARLY_STOPPING, HAZARD, HELD_OUT_SHARE, SURVIVAL, Adapter, HeldOut, Scale
from ..classes import comes_from, overrides
from ..targets import (
    as_bounds,
    as_signed,
    from_bounds,
    from_signed,
    is_one_column,
    refuse_plain_model,
)

_COX, _AFT = "survival:cox", "survival:aft"
_SET_BY_LOADING = ("base_score", "booster")
# The cumulative hazard at z, where log time = log prediction + scale * z.
_HAZARDS = {
    "normal": lambda z: -special.log_ndtr(-z),
    "logistic": lambda z: np.logaddexp(0, z),
    "extreme": lambda z: np.exp(np.minimum(z, 700)),
}


class XGBoost(Adapter):
    package = "xgboost"
    distributions = ("xgboost", "xgboost-cpu")

    def recognises(self, model: Any) -> bool:
        # Any class that names one of these objectives as its own is taken at its word.
        return comes_from(model, self.package) or _objective(model) in (_COX, _AFT)

    def copy(self, model: Any) -> Any:
        copied = super().copy(model)
        if (booster := self._fitted_booster(model)) is None:
            return copied
        settings: dict[str, Any] = {}
        if (best := booster.attr("best_iteration")) is not None:
            # Its own predict stops there too.
            settings = {"n_estimators": int(best) + 1, "early_stopping_rounds": None}
            if callbacks := model.callbacks:
                kept = [c for c in callbacks if not comes_from(c, self.package, "EarlyStopping")]
                settings["callbacks"] = kept
        elif booster.num_boosted_rounds() != model.get_num_boosting_rounds():
            settings = {"n_estimators": booster.num_boosted_rounds()}
        if _is_loaded(model):
            settings |= _configured(booster).get("aft_loss_param", {})
            if model.booster == "gbtree":  # the default; unset, the copy does not pass for loaded
                settings["booster"] = None
        return copied.set_params(**settings)

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        if (booster := self._fitted_booster(model)) is None:
            return []
        lost = [] if booster.attr("best_iteration") is None else [EARLY_STOPPING]
        if _is_loaded(model):
            lost.append("the settings that load_model does not restore, such as max_depth")
        return lost

    def why_weights_fall_short(self, model: Any) -> str | None:
        if _objective(model) != _COX:
            return None
        return (
            f"{type(model).__name__} leaves the weights out of the risk sets of its Cox loss, so "
            "its hazard ratios are biased."
        )

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if (objective := _objective(model)) == _COX:
            return as_signed(target, model)
        if objective is not None and self._has_its_own(model, "fit"):
            refuse_plain_model(model, f"Set objective={_COX!r} or {_AFT!r}. Or: ")
        return None

    def decides_target(self, model: Any) -> bool:
        return _objective(model) == _COX

    def read_own_target(self, model: Any, y: Any, X: Any) -> Any:
        objective, is_labelled = _objective(model), y is None and _is_matrix(X)
        if objective == _COX:
            y = X.get_label() if is_labelled else y
            return from_signed(y) if is_one_column(y) else None
        if objective == _AFT and is_labelled:
            y = np.column_stack([X.get_float_info(f"label_{b}_bound") for b in ("lower", "upper")])
        return from_bounds(y) if objective == _AFT else None

    def why_own_fit(self, model: Any) -> str | None:
        if _objective(model) != _AFT or not self._has_its_own(model, "fit"):
            return None
        return (
            f"XGBoost's fit(X, y) cannot take the bounds that {_AFT!r} needs. List its settings "
            f"as separate models in compare_models, or tune with objective={_COX!r}."
        )

    def fit(self, model: Any, X: Any, target: Target, **options: Any) -> None:
        booster = sys.modules[self.package].train(
            model.get_xgb_params(),
            _bounded_matrix(model, X, target, options.pop("sample_weight", None)),
            model.get_num_boosting_rounds(),
            early_stopping_rounds=model.early_stopping_rounds,
            callbacks=model.callbacks,
            **options,
        )
        settings = {name: getattr(model, name) for name in _SET_BY_LOADING}
        model.load_model(booster.save_raw())
        model.set_params(**settings)

    def held_out_share(self, model: Any) -> float | None:
        if _objective(model) not in (_COX, _AFT) or not self._has_its_own(model, "fit"):
            return None
        if _is_booster(model) or self.rounds_until_stopped(model):  # a copy keeps these rounds
            return None
        callbacks = model.callbacks or ()
        has_callback = any(comes_from(c, self.package, "EarlyStopping") for c in callbacks)
        return HELD_OUT_SHARE if model.early_stopping_rounds or has_callback else None

    def fit_until_stopped(
        self, model: Any, X: Any, target: Target, held_out: HeldOut, **options: Any
    ) -> Any:
        _check_own_metric(model)
        if _objective(model) == _COX:
            watched: dict[str, Any] = {"verbose": False}
            watched["eval_set"] = [(held_out.X, as_signed(held_out.target, model))]
            for name in held_out.options.keys() & {"sample_weight", "base_margin"}:
                watched[f"{name}_eval_set"] = [held_out.options[name]]
            return model.fit(X, as_signed(target, model), **watched | options)
        if callable(model.eval_metric):
            raise ValueError(
                f"With objective={_AFT!r}, XGBoost has no labels to give to a function as "
                f"eval_metric, such as as_loss(). Leave it out, or use objective={_COX!r}."
            )
        weight = held_out.options.get("sample_weight")
        matrix = _bounded_matrix(model, held_out.X, held_out.target, weight)
        self.fit(model, X, target, evals=[(matrix, "held_out")], verbose_eval=False, **options)
        return model

    def rounds_until_stopped(self, model: Any) -> int | None:
        booster = self._fitted_booster(model)
        best = None if booster is None else booster.attr("best_iteration")
        return None if best is None else int(best) + 1

    def offers(self, model: Any, method: str) -> bool:
        return hasattr(model, method) or (method in (SURVIVAL, HAZARD) and self._is_aft(model))

    def why_no_curves(self, model: Any) -> str | None:
        return f"Fit it with objective={_AFT!r}" if _objective(model) == _COX else None

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        if method != "predict" or not self._has_its_own(model, method):
            return super().predict(model, method, X, cause)
        if _is_booster(model):
            _warn_of_trees_after_the_best(model)
            if not _is_matrix(X):
                X = sys.modules[self.package].DMatrix(X, enable_categorical=True)
            return model.predict(X)
        if not _is_matrix(X):
            return model.predict(X)
        booster = model.get_booster()
        best = int(booster.attr("best_iteration") or -1)  # as the model's own predict does
        return booster.predict(X, iteration_range=(0, best + 1))

    def predicts_risk(self, model: Any, method: str) -> bool | None:
        says = super().predicts_risk(model, method)
        return _objective(model) != _AFT if says is None else says

    def score_scale(self, model: Any, method: str) -> Scale | None:
        is_ratio = method == "predict" and _objective(model) == _COX
        return "hazard ratio" if is_ratio and self._has_its_own(model, method) else None

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        if hasattr(model, method):
            return super().curves(model, method, X, times)
        loss = _configured(model if _is_booster(model) else model.get_booster())["aft_loss_param"]
        predicted = np.asarray(self.predict(model, "predict", X, None), dtype=np.float64)
        scale = float(loss["aft_loss_distribution_scale"])
        with np.errstate(divide="ignore"):
            z = (np.log(times) - np.log(predicted)[:, None]) / scale
        hazard: Floats = _HAZARDS[loss["aft_loss_distribution"]](z)
        return np.exp(-hazard) if method == SURVIVAL else hazard

    def predicts_steps(self, model: Any, method: str) -> bool:
        return hasattr(model, method) and super().predicts_steps(model, method)

    def survival_is_from_hazard(self, model: Any) -> bool:
        return self._is_aft(model) and not (hasattr(model, SURVIVAL) or hasattr(model, HAZARD))

    def settings(self, model: Any) -> dict[str, Any]:
        if _is_booster(model):
            return {"objective": _objective(model), "rounds": model.num_boosted_rounds()}
        return {name: value for name, value in super().settings(model).items() if value is not None}

    def _has_its_own(self, model: Any, method: str) -> bool:
        return comes_from(model, self.package) and not overrides(model, method, self.package)

    def _fitted_booster(self, model: Any) -> Any:
        is_fitted = self._has_its_own(model, "fit") and hasattr(model, "n_features_in_")
        return model.get_booster() if is_fitted and not _is_booster(model) else None

    def _is_aft(self, model: Any) -> bool:
        return _objective(model) == _AFT and self._has_its_own(model, "predict")


def _bounded_matrix(model: Any, X: Any, target: Target, weight: Any) -> Any:
    """Return the rows with the bounds of their times, as the AFT objective takes them."""
    lower, upper = as_bounds(target, model, np.inf).T
    return sys.modules[XGBoost.package].DMatrix(
        X,
        label_lower_bound=lower,
        label_upper_bound=upper,
        weight=weight,
        missing=model.missing,
        nthread=model.n_jobs,
        feature_types=model.feature_types,
        feature_weights=getattr(model, "feature_weights", None),
        enable_categorical=model.enable_categorical,
    )


def _is_booster(model: Any) -> bool:
    return comes_from(model, XGBoost.package, "Booster")


def _is_matrix(X: Any) -> bool:
    return comes_from(X, XGBoost.package, "DMatrix")


def _is_loaded(model: Any) -> bool:
    """Tell a model from load_model, which fills in two settings, and has never had a metric."""
    if any(getattr(model, name) is None for name in _SET_BY_LOADING):
        return False
    return not json.loads(model.get_booster().save_config())["learner"]["metrics"]


def _warn_of_trees_after_the_best(booster: Any) -> None:
    best, rounds = booster.attr("best_iteration"), booster.num_boosted_rounds()
    if best is not None and int(best) + 1 < rounds:
        warn(
            f"This Booster stopped early, but its predict uses all {rounds} rounds, and so does "
            f"this score. For the model at its best iteration, pass booster[:{int(best) + 1}].",
            ModelWarning,
        )


def _configured(booster: Any) -> Any:
    return json.loads(booster.save_config())["learner"]["objective"]


def _check_own_metric(model: Any) -> None:
    """Refuse the ways of stopping by one of our metrics that would stop at the worst round."""
    metric = model.eval_metric
    is_loss = comes_from(metric, "sksurv_tdroc", "BoostingLoss")
    if getattr(metric, "__module__", "").startswith("sksurv_tdroc") and not is_loss:
        raise ValueError(
            "XGBoost needs a loss of its own labels as eval_metric. Pass a scorer's as_loss(), as "
            "in eval_metric=ConcordanceScorer().as_loss()."
        )
    if is_loss and any(getattr(callback, "maximize", None) for callback in model.callbacks or ()):
        raise ValueError(
            "as_loss() is lower for a better model, so EarlyStopping(maximize=True) would keep the "
            "worst round. Leave maximize out."
        )


def _objective(model: Any) -> str | None:
    if _is_booster(model):
        return str(_configured(model)["name"])
    # Not getattr, which a wrapper may pass on to the model inside it.
    own = getattr(model, "__dict__", {})
    objective = own.get("objective", getattr(type(model), "objective", None))
    return objective if isinstance(objective, str) else None
