"""The precision-recall curve at one horizon."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._methods.combinations import Assembled, Part
from .._methods.cumulative import CumulativeMethod
from .._methods.precision import PrecisionAtRecalls, PrecisionPoints
from .._methods.statistic import RATE_ROUNDING
from .._plotting.curves import draw_precision_recall
from .bootstrap import Resampling
from .measure import ACCURACY
from .result import Result
from .sample import Sample
from .uncertainty import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Limits are resampled at no more than this many recalls.
_MOST_RECALLS = 1000


class PrecisionRecallCurve(Result[Floats]):
    """Precision (the positive predictive value) against recall (the sensitivity) at one horizon.

    ``estimate`` is ``precision``. After :meth:`bootstrap`, the interval holds pointwise limits on
    the precision at each ``recall``, widened where needed to take in the curve's vertical steps.

    Attributes
    ----------
    precision, recall, thresholds : ndarray
        Those of ``score >= threshold``, for falling thresholds. Unlike
        :func:`sklearn.metrics.precision_recall_curve`, it adds no point without a threshold.
    time, average_precision : float
        The horizon, and the area under the curve's steps.
    risk : float
        The risk among all subjects, which is the precision of a useless score.

    References
    ----------
    Yuan Y, Zhou QM, Li B, Cai H, Chow EJ, Armstrong GT (2018). A threshold-free summary index of
    prediction accuracy for censored time to event data. Statistics in Medicine 37, 1671-1681.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> curve = cumulative_dynamic_auc(y, X["pnodes"], times=365).precision_recall_curve(365)
    >>> round(curve.average_precision, 2), round(curve.risk, 2)
    (0.16, 0.08)
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        part: Part[CumulativeMethod],
        position: int,
        sample: Sample,
        time: float,
        resampling: Resampling | None,
    ) -> None:
        horizon = int(np.flatnonzero(part.positions == position)[0])
        at = part.statistic.distributions(part.weights(sample.weight))(horizon)
        points = PrecisionPoints.of(at)
        self.precision, self.recall, self.thresholds = points
        self.time, self.risk = time, float(self.precision[-1])
        self.average_precision = float(np.diff(self.recall, prepend=0) @ self.precision)
        recalls = np.unique(self.recall[self.recall > 0])
        if len(recalls) > _MOST_RECALLS:
            recalls = np.arange(1, _MOST_RECALLS + 1) / _MOST_RECALLS
        self._recalls = recalls
        precision = PrecisionAtRecalls(part.statistic, horizon, recalls)
        super().__init__(
            Assembled([Part(precision, np.arange(len(recalls)), part.rows)], len(recalls)),
            sample,
            ACCURACY["ppv"],
            f"Precision-recall curve at time {time:g}",
            values=points.precision_at(recalls),
            resampling=resampling,
        )

    @property
    def estimate(self) -> Floats:
        """The precision at each point."""
        return self.precision.copy()

    def _as_float_or_array(self, values: Floats | Ints) -> Floats:
        """Give each point of the curve the value at the first resampled recall that reaches it."""
        reached = self._recalls.searchsorted(self.recall - RATE_ROUNDING)
        at_points: Any = values.take(reached, mode="clip")
        return np.asarray(at_points)

    def _as_interval(self, limits: tuple[Floats, Floats]) -> Interval[Floats]:
        """Return limits that are widened to contain the curve's vertical steps."""
        low, high = super()._as_interval(limits)
        return Interval(np.minimum(low, self.precision), np.maximum(high, self.precision))

    def _leading_columns(self) -> dict[str, Any]:
        return {"time": np.full(len(self.recall), self.time)}

    def _added_columns(self) -> dict[str, Any]:
        return {"recall": self.recall, "precision": self.precision, "threshold": self.thresholds}

    def _summary(self) -> str:
        return f"{len(self.recall)} points, average precision {self.average_precision:.4f}"

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        interval: bool = True,
        confidence_level: float = 0.95,
        asymptotic: bool = False,
        **line_options: Any,
    ) -> "Axes":
        """Draw the curve, and a level line at the risk, which a useless score would follow.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. Pass the same one to overlay results.
        label : str, optional
            The entry in the legend, shown as plain text; the horizon by default. The average
            precision is added, as "AP".
        interval : bool, default=True
            Whether to shade the pointwise limits, after :meth:`bootstrap`.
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
        limits = None
        if interval and self.has_uncertainty:
            limits = self.confidence_interval(confidence_level, asymptotic=asymptotic)
        name = f"Time {self.time:g}" if label is None else label
        label = f"{name}, AP {self.average_precision:.3f}"
        return draw_precision_recall(
            ax, self.recall, self.precision, limits, self.risk, label, line_options
        )
