"""Estimates along the horizons."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Bools, Floats
from .._data.horizons import as_passed
from .._data.options import read_confidence_level
from .._data.typing import (
    MeanWeighting,
    Value,
)
from .._methods.statistic import Statistic
from .._plotting.curves import draw_curve
from .bootstrap import Resampling
from .measure import Measure
from .result import Estimate, Result
from .sample import Sample
from .timeline import Timeline
from .uncertainty import Interval, check_joint_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AlongHorizons(Result[Value]):
    """The band and the plot, which curves and their comparisons have in common."""

    @property
    def _vertical_label(self) -> str:
        return self._name

    def _require_horizons(self, method_name: str) -> Floats:
        """Return the horizons. For a single number, raise an error that names the method called."""
        if self._times is None:
            raise ValueError(f"{method_name} needs curves; this compares two single numbers.")
        return self._times

    def confidence_band(
        self, confidence_level: float = 0.95, *, asymptotic: bool = False
    ) -> Interval[Value]:
        """Return limits that hold at all the horizons at once, up to 1,000 of them.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The chance that the band holds the true curve at every horizon.
        asymptotic : bool, default=False
            Whether to use the large-sample limits of the R packages instead.

        Returns
        -------
        Interval
            The named tuple ``(low, high)``. The same call always gives the same band.
        """
        self._require_horizons("confidence_band()")
        level = read_confidence_level(confidence_level)
        check_joint_limit(self._values)  # before the errors, which take a pass per horizon
        return self._as_interval(self.inference(asymptotic).band(level))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        interval: bool = True,
        band: bool = False,
        confidence_level: float = 0.95,
        asymptotic: bool = False,
        **line_options: Any,
    ) -> "Axes":
        """Draw the estimate against time, or a net benefit against the threshold.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. Pass the same one to overlay results.
        label : str, optional
            The entry in the legend, shown as plain text.
        interval : bool, default=True
            Whether to shade the pointwise interval, if the result has one.
        band : bool, default=False
            Whether to shade the simultaneous band instead.
        confidence_level : float, default=0.95
            The level of the interval or band.
        asymptotic : bool, default=False
            Whether to use the large-sample limits of the R packages instead.
        **line_options
            Passed to :meth:`matplotlib.axes.Axes.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        self._require_horizons("plot()")
        limits = None
        if band:
            limits = self.confidence_band(confidence_level, asymptotic=asymptotic)
        elif interval and self.has_uncertainty:
            limits = self.confidence_interval(confidence_level, asymptotic=asymptotic)
        return self._draw(ax, limits, label, line_options)

    def _draw(
        self, ax: "Axes | None", limits: Interval | None, label: str | None, options: dict[str, Any]
    ) -> "Axes":
        times, name = self._require_horizons("plot()"), self._vertical_label
        return draw_curve(
            ax, times, self._values, limits, name, self._measure.chance, label, options
        )


class Curve(AlongHorizons[Floats]):
    """Estimates at several horizons, in the order in which the horizons were given.

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> curve = cumulative_dynamic_auc(y, X["pnodes"], times=[1825, 365])
    >>> curve.times, curve.estimate.round(3)
    (array([1825.,  365.]), array([0.654, 0.717]))
    >>> curve.confidence_interval().low.round(3)
    array([0.596, 0.641])
    """

    __module__ = "sksurv_tdroc"
    _timeline: Timeline

    def __init__(
        self,
        statistic: Statistic,
        timeline: Timeline,
        measure: Measure,
        name: str,
        resampling: Resampling | None = None,
        values: Floats | None = None,
    ) -> None:
        super().__init__(
            statistic,
            Sample((timeline.cohort,)),
            measure,
            name,
            times=timeline.times,
            timeline=timeline,
            values=values,
            resampling=resampling,
        )

    @property
    def times(self) -> Floats:
        """The horizons."""
        return self._timeline.times.copy()

    @property
    def landmark(self) -> NDArray[Any] | None:
        """The landmark of each horizon, a time or "entry"; or None."""
        return None if self._timeline.landmarks is None else as_passed(self._timeline.landmarks)

    def _added_columns(self) -> dict[str, Any]:
        return {} if self.landmark is None else {"landmark": self.landmark}

    def mean(self, weighting: MeanWeighting | None = None) -> Estimate:
        """Return the mean over the defined horizons. Raises ValueError if there is none.

        Parameters
        ----------
        weighting : {"events", "uniform", "time"}, optional
            Weight each horizon by the growth of the cumulative incidence since the one before,
            as scikit-survival's mean AUC does; all alike; or by the trapezoid rule. The default
            is "time" for a Brier score, its null and its skill, and "events" otherwise.

        Returns
        -------
        Estimate
        """
        return self.mean_among(~np.isnan(self._values), weighting)

    def mean_among(self, among: Bools, weighting: str | None) -> Estimate:
        """Return the mean over the horizons that `among` marks.

        :meta private:
        """
        weighting = self._measure.weighting if weighting is None else weighting
        mean = self._timeline.mean(self._statistic, among, weighting)
        return Estimate(
            mean,
            self._sample,
            self._measure,
            f"Mean {self._name}",
            timeline=self._timeline,
            values=mean.of_values(self._values, self._sample.weight),
            resampling=self._resampling,
        )
