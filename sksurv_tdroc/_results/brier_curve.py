"""The Brier score along the horizons, and what it is measured against."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.arrays import Ints
from .._data.messages import listed, warn
from .._data.warning_classes import UndefinedHorizonWarning
from .._methods.brier import BrierScore
from .._methods.combinations import Assembled
from .curve import Curve
from .measure import BRIER, SKILL
from .timeline import Timeline


class BrierCurve(Curve):
    """The Brier score at several horizons; lower is better. ``mean()`` integrates it.

    Attributes
    ----------
    n_cases, n_controls : ndarray of int
        The rows, not their weights, known to be cases and non-cases at each horizon.

    References
    ----------
    Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529-2545.

    Examples
    --------
    >>> from sksurv_tdroc import brier, make_target
    >>> y = make_target([1, 2, 3, 4, 6, 7], [1, 0, 1, 1, 0, 1])
    >>> score = brier(y, [0.9, 0.5, 0.6, 0.7, 0.2, 0.4], times=5)
    >>> score.estimate.round(3), score.null().estimate.round(3)
    (array([0.095]), array([0.243]))
    """

    __module__ = "sksurv_tdroc"
    _statistic: Assembled[BrierScore]

    def __init__(
        self,
        statistic: Assembled[BrierScore],
        timeline: Timeline,
        name: str,
        counts: tuple[Ints, Ints],
    ) -> None:
        super().__init__(statistic, timeline, BRIER, name)
        self.n_cases, self.n_controls = counts

    def _added_columns(self) -> dict[str, Any]:
        return {"n_cases": self.n_cases, "n_controls": self.n_controls, **super()._added_columns()}

    def null(self) -> Curve:
        """Return the Brier score of giving everyone the Kaplan-Meier or Aalen-Johansen risk.

        Returns
        -------
        Curve
        """
        statistic = self._statistic.derive(BrierScore.null)
        return Curve(statistic, self._timeline, BRIER, f"Null {self._name}", self._resampling)

    def skill(self) -> Curve:
        """Return 1 - Brier / null, also called the scaled Brier score or IPA.

        Returns
        -------
        Curve
            1 is perfect, 0 is no better than the same risk for all, and below 0 is worse.
        """
        timeline = self._timeline
        undefined = (np.minimum(self.n_cases, self.n_controls) == 0) & ~np.isnan(self._values)
        if undefined.any():
            reason = (
                f"The skill is undefined at times {listed(self.times[undefined])}, where there is "
                "no case yet, or no control left."
            )
            warn(f"{reason} Means and scorers use the defined horizons.", UndefinedHorizonWarning)
            timeline = replace(timeline, advice=f"{reason} {timeline.advice}".strip())
        statistic = self._statistic.derive(BrierScore.skill)
        # Without a case or a control the null score should be 0, and the skill undefined. Weights
        # from censoring= can leave it slightly above 0, so these horizons are set to NaN here.
        values = np.where(undefined, np.nan, statistic.value(self._sample.weight))
        return Curve(statistic, timeline, SKILL, f"Scaled {self._name}", self._resampling, values)
