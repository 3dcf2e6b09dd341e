"""What the metrics' signatures have in common."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from .._data.repeated_rows import bare_score
from .._data.tensors import as_scalar
from .._results.curve import Curve
from .._results.result import Estimate
from .argument_order import refuse_other_orders

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def public_metric(metric: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Answer a call in another library's order with ours, before Python counts the arguments.

    Options given as 0-d tensors or arrays reach the metric as plain numbers.
    """
    parameters = list(inspect.signature(metric).parameters)

    @functools.wraps(metric)
    def checked(*args: Any, **kwargs: Any) -> Returned:
        refuse_other_orders(metric.__name__, parameters, args, kwargs)
        options: Any = {name: as_scalar(value) for name, value in kwargs.items()}
        return metric(*map(as_scalar, args), **options)

    checked.__module__ = "sksurv_tdroc"
    return checked


def as_number(result: Curve | Estimate) -> float:
    return float(result.mean() if isinstance(result, Curve) else result)


def as_score(metric: Callable[Arguments, Curve | Estimate]) -> Callable[Arguments, float]:
    """Make the metric's twin that takes the same arguments and returns a float."""
    parameters = list(inspect.signature(metric).parameters)

    def score(*args: Arguments.args, **kwargs: Arguments.kwargs) -> float:
        refuse_other_orders(score.__name__, parameters, args, kwargs)
        with bare_score():
            return as_number(metric(*args, **kwargs))

    score.__name__ = score.__qualname__ = f"{metric.__name__}_score"
    score.__module__ = metric.__module__
    score.__doc__ = (
        f"Return :func:`{metric.__name__}` as a float, for the same arguments.\n\n"
        "A curve is reduced to its ``mean()`` over the defined horizons. The result is never NaN: "
        "if nothing is defined, this raises ValueError.\n\n"
        "References\n"
        "----------\n"
        "Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves.\n"
        "Biometrics 61, 92-105.\n\n"
        f"The sources of each estimator are under :func:`{metric.__name__}`.\n\n"
        "Examples\n"
        "--------\n"
        f">>> from sksurv_tdroc import {score.__name__}, make_target\n"
        ">>> y = make_target([1, 2, 3, 4, 5, 6], [1, 0, 1, 1, 0, 0])\n"
        f">>> round({score.__name__}(y, [6, 5, 4, 3, 2, 1]), 3)  # a perfect ranking\n"
        "1.0\n"
    )
    vars(score)["__signature__"] = inspect.signature(metric).replace(return_annotation=float)
    return score
