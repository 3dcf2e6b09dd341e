"""The net benefit along the risk thresholds."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._data.arrays import Floats, Ints
from .._methods.combinations import Assembled, Part
from .._methods.net_benefit import NetBenefit
from .._plotting.decision import draw_decision_curve
from .bootstrap import Resampling
from .curve import AlongHorizons
from .measure import net_benefit_up_to
from .sample import Sample
from .timeline import Timeline
from .uncertainty import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DecisionCurve(AlongHorizons[Floats]):
    """The net benefit of treating those above each risk threshold, from :func:`net_benefit`.

    Its entries, and those of its bands, are the thresholds rather than horizons.

    Attributes
    ----------
    time : float
        The horizon.

    References
    ----------
    Vickers AJ, Cronin AM, Elkin EB, Gonen M (2008). Extensions to decision curve analysis, a novel
    method for evaluating diagnostic tests, prediction models and molecular markers. BMC Medical
    Informatics and Decision Making 8, 53.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import net_benefit
    >>> X, y = load_gbsg2()
    >>> risk = 1 - np.exp(-0.25 * np.sqrt(X["pnodes"]))
    >>> curve = net_benefit(y, risk, time=1825, thresholds=[0.3, 0.5])
    >>> curve.estimate.round(3), curve.treat_all().estimate.round(3)
    (array([0.253, 0.105]), array([0.298, 0.017]))
    """

    __module__ = "sksurv_tdroc"
    #: Whether the thresholds are the default ones, which a comparison may extend.
    _is_automatic = False
    _timeline: Timeline

    def __init__(
        self,
        benefit: NetBenefit,
        rows: Ints | None,
        timeline: Timeline,
        name: str,
        resampling: Resampling | None = None,
        *,
        automatic: bool = False,
    ) -> None:
        size = len(benefit.thresholds)
        super().__init__(
            Assembled([Part(benefit, np.arange(size), rows)], size),
            Sample((timeline.cohort,)),
            net_benefit_up_to(float(benefit.odds.max())),
            name,
            times=benefit.thresholds,
            timeline=timeline,
            resampling=resampling,
        )
        self._benefit, self._rows = benefit, rows
        self.time, self._is_automatic = float(timeline.times[0]), automatic

    @property
    def thresholds(self) -> Floats:
        """The risks above which one would treat."""
        return self._benefit.thresholds.copy()

    def _leading_columns(self) -> dict[str, Any]:
        return {"threshold": self.thresholds}

    @cached_property
    def _small_count_error(self) -> Floats:
        """The error that one more case and one more non-case among the treated would add.

        Few subjects are above a high threshold, or are treated by only one of two models. Those few
        can all have the same outcome by chance, and the standard error is then too small.
        """
        error: Floats = np.hypot(1, self._benefit.odds) * self._benefit.one_subject()
        return error

    def _with_rule(self, risk: Floats, thresholds: Floats, name: str) -> "DecisionCurve":
        """Return the decision curve of other risks or thresholds, on the same subjects."""
        return DecisionCurve(
            self._benefit.of_rule(risk, thresholds),
            self._rows,
            self._timeline,
            name,
            self._resampling,
            automatic=self._is_automatic,
        )

    def extended_to(self, other: Self) -> "DecisionCurve":
        """Return this curve at the other's thresholds, if those reach further.

        That applies only if both curves have the default thresholds. Otherwise the curve is
        returned unchanged.

        :meta private:
        """
        if self._is_automatic and other._is_automatic and len(self._values) < len(other._values):
            return self._with_rule(self._benefit.risk, other.thresholds, self._name)
        return self

    def treat_all(self) -> "DecisionCurve":
        """Return the net benefit of treating everyone. That of treating nobody is 0.

        Returns
        -------
        DecisionCurve
        """
        everyone = np.ones(len(self._benefit.risk))
        return self._with_rule(everyone, self.thresholds, f"{self._name}, treating all")

    def _draw(
        self, ax: "Axes | None", limits: Interval | None, label: str | None, options: dict[str, Any]
    ) -> "Axes":
        everyone = self.treat_all().estimate
        return draw_decision_curve(
            ax, self.thresholds, self._values, limits, everyone, self._name, label, options
        )
