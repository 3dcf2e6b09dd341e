"""What is asked of a model, with the plain rules as the answers for a library we do not know."""

import inspect
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._data.arrays import Floats
from .._data.rows import take_rows
from .._data.target import Target
from .classes import comes_from, overrides
from .outputs import by_row
from .spans import Span
from .step_functions import predict_steps, predicted_blocks

SURVIVAL = "predict_survival_function"
HAZARD = "predict_cumulative_hazard_function"
INCIDENCES = ("predict_cumulative_incidence", "predict_cif")
CURVES = (SURVIVAL, HAZARD, *INCIDENCES)

#: For up to this many rows, a model's own curves are quicker than a shortcut and its check.
FEW_ROWS = 16
#: Among the `lost_settings` of a booster, which is refitted for as many rounds as it kept.
EARLY_STOPPING = "the validation rows that stopped it early, for as many rounds as it kept"

#: The share of its training rows that is held out for a booster that is set to stop early.
HELD_OUT_SHARE = 0.2
#: The option of fit by which each row's subject, group or original reaches a booster's own fit.
UNITS = "units_kept_whole"

# What libraries call the share of the rows that a model validates itself on.
_VALIDATION_SHARES = ("validation_fraction", "validation_split", "validation_size", "val_size")
# What switches that on, where the share alone does not. The first that a model has decides.
_STOPPING_SWITCHES = ("early_stopping", "n_iter_no_change")
# With more rows than this, scikit-learn's early_stopping="auto" is on.
_AUTO_STOPPING_ROWS = 10_000

Scale: TypeAlias = Literal["hazard ratio", "log hazard ratio", "time"]


class HeldOut(NamedTuple):
    """The rows on which a booster stops early, with their part of the options of fit."""

    X: Any
    target: Target
    options: dict[str, Any]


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

    def why_weights_fall_short(self, model: Any) -> str | None:
        """Say which part of the model ignores the weights that its fit takes, if any does."""
        return None

    def why_copies_harm(self, model: Any, copies: int) -> str | None:
        """Say why the model must not be fitted to so many copies of a row, if it must not."""
        return None

    def takes_splitter(self, model: Any) -> bool:
        """Tell whether the model's `cv` setting, if it has one, can be more than a number."""
        return True

    def own_validation(self, model: Any, n_rows: int) -> str | None:
        """Name the setting by which the model sets rows aside at random, if it does."""
        own = getattr(model, "__dict__", {})
        share = next((name for name in _VALIDATION_SHARES if own.get(name)), None)
        switch = next((name for name in _STOPPING_SWITCHES if name in own), None)
        if share is None or switch is None:
            return share
        if own[switch] == "auto":
            return switch if n_rows > _AUTO_STOPPING_ROWS else None
        return switch if own[switch] else None

    def can_fix_rounds(self, model: Any) -> bool:
        """Tell whether `with_rounds_fixed` works for this model."""
        return False

    def with_rounds_fixed(self, fitted: Any) -> Any:
        """Return an unfitted copy that runs as many rounds as this fit, and sets no rows aside."""
        raise NotImplementedError

    def held_out_share(self, model: Any) -> float | None:
        """Return the share of the rows on which a refit stops early, if it takes such rows."""
        return None

    def fit_until_stopped(
        self, model: Any, X: Any, target: Target, held_out: HeldOut, **options: Any
    ) -> Any:
        """Fit a model that has a `held_out_share`, and return it or a fitted equivalent."""
        raise NotImplementedError

    def rounds_until_stopped(self, model: Any) -> int | None:
        """Return the number of rounds that a fitted booster kept, if it was to stop early."""
        return None

    def covariates(self, model: Any, X: Any) -> Any:
        """Return X in a container that the model's fit takes."""
        return X

    def fit_options(self, model: Any) -> dict[str, Any]:
        """Return the arguments that a fitted model's fit was given, and that `copy` forgets."""
        return {}

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        """Name what a fitted model was given, and a refit to this target cannot be."""
        return []

    # Its score, and which way that runs.

    def offers(self, model: Any, method: str) -> bool:
        """Tell whether `predict` or `curves` can work with this method."""
        return hasattr(model, method)

    def why_no_curves(self, model: Any) -> str | None:
        """Say what to do so that this model, which has no curves, gets them."""
        return None

    def is_for_changing_covariates(self, model: Any) -> bool:
        """Tell a model of the hazard given the current values, which says nothing of later ones."""
        return False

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

    def span(self, model: Any, method: str, X: Any) -> Span:
        """Tell whether the curves are steps or smooth, and from when to when they hold."""
        if method in INCIDENCES or not self.predicts_steps(model, method):
            steps = getattr(model, "unique_times_", None)  # scikit-survival's name for them
            return Span() if steps is None else Span.of_steps(steps)
        first_row = take_rows(X, np.zeros(1, dtype=np.intp))
        ((_, (curve,)),) = predicted_blocks(getattr(model, method), first_row)
        is_grid = len(curve.x) > 2 and np.allclose(np.diff(curve.x), curve.x[1])
        return Span.of_grid(curve.x) if is_grid else Span.of_steps(curve.x)

    def is_proportional(self, model: Any, method: str) -> bool:
        """Tell whether the hazard is one baseline's steps, times the exponential of the score."""
        return False

    def hazard_models(self, model: Any) -> list[Any]:
        """Return the fitted models whose cumulative hazards this one combines, if it does."""
        return []

    def why_risks_mislead(self, model: Any, X: Any) -> str | None:
        """Say what is known to be wrong with this model's curves, and what to do about it."""
        return None

    def survival_is_from_hazard(self, model: Any) -> bool:
        """Tell whether survival is exp(-cumulative hazard), so that the hazard can stand for it."""
        return False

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
