"""RiskEquation, which is never refitted and has a baseline only at some times."""

from typing import Any

import numpy as np

from ..adapter import Scale
from ..classes import comes_from
from ..spans import Span
from .own import Own


class Equation(Own):
    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package, "RiskEquation")

    def is_refitted(self, model: Any) -> bool:
        return False

    def score_scale(self, model: Any, method: str) -> Scale | None:
        return "log hazard ratio" if method == "predict" else None

    def span(self, model: Any, method: str, X: Any) -> Span:
        return Span(np.array([0.0, *model.baseline_survival]), only_at_steps=True)

    def why_risks_mislead(self, model: Any, X: Any) -> str | None:
        if not model.was_updated_on(X):
            return None
        return (
            "This RiskEquation was updated on these very rows, so its risks look better here than "
            "they are: observed/expected is near 1 by construction. Judge it on other rows, or "
            "update it in each fold and pass the updates as an OutOfFold."
        )
