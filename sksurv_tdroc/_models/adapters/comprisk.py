"""comprisk: forests of all causes, and regressions of one."""

from typing import Any

import numpy as np

from ..._data.target import Target, pack_columns
from ..adapter import Adapter
from ..classes import comes_from, overrides
from ..spans import Span
from ..targets import refuse_entry


class Comprisk(Adapter):
    package = "comprisk"
    distributions = ("comprisk",)

    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        refuse_entry(target, model)
        return pack_columns({"event": target.event.astype(np.int64), "time": target.time})

    def decides_target(self, model: Any) -> bool:
        return self.recognises(model)

    def takes_splitter(self, model: Any) -> bool:
        return False

    def own_validation(self, model: Any, n_rows: int) -> str | None:
        return "cv" if getattr(model, "cv", None) else None

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        strata = getattr(_state(model), "cengroups", ())
        return ["its cengroup="] if len(strata) > 1 else []

    def span(self, model: Any, method: str, X: Any) -> Span:
        # It keeps its event times only, and a regression has no public name for those.
        steps = getattr(model, "unique_times_", getattr(_state(model), "baseline_times", None))
        return Span() if steps is None else Span.of_steps(steps)

    def takes_cause(self, model: Any, method: str) -> bool:
        return super().takes_cause(model, self._for_a_cause(model, method))

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        method = method if cause is None else self._for_a_cause(model, method)
        return super().predict(model, method, X, cause)

    def _for_a_cause(self, model: Any, method: str) -> str:
        """A forest's predict is its predict_risk for cause 1, whichever cause is wanted."""
        is_forests = hasattr(model, "predict_risk") and not overrides(model, method, self.package)
        return "predict_risk" if method == "predict" and is_forests else method


def _state(model: Any) -> Any:
    return getattr(model, "__dict__", {}).get("_state")
