"""statsmodels' PHReg, which holds its own data, and whose predict is not a score."""

from typing import Any, NoReturn

from ..adapter import Adapter
from ..classes import comes_from


class Statsmodels(Adapter):
    package = "statsmodels"
    distributions = ("statsmodels",)

    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package, "PHReg", "PHRegResults")

    def copy(self, model: Any) -> NoReturn:
        _refuse()

    def offers(self, model: Any, method: str) -> NoReturn:
        _refuse()


def _refuse() -> NoReturn:
    raise TypeError(
        "statsmodels' PHReg is tied to its own data, so it is neither refitted nor read. Fit it to "
        "other rows and pass results.predict(exog=X).predicted_values as ready scores, or return "
        "that from a callable response_method. For folds, use CoxPHSurvivalAnalysis."
    )
