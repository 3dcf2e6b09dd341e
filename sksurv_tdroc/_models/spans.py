"""From when to when a model's curves hold, and what to say of a horizon outside that."""

from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats

# Test rows outlast the training rows by about this much through chance alone.
_SLACK = 1.1


class Span(NamedTuple):
    """The default is a formula, which holds at all times."""

    #: The times at which the curves step; None if they are smooth, or if that is not known.
    steps: Floats | None = None
    first: float = 0.0
    last: float = np.inf
    #: What would make it wider.
    fix: str = "Fit it to longer follow-up"
    #: Whether the model refuses every time but its steps.
    only_at_steps: bool = False

    @classmethod
    def of_steps(cls, steps: Any) -> "Span":
        """Return the span of curves that step at the training times, and so hold from time 0."""
        steps = np.asarray(steps, dtype=np.float64)
        return cls(steps, 0.0, float(steps.max()))

    @classmethod
    def of_grid(cls, grid: Any, fix: str = "Fit it on a finer or wider grid of times") -> "Span":
        """Return the span of curves on a chosen grid, which say nothing of its first interval."""
        grid = np.unique(np.asarray(grid, dtype=np.float64))
        return cls(grid, float(grid[grid > 0].min(initial=grid[-1])), float(grid[-1]), fix)

    def answerable(self, times: Floats) -> Floats:
        """Return those of the times that the model can be asked for."""
        return times[np.isin(times, np.asarray(self.steps))] if self.only_at_steps else times

    def starts_after(self, times: Floats) -> bool:
        # A grid may have been rounded to single precision.
        return bool(((times > 0) & (times < self.first * (1 - 1e-6))).any())

    def ends_before(self, times: Floats) -> bool:
        return bool((times > self.last * _SLACK).any())

    def falls_between(self, times: Floats) -> bool:
        """Tell whether a time lies well inside an interval of a chosen grid."""
        if self.steps is None or not self.first:
            return False
        inside = times[(times > self.first) & (times < self.last)]
        before = self.steps[self.steps.searchsorted(inside * (1 + 1e-6), "right") - 1]
        return bool((inside > before * _SLACK).any())

    # The horizon is left unnamed, so that the words are the same for every metric.

    def too_early(self, name: str) -> str:
        return (
            f"The curves of {name} start at time {self.first:.4g}, and say nothing of an earlier "
            f"horizon: its risks there are as at time 0, and its ranking is that of its "
            f"first step. {self.fix}, or use later times."
        )

    def too_coarse(self, name: str) -> str:
        return (
            f"{name} gives risks only on its grid of times, and a horizon between two is read at "
            f"the earlier, which understates its risks. {self.fix}, or use times on the grid."
        )

    def too_late(self, name: str) -> str:
        return (
            f"The curves of {name} end at time {self.last:.4g}, and are carried on unchanged to a "
            f"later horizon, which understates its risks. {self.fix}, or use earlier times. If "
            "the horizon is many times later, check that the model has the outcome's unit of time."
        )
