"""The observed risk in groups of a score: a table, a test and a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.horizons import read_times
from .._data.messages import listed, warn
from .._data.options import check_flag
from .._data.typing import Numbers, Seed
from .._data.warning_classes import InputWarning, UndefinedEstimateWarning
from .._methods.group_test import GroupTest, compare_groups
from .._methods.mean import Incidence
from .._methods.risk_groups import rows_of_group
from .._plotting.curves import full_names
from .._plotting.over_time import round_times
from .._plotting.risk_groups import GroupCurve, draw_risk_groups
from .bootstrap import draw_seed
from .curve import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With fewer cases than this expected in a group, the chi-squared p-value can be too small.
_LEAST_EXPECTED = 2.0
# A curve with more steps than this is drawn through so many, which no printer can tell apart.
_MOST_STEPS = 5000


class RiskGroups:
    """The observed risk in groups of a score, from :func:`risk_groups`.

    Attributes
    ----------
    curves : dict of Curve
        Each group's risk at the horizons, by the group's name, from the lowest scores up. Two of
        them go into :func:`compare` for a difference in risk, and each can be pooled.
    cut_points : ndarray
        The cut-points between the groups, to pass as ``cuts`` for another cohort.
    test : str
        The name of the test: "Log-rank test", or with competing risks "Gray's test".

    References
    ----------
    Mantel N (1966). Evaluation of survival data and two new rank order statistics arising in its
    consideration. Cancer Chemotherapy Reports 50, 163-170.

    Gray RJ (1988). A class of K-sample tests for comparing the cumulative incidence of a competing
    risk. Annals of Statistics 16, 1141-1154.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare, risk_groups
    >>> X, y = load_gbsg2()
    >>> low, middle, high = risk_groups(y, X["pnodes"], 1825, cuts=[3, 9]).curves.values()
    >>> compare(high, low).estimate.round(2)
    array([0.42])
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        curves: dict[str, Curve],
        cut_points: Floats,
        followed: Cohort,
        group: Ints,
        cause: int,
        start: float,
        of_cause: str,
    ) -> None:
        self.curves, self.cut_points = curves, cut_points
        self._followed, self._group, self._cause = followed, group, cause
        self._start, self._of_cause = start, of_cause
        self._has_competing_risks = bool(set(followed.causes()) - {cause})
        self.test = "Gray's test" if self._has_competing_risks else "Log-rank test"
        self._tested: tuple[float, int, float, float] | None = None

    def _test(self) -> GroupTest:
        """Run the test on first use, and keep its result as a plain tuple."""
        if self._tested is None:
            test = compare_groups(self._followed, self._cause, self._group)
            self._tested = (*test,)
            if np.isnan(test.pvalue):
                warn(
                    "The p-value is NaN: no case occurs while two groups are at risk. Check that "
                    "the cut-points leave subjects on both sides.",
                    UndefinedEstimateWarning,
                )
            elif test.least_expected < _LEAST_EXPECTED:
                warn(
                    f"If the groups were alike, one would have only {test.least_expected:.3g} "
                    f"cases. With fewer than {_LEAST_EXPECTED:g}, the p-value can be too small. "
                    "Use fewer groups, or cut-points that make the smallest one larger.",
                    InputWarning,
                )
        return GroupTest(*self._tested)

    @property
    def pvalue(self) -> float:
        """The p-value for the same risk in all groups, over the whole follow-up."""
        return self._test().pvalue

    @property
    def statistic(self) -> float:
        """The test's chi-squared statistic."""
        return self._test().statistic

    @property
    def degrees_of_freedom(self) -> int:
        """The test's degrees of freedom: usually one fewer than the groups."""
        return self._test().degrees_of_freedom

    def _cohorts(self) -> list[Cohort]:
        return [rows_of_group(self._followed, self._group == k) for k in range(len(self.curves))]

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with a row for each group and horizon.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``.
        asymptotic : bool, default=False
            Whether to give estimate ± z SE instead, as R's ``conf.type="plain"`` does.

        Returns
        -------
        DataFrame
            ``group``, ``time``, ``n_subjects``, ``n_events`` (the cases by that time),
            ``n_at_risk`` (those followed up to it), and the risk's ``estimate``,
            ``standard_error``, ``low`` and ``high``. Counts are of rows, not of their weights.
        """
        frames = []
        for (name, curve), cohort in zip(self.curves.items(), self._cohorts(), strict=True):
            times, case_times = curve.times, cohort.time[cohort.event == self._cause]
            counts = {
                "group": name,
                "time": times,
                "n_subjects": len(cohort),
                "n_events": case_times.searchsorted(times, "right"),
                "n_at_risk": _n_at_risk(cohort, times),
            }
            risks = curve.to_frame(confidence_level, asymptotic=asymptotic).drop(columns="time")
            frames.append(pd.concat([pd.DataFrame(counts), risks], axis=1))
        return pd.concat(frames, ignore_index=True)

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> Self:
        """Return a copy whose limits come from resampled subjects, with the same cut-points.

        Parameters
        ----------
        n_resamples, random_state, n_jobs, progress : optional
            As in :meth:`Estimate.bootstrap`.
        """
        seed, result = draw_seed(random_state), object.__new__(type(self))
        vars(result).update(vars(self))
        result.curves = {
            name: curve.bootstrap(n_resamples, random_state=seed, n_jobs=n_jobs, progress=progress)
            for name, curve in self.curves.items()
        }
        return result

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        labels: Sequence[str] | None = None,
        survival: bool = False,
        ticks: Numbers | None = None,
        interval: bool = True,
        confidence_level: float = 0.95,
        asymptotic: bool = False,
        **line_options: Any,
    ) -> "Axes":
        """Draw each group's risk over time, with the test and the numbers at risk.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The numbers at risk go below the axes, so
            make your own figure with ``layout="constrained"``.
        labels : sequence of str, optional
            The groups' names, from the lowest scores up, shown as plain text.
        survival : bool, default=False
            Whether to draw one minus the risk, the Kaplan-Meier curve. Not with competing risks.
        ticks : array-like, optional
            The times at which to give the numbers at risk. The curves then end at the last. By
            default they are round times across the whole follow-up.
        interval : bool, default=True
            Whether to mark the limits at the horizons with bars.
        confidence_level : float, default=0.95
            The level of the limits.
        asymptotic : bool, default=False
            Whether to use large-sample limits instead.
        **line_options
            Passed to :meth:`matplotlib.axes.Axes.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_flag("survival", survival)
        if survival and self._has_competing_risks:
            raise ValueError(
                "With competing risks, one minus a cause's risk is no chance of survival, since it "
                "includes those who failed from another cause. Leave survival=False."
            )
        names = self._read_labels(labels)
        ticks, end = self._read_ticks(ticks)
        curves = []
        for name, curve, cohort in zip(names, self.curves.values(), self._cohorts(), strict=True):
            times, risks = self._steps(cohort, end)
            bars = np.empty((0, 3))
            if interval:
                limits = curve.confidence_interval(confidence_level, asymptotic=asymptotic)
                bars = np.column_stack([curve.times, *limits])[curve.times <= end]
            if survival:
                risks, bars[:, 1:] = 1 - risks, 1 - bars[:, :0:-1]
            curves.append(GroupCurve(name, times, risks, bars, _n_at_risk(cohort, ticks)))
        return draw_risk_groups(
            ax,
            curves,
            ticks,
            (self._start, end),
            name="Survival" if survival else f"Cumulative incidence{self._of_cause}",
            test=self._test_in_words(),
            is_survival=survival,
            line_options=full_names(line_options),
        )

    def _read_labels(self, labels: Sequence[str] | None) -> list[str]:
        if labels is None:
            return list(self.curves)
        if isinstance(labels, str) or len(labels) != len(self.curves):
            raise ValueError(
                f"labels must have one name for each of the groups {listed(self.curves)}; got "
                f"{labels!r}."
            )
        return [str(label) for label in labels]

    def _read_ticks(self, ticks: Numbers | None) -> tuple[Floats, float]:
        """Return the times of the numbers at risk, and the time at which the curves end."""
        if ticks is None:
            end = float(self._followed.time[-1])
            return self._start + round_times(end - self._start), end
        times = np.unique(read_times(ticks, "ticks"))
        if times[0] < self._start or times[-1] == self._start:
            raise ValueError(
                f"The curves start at time {self._start:g}, so ticks must run from there to a "
                f"later time; got {listed(times)}."
            )
        return times, float(times[-1])

    def _steps(self, cohort: Cohort, end: float) -> tuple[Floats, Floats]:
        """Return a group's curve, up to `end` or to the end of its follow-up."""
        end, times = min(end, cohort.time[-1]), cohort.case_times(self._cause)
        times = times[times <= end]
        times = np.r_[times[:: len(times) // _MOST_STEPS + 1], end]
        risks = Incidence(cohort, self._cause, times).value(cohort.weight)
        return np.r_[self._start, times], np.r_[0, risks]

    def _test_in_words(self) -> str:
        if np.isnan(pvalue := self.pvalue):
            return ""
        digits = 3 if pvalue < 0.1 else 2
        return f"{self.test}, p {'< 0.001' if pvalue < 0.001 else f'= {pvalue:.{digits}f}'}"

    def __repr__(self) -> str:
        test = self._test_in_words()
        return f"RiskGroups({listed(self.curves)}{'; ' if test else ''}{test})"


def _n_at_risk(cohort: Cohort, times: Floats) -> Ints:
    return len(cohort) - cohort.time.searchsorted(times, "left")
