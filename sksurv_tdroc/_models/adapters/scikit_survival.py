"""scikit-survival, whose ways are the plain rules but for the target and a few settings."""

from typing import Any

import numpy as np

from ..._data.arrays import Floats
from ..._data.rows import count_rows, take_rows
from ..._data.target import Target
from ..adapter import FEW_ROWS, HAZARD, SURVIVAL, Adapter, Scale
from ..classes import comes_from, overrides, package_of
from ..spans import Span
from ..step_functions import row_blocks
from ..targets import as_pair
from ..wrappers import held, layers
from .scikit_survival_forests import curves_from_leaves

_COX = ("CoxPHSurvivalAnalysis", "CoxnetSurvivalAnalysis")
_BOOSTED_TREES = "GradientBoostingSurvivalAnalysis"
_COMPONENTWISE = "ComponentwiseGradientBoostingSurvivalAnalysis"
_BOOSTED = (_BOOSTED_TREES, _COMPONENTWISE)
_TREES = ("RandomSurvivalForest", "ExtraSurvivalTrees", "SurvivalTree", "ExtraSurvivalTree")
_OF_TIME = ("FastSurvivalSVM", "FastKernelSurvivalSVM", "IPCRidge", *_BOOSTED)


class ScikitSurvival(Adapter):
    package = "sksurv"
    distributions = ("scikit-survival",)

    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        return as_pair(target, model)

    def decides_target(self, model: Any) -> bool:
        return self.recognises(model)

    def takes_weights(self, model: Any) -> bool:
        # Its sample_weight is per pair of rows.
        is_naive = comes_from(model, self.package, "NaiveSurvivalSVM")
        return super().takes_weights(model) and not is_naive

    def why_weights_fall_short(self, model: Any) -> str | None:
        name = type(model).__name__
        if comes_from(model, self.package, *_BOOSTED) and model.loss == "coxph":
            return (
                f"{name} leaves the weights out of its risk sets and baseline hazard, so its "
                "risks are those of the unweighted rows."
            )
        if comes_from(model, self.package, _COMPONENTWISE):
            return (
                f"{name} multiplies its covariates by the weights, which is not a weighted fit, "
                "so its coefficients are wrong."
            )
        return None

    def can_fix_rounds(self, model: Any) -> bool:
        is_own = not overrides(model, "fit", self.package)
        return is_own and comes_from(model, self.package, _BOOSTED_TREES)

    def with_rounds_fixed(self, fitted: Any) -> Any:
        rounds = fitted.n_estimators_
        return self.copy(fitted).set_params(n_estimators=rounds, n_iter_no_change=None)

    def rounds_until_stopped(self, model: Any) -> int | None:
        stops_early = comes_from(model, self.package, _BOOSTED_TREES) and model.n_iter_no_change
        return int(model.n_estimators_) if stops_early and hasattr(model, "n_estimators_") else None

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        if (
            not comes_from(model, self.package, _BOOSTED_TREES)
            or model.n_iter_no_change is not None
        ):
            return []
        has_stopped = getattr(model, "n_estimators_", model.n_estimators) < model.n_estimators
        return ["the monitor= that stopped it early"] if has_stopped else []

    def offers(self, model: Any, method: str) -> bool:
        if method in (SURVIVAL, HAZARD) and self.why_no_curves(model):
            return False
        return hasattr(model, method)

    def why_no_curves(self, model: Any) -> str | None:
        for layer in layers(model):
            if getattr(layer, "fit_baseline_model", True) is False:
                return "Fit it with fit_baseline_model=True"
            if getattr(layer, "low_memory", False) is True:
                return "Fit it with low_memory=False"
            if getattr(layer, "loss", None) in ("squared", "ipcwls"):
                return "Fit it with loss='coxph'"
        return None

    def score_scale(self, model: Any, method: str) -> Scale | None:
        if comes_from(model, self.package, *_OF_TIME) and not self.predicts_risk(model, method):
            return None if method != "predict" or overrides(model, method, self.package) else "time"
        is_cox = comes_from(model, self.package, *_COX) or (
            comes_from(model, self.package, *_BOOSTED) and model.loss == "coxph"
        )
        is_own = method == "predict" and not overrides(model, method, self.package)
        return "log hazard ratio" if is_cox and is_own else None

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        if method == "predict" and self._has_own_leaves(model, method) and not model.low_memory:
            # Each tree would make every row's whole curve, only to sum it.
            blocks = row_blocks(count_rows(X), len(model.unique_times_))
            if len(blocks) > 1:
                return np.concatenate([model.predict(take_rows(X, rows)) for rows in blocks])
        return super().predict(model, method, X, cause)

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        if self._has_own_leaves(model, method) and count_rows(X) > FEW_ROWS:
            curves = curves_from_leaves(model, method, X, times)
            if curves is not None:
                return curves
        return super().curves(model, method, X, times)

    def is_proportional(self, model: Any, method: str) -> bool:
        is_cox = self.score_scale(model, "predict") == "log hazard ratio"
        return is_cox and not overrides(model, method, self.package)

    def why_risks_mislead(self, model: Any, X: Any) -> str | None:
        if not self.survival_is_from_hazard(model):
            return None
        row = take_rows(X, np.zeros(1, dtype=np.intp))
        (survival,), (hazard,) = getattr(model, SURVIVAL)(row), getattr(model, HAZARD)(row)
        if np.abs(survival.y - np.exp(-hazard.a * hazard.y)).max() < 1e-3:
            return None
        return (
            f"The {SURVIVAL} of {type(model).__name__} is lost to rounding, since its covariates "
            "lie far from 0, so the risks here are from its cumulative hazard. Centre the "
            "covariates, as StandardScaler does, before you rely on its survival curves."
        )

    def span(self, model: Any, method: str, X: Any) -> Span:
        if overrides(model, method, self.package) or not hasattr(model, "unique_times_"):
            return super().span(model, method, X)
        return Span.of_steps(model.unique_times_)

    def survival_is_from_hazard(self, model: Any) -> bool:
        return self.is_proportional(model, SURVIVAL) and self.is_proportional(model, HAZARD)

    def averaged(self, model: Any) -> list[Any]:
        combiner = getattr(model, "meta_estimator", None)
        if not type(combiner).__name__.startswith("Mean"):
            return []
        return held(model, ("fitted_models_", "estimators_", "base_estimators"))

    def _has_own_leaves(self, model: Any, method: str) -> bool:
        is_fitted_tree = comes_from(model, self.package, *_TREES) and hasattr(
            model, "unique_times_"
        )
        return is_fitted_tree and not overrides(model, method, self.package)


def plain_cox_settings(model: Any) -> tuple[Any, str] | None:
    """Return `alpha` and `ties` of a CoxPHSurvivalAnalysis; None for a subclass or all else."""
    kind = type(model)
    if package_of(kind) == ScikitSurvival.package and kind.__name__ == "CoxPHSurvivalAnalysis":
        return model.alpha, model.ties
    return None
