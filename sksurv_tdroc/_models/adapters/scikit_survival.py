"""scikit-survival, whose ways are the plain rules but for the target and a few settings."""

from typing import Any

from ..._data.target import Target
from ..adapter import HAZARD, SURVIVAL, Adapter, Scale
from ..classes import comes_from, overrides, package_of
from ..spans import Span
from ..targets import as_pair
from ..wrappers import held, layers

_COX = ("CoxPHSurvivalAnalysis", "CoxnetSurvivalAnalysis")
_BOOSTED = ("GradientBoostingSurvivalAnalysis", "ComponentwiseGradientBoostingSurvivalAnalysis")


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
        if not (comes_from(model, self.package, *_BOOSTED) and model.loss == "coxph"):
            return None
        return (
            f"{type(model).__name__} leaves the weights out of its risk sets and baseline hazard, "
            "so its risks are those of the unweighted rows."
        )

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        if not comes_from(model, self.package, _BOOSTED[0]) or model.n_iter_no_change is not None:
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
        is_cox = comes_from(model, self.package, *_COX) or (
            comes_from(model, self.package, *_BOOSTED) and model.loss == "coxph"
        )
        is_own = method == "predict" and not overrides(model, method, self.package)
        return "log hazard ratio" if is_cox and is_own else None

    def span(self, model: Any, method: str, X: Any) -> Span:
        if overrides(model, method, self.package) or not hasattr(model, "unique_times_"):
            return super().span(model, method, X)
        return Span.of_steps(model.unique_times_)

    def survival_is_from_hazard(self, model: Any) -> bool:
        is_cox = self.score_scale(model, "predict") == "log hazard ratio"
        return is_cox and package_of(type(model)) == self.package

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
