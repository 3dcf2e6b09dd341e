"""xgbse, whose predict gives a frame of survival by time bin."""

import copy
import inspect
from typing import Any, ClassVar

from ..._data.arrays import Floats
from ..._data.messages import warn
from ..._data.target import Target
from ..._data.warning_classes import ModelWarning
from ..adapter import SURVIVAL, Adapter
from ..classes import comes_from, overrides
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

    def offers(self, model: Any, method: str) -> bool:
        return method == SURVIVAL or (method != "predict" and hasattr(model, method))

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        table = model.predict(X)
        first, last = table.columns.min(), table.columns.max()
        if times[0] < first or times[-1] > last:
            warn(
                f"{type(model).__name__} predicts from time {first:g} to {last:g}, and is asked "
                f"about {times[0] if times[0] < first else times[-1]:g}. Its risk is read as 0 "
                "before that range, and as constant after it. Fit it with wider time_bins=.",
                ModelWarning,
            )
        return step_values(table, table.columns, times, 1.0)

    def predicts_steps(self, model: Any, method: str) -> bool:
        return False

    def settings(self, model: Any) -> dict[str, Any]:
        names = inspect.signature(type(model).__init__).parameters
        return {name: vars(model)[name] for name in names if name in vars(model)}
