"""CauseSpecificModel, whose curves hold where those of all its causes do."""

from typing import Any

from ..classes import comes_from
from .own import Own


class CauseSpecific(Own):
    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package, "CauseSpecificModel")

    def hazard_models(self, model: Any) -> list[Any]:
        return list(getattr(model, "estimators_", ()))
