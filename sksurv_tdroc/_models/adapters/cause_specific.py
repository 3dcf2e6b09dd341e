"""CauseSpecificModel, whose curves hold where those of all its causes do."""

from typing import Any

from ..adapter import HAZARD
from ..classes import comes_from
from ..spans import Span
from ..wrappers import reach
from .own import Own


class CauseSpecific(Own):
    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package, "CauseSpecificModel")

    def span(self, model: Any, method: str, X: Any) -> Span:
        from . import adapter_for  # which lists this adapter

        inner = [reach(estimator, HAZARD, X) for estimator in getattr(model, "estimators_", ())]
        spans = [adapter_for(part).span(part, HAZARD, rows) for part, rows in inner]
        return min(spans, key=lambda span: span.last, default=Span())
