"""What is asked of a model, with the plain rules as the answers for a library we do not know."""

import inspect
from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._data.arrays import Floats
from .._data.target import Target
from .classes import comes_from, overrides
from .outputs import by_row
from .step_functions import predict_steps

SURVIVAL = "predict_survival_function"
HAZARD = "predict_cumulative_hazard_function"
INCIDENCES = ("predict_cumulative_incidence", "predict_cif")
CURVES = (SURVIVAL, HAZARD, *INCIDENCES)

Scale: TypeAlias = Literal["hazard ratio", "log hazard ratio", "time"]


class Adapter:
    """A library's adapter overrides what differs from scikit-learn's and scikit-survival's ways."""

    #: The library's top-level module, and the names under which it is installed.
    package: ClassVar[str] = ""
    distributions: ClassVar[tuple[str, ...]] = ()
    #: The library's own names for the methods in CURVES.
    synonyms: ClassVar[dict[str, str]] = {}

    def recognises(self, model: Any) -> bool:
        """Claim the library's classes, but not a subclass that predicts in a way of its own."""
        return comes_from(model, self.package) and not overrides(model, "predict", self.package)

    # How to copy a model, and fit it to our target.

    def is_refitted(self, model: Any) -> bool:
        return hasattr(model, "fit")

    def copy(self, model: Any) -> Any:
        return clone(model)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        """Return the y of ``fit(X, y)``, or None if that is not this model's to say."""
        return None

    def decides_target(self, model: Any) -> bool:
        """Tell whether even an unknown wrapper around this model is given its form of y."""
        return False

    def read_own_target(self, model: Any, y: Any, X: Any) -> Any:
        """Return a target that the metrics read, or None unless y is in the library's own form."""
        return None

    def why_own_fit(self, model: Any) -> str | None:
        """Say why no wrapper can call ``fit(X, y)`` on this model, and what to do instead."""
        return None

    def has_own_fit(self, model: Any) -> bool:
        return self.why_own_fit(model) is not None

    def fit(self, model: Any, X: Any, target: Target, **options: Any) -> None:
        """Fit a model for which `has_own_fit`."""
        raise NotImplementedError

    def takes_weights(self, model: Any) -> bool:
        return bool(has_fit_parameter(model, "sample_weight"))

    # Its score, and which way that runs.

    def offers(self, model: Any, method: str) -> bool:
        """Tell whether `predict` or `curves` can work with this method."""
        return hasattr(model, method)

    def why_no_curves(self, model: Any) -> str | None:
        """Say what to do so that this model, which has no curves, gets them."""
        return None

    def ranking_method(self, model: Any) -> str:
        """Name the method that gives one score for all times, if the model offers it."""
        return "predict"

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        """Call a method that is not in CURVES. `cause` is None unless `takes_cause`."""
        return getattr(model, method)(X, **({} if cause is None else {"cause": cause}))

    def predicts_risk(self, model: Any, method: str) -> bool | None:
        """Tell whether the score rises with risk or with time; None leaves it to what it wraps."""
        # scikit-survival has no public name for this.
        says = getattr(model, "_predict_risk_score", None)
        return None if says is None else bool(says)

    def score_scale(self, model: Any, method: str) -> Scale | None:
        """Tell whether the score is a hazard ratio, its logarithm or a time; None if unknown."""
        return None

    def averaged(self, model: Any) -> list[Any]:
        """Return the members of an ensemble whose direction is theirs, if WRAPPERS cannot."""
        return []

    # Its curves.

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        """Evaluate one of CURVES at ascending times: (rows, times), or (rows, causes, times)."""
        predict = getattr(model, method)
        if method in INCIDENCES:
            return by_row(predict(X, times), X, times, method)
        if self.predicts_steps(model, method):
            return predict_steps(predict, X, times, float(method == SURVIVAL))
        return by_row(predict(X, times=times), X, times, method)

    def predicts_steps(self, model: Any, method: str) -> bool:
        """Tell whether the method returns scikit-survival's step functions."""
        return "times" not in inspect.signature(getattr(model, method)).parameters

    def last_steps(self, model: Any, times: Floats) -> Floats:
        """Move times back to the last step, if `curves` would interpolate between steps."""
        return times

    def bounded(self, model: Any, risks: Floats) -> Floats:
        """Return risks within [0, 1], if the model is of a kind that can leave that range."""
        return risks

    # For which cause.

    def cause(self, model: Any) -> int | None:
        """Return the cause that the model's score is about, if it says."""
        cause = getattr(model, "cause", None)
        return int(float(cause)) if isinstance(cause, Real) else None

    def takes_cause(self, model: Any, method: str) -> bool:
        return "cause" in inspect.signature(getattr(model, method)).parameters

    def codes(self, model: Any, method: str, size: int) -> list[int]:
        """Return the codes along the second axis of incidences; 0 is no event."""
        if method == "predict_cif":
            return list(range(1, size + 1))
        return [int(code) for code in getattr(model, "event_ids_", range(size))]

    # What to call it.

    def settings(self, model: Any) -> dict[str, Any]:
        """Return the arguments that the model was made with, defaults included."""
        if hasattr(model, "get_params"):
            return dict(model.get_params(deep=False))
        own = getattr(model, "__dict__", {})
        names = inspect.signature(type(model).__init__).parameters
        return {name: own[name] for name in names if name in own}
