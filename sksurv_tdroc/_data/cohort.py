"""The sorted cohort that every method works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .columns import as_amounts, check_same_length, check_same_row_order
from .messages import NotEstimableError, listed, warn
from .options import read_count
from .ordering import time_order
from .repeated_rows import Use, warn_of_repeated_rows
from .target import Target, read_target
from .warning_classes import InputWarning

# Products of weights beyond this size could overflow or vanish.
_EXTREME_WEIGHT = 1e30


@dataclass(frozen=True, eq=False)
class Cohort:
    """The rows of positive weight, sorted by time, with events before censorings at one time.

    `rows` gives each row's position among the `n_input` rows that it was made from. `entry` is
    None if everyone is at risk from the start.
    """

    time: Floats
    event: Ints
    entry: Floats | None
    subject: Ints | None
    weight: Floats
    rows: Ints
    n_input: int
    cluster: Ints | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def unit(self) -> Ints | None:
        """What each row shares with those it is not independent of; None if all are independent."""
        return self.subject if self.cluster is None else self.cluster

    def case_times(self, cause: int) -> Floats:
        """Return the distinct times of events of this cause."""
        times = self.time.compress(self.event == cause)
        is_new = np.ones(len(times), dtype=bool)
        np.not_equal(times[1:], times[:-1], out=is_new[1:])
        return times if is_new.all() else times.compress(is_new)

    def causes(self) -> list[int]:
        if self.event.max(initial=0) == 1:
            return [1]
        return [int(code) for code in np.unique(self.event) if code]

    def first_at_risk(self) -> Ints | None:
        """Return, for each row, the first row at whose time it is at risk."""
        return None if self.entry is None else np.searchsorted(self.time, self.entry, "right")


def sort_target(target: Target, weight: Floats | None = None) -> Cohort:
    rows = time_order(target.time, target.event == 0)
    if weight is not None:
        rows = rows[weight.take(rows) > 0]  # a weight of 0 repeats its row no times
    entry = None if target.entry is None else target.entry.take(rows)
    return Cohort(
        time=target.time.take(rows),
        event=target.event.take(rows),
        entry=entry if entry is not None and entry.any() else None,
        subject=None if target.subject is None else target.subject.take(rows),
        weight=np.ones(len(rows)) if weight is None else weight.take(rows),
        rows=rows,
        n_input=len(target.time),
        cluster=None if target.cluster is None else target.cluster.take(rows),
    )


def read_cohort(y: Any, sample_weight: Any = None, name: str = "y_true") -> Cohort:
    target = read_target(y, name)
    return sort_target(target, read_weights(sample_weight, target, name))


def read_outcome(
    y_true: Any, cause: Any, sample_weight: Any, *, needs_case: bool = True, **beside: Any
) -> tuple[Cohort, int]:
    """Return a metric's cohort and cause. `beside` names its other inputs with a value per row."""
    target = read_target(y_true, one_cause=cause is None)
    weight = read_weights(sample_weight, target, "y_true")
    check_same_row_order({"y_true": y_true, **beside, "sample_weight": sample_weight})
    # A target that has been read already comes from a scorer.
    use = Use.SCORE if isinstance(y_true, Target) else Use.METRIC
    warn_of_repeated_rows(target, weight, beside, use)
    cohort = sort_target(target, weight)
    return cohort, read_cause(cohort, cause, needs_case=needs_case)


def read_weights(sample_weight: Any, target: Target, name: str) -> Floats | None:
    if sample_weight is None:
        return None
    weight = as_amounts(sample_weight, "sample_weight")
    check_same_length({name: target.time, "sample_weight": weight})
    largest = weight.max()
    if largest == 0:
        raise ValueError("sample_weight is 0 in every row; give some rows a weight above zero.")
    # No estimate depends on the scale of the weights.
    return weight if 1 / _EXTREME_WEIGHT < largest < _EXTREME_WEIGHT else weight / largest


def read_cause(cohort: Cohort, cause: Any, *, needs_case: bool = True) -> int:
    """Return the code of the cause of interest. None asks for the only one.

    Predicted risks can be judged without a case, and must be: to leave out the sites or folds
    that have none would bias a mean. So unless the metric `needs_case`, that is only warned of.
    """
    causes = cohort.causes()
    if cause is not None:
        if isinstance(cause, str):
            raise TypeError(
                f"cause must be a code (y_true has {listed(causes)}); got {cause!r}. Labels get "
                "their codes 1, 2, ... from the order of make_target(..., causes=[...])."
            )
        cause = read_count(f"cause (y_true has {listed(causes)})", cause, 1)
    if cause is None and len(causes) > 1:
        raise ValueError(
            f"y_true has the event codes {listed(causes)}, where one cause is expected. If 1 "
            "means censored, as in R, use make_target(time, status, censored=1). For competing "
            "risks, use competing_risk_auc, or pass cause= to any other "
            "metric. For any event, use make_target(time, status > 0)."
        )
    code = min(causes, default=1) if cause is None else int(cause)
    if code not in causes:
        if needs_case:
            raise NotEstimableError(_no_case(code, causes))
        warn(_no_case(code, causes), InputWarning)
    return code


def _no_case(cause: int, causes: list[int]) -> str:
    if not causes:
        return (
            "y_true has no events: the only code that occurs is 0, censored. Check the coding "
            "with make_target(..., censored=...), or use a larger sample."
        )
    return (
        f"cause={cause} does not occur in y_true, whose event codes are {listed(causes)}. "
        "Choose one of these, or use a larger sample. make_target codes a lone cause as 1 "
        "unless it is given causes=[1, 2, ...]."
    )
