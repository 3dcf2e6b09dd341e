"""xgbse, whose predict gives a frame of survival by time bin."""

import copy
import inspect
from typing import Any, ClassVar

from ..._data.arrays import Floats
from ..._data.target import Target
from ..adapter import EARLY_STOPPING, SURVIVAL, Adapter
from ..classes import comes_from, overrides
from ..spans import Span
from ..step_functions import step_values
from ..targets import as_pair


class Xgbse(Adapter):
    package = "xgbse"
    distributions = ("xgbse",)
    synonyms: ClassVar[dict[str, str]] = {"predict": SURVIVAL}

    def copy(self, model: Any) -> Any:
        return copy.deepcopy(model)  # XGBSEStackedWeibull has no working get_params

    def target(self, model: Any, target: Target, y: Any) -> Any:
        return None if overrides(model, "fit", self.package) else as_pair(target, model)

    def has_own_fit(self, model: Any) -> bool:
        is_tree = comes_from(model, self.package, "XGBSEKaplanTree")
        return is_tree and not overrides(model, "fit", self.package)

    def fit(self, model: Any, X: Any, target: Target, **options: Any) -> None:
        # The tree would ask X for its index, which an array lacks.
        model.fit(X, as_pair(target, model), **{"index_id": range(len(target))} | options)

    def fit_options(self, model: Any) -> dict[str, Any]:
        if (booster := _booster(model)) is None:
            return {}
        member = _member(model)
        options = {"time_bins": member.time_bins, "num_boost_round": booster.num_boosted_rounds()}
        arguments = inspect.signature(member.fit).parameters
        return {name: value for name, value in options.items() if name in arguments}

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        has_stopped = (booster := _booster(model)) is not None and booster.attr("best_iteration")
        return [EARLY_STOPPING] if has_stopped else []

    def offers(self, model: Any, method: str) -> bool:
        return method == SURVIVAL or (method != "predict" and hasattr(model, method))

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        table = model.predict(X)
        return step_values(table, table.columns, times, 1.0)

    def span(self, model: Any, method: str, X: Any) -> Span:
        if (bins := getattr(_member(model), "time_bins", None)) is None:
            bins = model.predict(X).columns
        return Span.of_grid(bins, "Fit it with finer or wider time_bins=")

    def predicts_steps(self, model: Any, method: str) -> bool:
        return False

    def settings(self, model: Any) -> dict[str, Any]:
        names = inspect.signature(type(model).__init__).parameters
        return {name: vars(model)[name] for name in names if name in vars(model)}


def _booster(model: Any) -> Any:
    return getattr(getattr(_member(model), "feature_extractor", None), "bst", None)


def _member(model: Any) -> Any:
    """Return the model itself, or one of those that a fitted bootstrap averages."""
    return next(iter(getattr(model, "estimators_", ())), model)
