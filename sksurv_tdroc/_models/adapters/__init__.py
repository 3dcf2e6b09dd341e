"""One adapter for each library. The first that recognises a model answers for it."""

from typing import Any

from ..adapter import Adapter
from .comprisk import Comprisk
from .hazardous import Hazardous
from .own import Own
from .scikit_learn import ScikitLearn
from .scikit_survival import ScikitSurvival
from .xgboost import XGBoost

ADAPTERS: list[Adapter] = [
    Own(),
    ScikitSurvival(),
    Hazardous(),
    Comprisk(),
    XGBoost(),
    ScikitLearn(),  # last, since the others build on its classes
]
_PLAIN = Adapter()


def adapter_for(model: Any) -> Adapter:
    return next((adapter for adapter in ADAPTERS if adapter.recognises(model)), _PLAIN)
