"""What the metrics' signatures have in common."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from .._data.fields import is_target
from .._results.curve import Curve
from .._results.result import Estimate

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def public_metric(metric: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Answer a call in scikit-survival's order with ours, before Python counts the arguments."""

    @functools.wraps(metric)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        if "survival_train" in kwargs or (len(args) > 1 and is_target(args[1])):
            raise TypeError(
                f"{metric.__name__} takes (y_true, y_score, ...), and y_score is a target here. "
                "Where scikit-survival has cumulative_dynamic_auc(y_train, y_test, score, times), "
                "call cumulative_dynamic_auc(y_test, score, times, censoring=y_train)."
            )
        return metric(*args, **kwargs)

    checked.__module__ = "sksurv_tdroc"
    return checked


def as_number(result: Curve | Estimate) -> float:
    return float(result.mean() if isinstance(result, Curve) else result)


def as_score(metric: Callable[Arguments, Curve | Estimate]) -> Callable[Arguments, float]:
    """Make the metric's twin that takes the same arguments and returns a float."""

    def score(*args: Arguments.args, **kwargs: Arguments.kwargs) -> float:
        return as_number(metric(*args, **kwargs))

    score.__name__ = score.__qualname__ = f"{metric.__name__}_score"
    score.__module__ = metric.__module__
    score.__doc__ = (
        f"Return :func:`{metric.__name__}` as a float, for the same arguments.\n\n"
        "A curve is reduced to its ``mean()`` over the defined horizons. The result is never NaN: "
        "if nothing is defined, this raises ValueError."
    )
    vars(score)["__signature__"] = inspect.signature(metric).replace(return_annotation=float)
    return score
