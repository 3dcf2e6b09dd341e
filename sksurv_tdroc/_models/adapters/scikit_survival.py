"""scikit-survival, whose ways are the plain rules but for the target and a few settings."""

from typing import Any

from ..._data.target import Target
from ..adapter import HAZARD, SURVIVAL, Adapter, Scale
from ..classes import comes_from, overrides, package_of
from ..targets import as_pair
from ..wrappers import held, layers

_COX = ("CoxPHSurvivalAnalysis", "CoxnetSurvivalAnalysis")
_BOOSTED = ("GradientBoostingSurvivalAnalysis", "ComponentwiseGradientBoostingSurvivalAnalysis")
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

    def averaged(self, model: Any) -> list[Any]:
        combiner = getattr(model, "meta_estimator", None)
        if not type(combiner).__name__.startswith("Mean"):
            return []
        return held(model, ("fitted_models_", "estimators_", "base_estimators"))


def plain_cox_settings(model: Any) -> tuple[Any, str] | None:
    """Return `alpha` and `ties` of a CoxPHSurvivalAnalysis; None for a subclass or all else."""
    kind = type(model)
    if package_of(kind) == ScikitSurvival.package and kind.__name__ == "CoxPHSurvivalAnalysis":
        return model.alpha, model.ties
    return None
