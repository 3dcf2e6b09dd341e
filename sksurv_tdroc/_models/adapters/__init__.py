"""One adapter for each library. The first that recognises a model answers for it."""

from typing import Any

from ..adapter import Adapter
from .catboost import CatBoost
from .cause_specific import CauseSpecific
from .comprisk import Comprisk
from .equation import Equation
from .hazardous import Hazardous
from .lifelines import Lifelines
from .own import Own
from .pycox import Pycox
from .scikit_learn import ScikitLearn
from .scikit_survival import ScikitSurvival
from .statsmodels import Statsmodels
from .torch import Torch
from .xgboost import XGBoost
from .xgbse import Xgbse

ADAPTERS: list[Adapter] = [
    CauseSpecific(),
    Equation(),
    Own(),
    ScikitSurvival(),
    Hazardous(),
    Comprisk(),
    Lifelines(),
    XGBoost(),
    CatBoost(),
    Pycox(),
    Xgbse(),
    Torch(),
    Statsmodels(),
    ScikitLearn(),  # last, since the others build on its classes
]
_PLAIN = Adapter()


def adapter_for(model: Any) -> Adapter:
    return next((adapter for adapter in ADAPTERS if adapter.recognises(model)), _PLAIN)
