"""The ROC curve at one horizon."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._methods.combinations import Assembled, Part
from .._methods.statistic import AUCMethod, SensitivityAlongROC
from .._plotting.curves import draw_roc
from .bootstrap import Resampling
from .measure import ACCURACY
from .result import Result
from .sample import Sample
from .uncertainty import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Limits are resampled at no more than this many false positive rates, and joined by lines.
_MOST_RATES = 1001


class ROCCurve(Result[Floats]):
    """Sensitivity against the false positive rate at one horizon.

    ``estimate`` is ``tpr``. After :meth:`bootstrap`, the interval holds pointwise limits on the
    sensitivity at each ``fpr``, widened where needed to take in the curve's vertical steps.

    Attributes
    ----------
    fpr, tpr, thresholds : ndarray
        As from :func:`sklearn.metrics.roc_curve` with ``drop_intermediate=False``: the rates of
        ``score >= threshold`` for falling thresholds, the first of which is infinite. A weighted
        mean rank pools several risk sets; its thresholds give each ``fpr`` at the horizon itself.
        With ``strata=`` each stratum has its own thresholds, so the finite ones are NaN.
    time, auc : float
        The horizon, and the area under the curve.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> roc = cumulative_dynamic_auc(y, X["pnodes"], times=1825).roc_curve(1825)
    >>> round(roc.auc, 3), roc.optimal_threshold()
    (0.654, 3.5)
    """

    __module__ = "sksurv_tdroc"
    _statistic: Assembled[SensitivityAlongROC]

    def __init__(
        self,
        part: Part[AUCMethod],
        position: int,
        sample: Sample,
        time: float,
        auc: float,
        resampling: Resampling | None,
    ) -> None:
        horizon = int(np.flatnonzero(part.positions == position)[0])
        points = part.statistic.roc(part.weights(sample.weight), horizon)
        self.fpr, self.tpr, self.thresholds = points
        self.time, self.auc = time, auc
        rates = np.unique(self.fpr.clip(0, 1))
        self._rates = rates if len(rates) <= _MOST_RATES else np.linspace(0, 1, _MOST_RATES)
        sensitivity = SensitivityAlongROC(part.statistic, horizon, self._rates)
        statistic = Assembled(
            [Part(sensitivity, np.arange(len(self._rates)), part.rows)], len(self._rates)
        )
        values = points.sensitivity_at(self._rates)
        name = f"ROC curve at time {time:g}"
        super().__init__(
            statistic, sample, ACCURACY["sensitivity"], name, values=values, resampling=resampling
        )

    @property
    def estimate(self) -> Floats:
        """The sensitivity at each point: ``tpr``."""
        return self.tpr.copy()

    def optimal_threshold(self) -> float:
        """Return the threshold with the largest sensitivity plus specificity (Youden's index).

        It lies midway between two neighbouring scores, so ``>`` and ``>=`` make the same rule. Of
        equally good thresholds it is the highest. The rates are those of
        :meth:`AUCCurve.at_threshold`, and flatter the rule on the rows that chose it: judge it on
        other rows.

        Returns
        -------
        float
        """
        (part,) = self._statistic.parts
        sensitivity = part.statistic
        weight = part.weights(self._sample.weight)
        return sensitivity.method.optimal_threshold(weight, sensitivity.horizon)

    def _as_float_or_array(self, values: Floats | Ints) -> Floats:
        """Interpolate from the rates that are resampled to all the points of the curve."""
        return np.interp(self.fpr, self._rates, values).astype(values.dtype)

    def _as_interval(self, limits: tuple[Floats, Floats]) -> Interval[Floats]:
        """Return limits that are widened to contain the curve's vertical steps."""
        low, high = super()._as_interval(limits)
        low = np.where(self.fpr == 1, 1, low)  # where everyone is positive, so is every case
        return Interval(np.minimum(low, self.tpr), np.maximum(high, self.tpr))

    def _leading_columns(self) -> dict[str, Any]:
        return {"time": np.full(len(self.fpr), self.time)}

    def _added_columns(self) -> dict[str, Any]:
        return {"fpr": self.fpr, "tpr": self.tpr, "threshold": self.thresholds}

    def _summary(self) -> str:
        return f"{len(self.fpr)} points, AUC {self.auc:.4f}"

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
        """Draw the curve and the chance diagonal.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        label : str, optional
            The entry in the legend, shown as plain text; the horizon by default. The AUC is
            added, unless the label mentions it.
        interval : bool, default=True
            Whether to shade the pointwise limits, after :meth:`bootstrap`.
        confidence_level : float, default=0.95
            The level of the limits.
        asymptotic : bool, default=False
            Whether to use the large-sample limits of the R packages instead.
        **line_options
            Passed to :meth:`matplotlib.axes.Axes.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        shade = interval and self.has_uncertainty
        limits = (
            self.confidence_interval(confidence_level, asymptotic=asymptotic) if shade else None
        )
        name = f"Time {self.time:g}" if label is None else label
        label = name if "AUC" in str(name) else f"{name}, AUC {self.auc:.3f}"
        return draw_roc(ax, self.fpr, self.tpr, limits, label, line_options)
