"""How a metric says which methods it has, and how a report should speak of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._data.horizons import read_times
from .._data.options import check_choice
from .._methods.description import Method, Options, Wording
from .._results.measure import Measure

M = TypeVar("M", bound=Method, covariant=True)

CONTROLS = {"non_cases": "all non-cases as controls", "event_free": "event-free controls"}


@dataclass(frozen=True)
class Metric(Generic[M]):
    """`describe` words a call's options, with its horizons named. `check` raises for bad ones."""

    measure: Measure
    methods: Sequence[M]
    describe: Callable[[Options, M], Wording]
    check: Callable[[Options, M], None] = lambda options, method: None

    def method(self, options: Options) -> M:
        """Return the chosen method, raising for any option that is wrong whatever the data."""
        by_name = {method.name: method for method in self.methods}
        name = options.get("method", self.methods[0].name)
        check_choice("method", name, list(by_name))
        method = by_name[name]
        for option in (option for other in self.methods for option in other.options):
            if options.get(option) is not None and option not in method.options:
                refuse_option(method, option)
        if "controls" in options:
            check_choice("controls", options["controls"], list(CONTROLS))
        method.check(options)
        self.check(options, method)
        return method

    def wording(self, options: Options) -> Wording:
        return self.describe(options, self.method(options))

    def name(self, cause: Any) -> str:
        return self.measure.title + for_cause(cause)


def refuse_option(method: Method, option: str) -> None:
    raise ValueError(
        f"method={method.name!r} cannot use {option}=. Leave {option} out, or choose another "
        "method."
    )


def for_cause(cause: Any) -> str:
    return "" if cause is None else f" for cause {int(cause)}"


def value_range(values: Any) -> str:
    low, high = f"{np.min(values):.4g}", f"{np.max(values):.4g}"
    return low if low == high else f"{low} to {high}"


def describe_landmark(landmark: Any) -> tuple[str, ...]:
    if landmark is None or isinstance(landmark, str):
        return () if landmark is None else ("follow-up from each subject's own entry",)
    return (f"follow-up from landmark time {value_range(read_times(landmark, 'landmark'))}",)


def describe_curve(what: str, averaged: str, options: Options, method: Method) -> Wording:
    """Word a metric along horizons, whose mean is `averaged` in some way."""
    times = np.unique(read_times(options["times"]))
    where = f"at time {times[0]:g}"
    if len(times) > 1:
        where = f"over {len(times)} horizons from {times[0]:g} to {times[-1]:g}, {averaged}"
    estimator = method.describe(options)
    details = [CONTROLS[options["controls"]]] if "controls" in options else []
    details += estimator.details
    details += describe_landmark(options.get("landmark"))
    text = f"{what}{for_cause(options.get('cause'))} {where}, estimated by {estimator.text}"
    return Wording(text, tuple(details), estimator.citations)
