"""The AUC along the horizons, and the measures behind it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Ints
from .._data.horizons import read_landmark
from .._data.messages import listed, shown, warn
from .._data.options import check_flag, read_number
from .._data.typing import (
    Landmark,
)
from .._data.warning_classes import UndefinedEstimateWarning
from .._methods.combinations import Assembled
from .._methods.statistic import AUCMethod, SensitivityAtFPR
from .._methods.statistic import Measure as Accuracy
from .curve import Curve
from .measure import ACCURACY, Measure
from .roc_curve import ROCCurve
from .timeline import Timeline


class ThresholdMeasures(NamedTuple):
    """Curves for the rule that calls high scores positive. Incident cases have no ppv or npv.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> rule = auc.at_threshold(3)  # more than three nodes
    >>> rule.sensitivity.estimate.round(2), rule.specificity.estimate.round(2)
    (array([0.8 , 0.59]), array([0.58, 0.69]))
    """

    sensitivity: Curve
    specificity: Curve
    ppv: Curve | None
    npv: Curve | None


ThresholdMeasures.__module__ = "sksurv_tdroc"


class AUCCurve(Curve):
    """The time-dependent AUC at several horizons.

    Attributes
    ----------
    n_cases, n_controls : ndarray of int
        The rows, not their weights, behind each horizon. For an incident AUC the cases are those
        in the horizon's window, or all of them for ``method="cox"``.
    span, bandwidth : float or None
        The smoothing that was used.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. Biometrics 61,
    92-105.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> auc.estimate.round(3), auc.n_cases
    (array([0.717, 0.654]), array([ 56, 285]))
    >>> round(auc.mean().estimate, 3)
    0.664
    """

    __module__ = "sksurv_tdroc"
    _statistic: Assembled[AUCMethod]

    def __init__(
        self,
        statistic: Assembled[AUCMethod],
        timeline: Timeline,
        measure: Measure,
        name: str,
        *,
        counts: tuple[Ints, Ints],
        incident: bool,
        span: float | None = None,
        bandwidth: float | None = None,
    ) -> None:
        super().__init__(statistic, timeline, measure, name)
        self.n_cases, self.n_controls = counts
        self.span, self.bandwidth, self._incident = span, bandwidth, incident

    def _added_columns(self) -> dict[str, Any]:
        return {"n_cases": self.n_cases, "n_controls": self.n_controls, **super()._added_columns()}

    def roc_curve(self, time: float, *, landmark: Landmark = None) -> ROCCurve:
        """Return the ROC curve at one horizon. The area under it is the AUC there.

        Parameters
        ----------
        time : float
            One of ``times``.
        landmark : float, optional
            Needed only if that horizon occurs with several landmarks.

        Returns
        -------
        ROCCurve
        """
        position = self._find_horizon(read_number("time", time), landmark)
        part = next(part for part in self._statistic.parts if position in part.positions)
        time, auc = float(self._timeline.times[position]), float(self._values[position])
        return ROCCurve(part, position, self._sample, time, auc, self._resampling)

    def _find_horizon(self, time: float, landmark: float | str | None) -> int:
        """Return the position of the one entry with this horizon and landmark, or raise."""
        times, landmarks = self._timeline.times, self._timeline.landmarks
        matches = times == time if time in times else np.isclose(times, time, rtol=1e-9, atol=0)
        if landmark is not None:
            matches &= landmarks is not None and landmarks == read_landmark(landmark)
        if not matches.any():
            qualifier = "" if landmark is None else f" with landmark={shown(landmark)}"
            raise ValueError(
                f"time={time:g}{qualifier} is not one of this curve's horizons, which are "
                f"{listed(times)}. Choose one of these, or add it to times= in the metric."
            )
        values = self._values[matches]
        if np.isnan(values).all():
            raise ValueError(f"There is no ROC curve at time {time:g}. {self._timeline.advice}")
        if len(np.unique(values)) > 1:
            raise ValueError(
                f"time={time:g} occurs with several landmarks or columns of scores. Pass "
                "landmark=, or call the metric with that horizon alone."
            )
        return int(matches.argmax())

    def sensitivity_at_fpr(self, fpr: float) -> Curve:
        """Return the sensitivity at a fixed false positive rate. Its interval needs a bootstrap.

        Parameters
        ----------
        fpr : float
            One minus the specificity, from 0 to 1.

        Returns
        -------
        Curve
        """
        rate = read_number("fpr", fpr)
        if not 0 <= rate <= 1:
            raise ValueError(f"fpr must be from 0 to 1, such as 0.1; got {fpr}.")
        statistic = self._statistic.derive(lambda method: SensitivityAtFPR(method, rate))
        name = f"Sensitivity at false positive rate {rate:g}"
        measure = replace(ACCURACY["sensitivity"], chance=rate)
        return Curve(statistic, self._timeline, measure, name, self._resampling)

    def _scores_equal_to(self, threshold: float) -> list[float]:
        """Return the floats that count as equal to the threshold.

        A score of 0.2 that came in single precision differs slightly from the double 0.2. If the
        scores hold such a value, it must count as neither above nor below the threshold.
        """
        with np.errstate(over="ignore"):
            as_float32 = np.float32(threshold)
        is_among_scores = float(str(as_float32)) == threshold and any(
            part.statistic.has_score(float(as_float32)) for part in self._statistic.parts
        )
        return [threshold, float(as_float32)] if is_among_scores else [threshold]

    def at_threshold(self, c: float, inclusive: bool = False) -> ThresholdMeasures:
        """Return the accuracy of calling a score above `c` positive.

        Parameters
        ----------
        c : float
            The threshold, on the scale of the score.
        inclusive : bool, default=False
            Whether a score equal to `c` is positive too, as for the ``thresholds`` of a ROC curve.

        Returns
        -------
        ThresholdMeasures
            The Curves ``sensitivity``, ``specificity``, ``ppv`` and ``npv``. Predictive values
            set cases against all non-cases, and are None for incident cases.
        """
        threshold = read_number("c", c)
        check_flag("inclusive", inclusive)
        if inclusive and threshold == -np.inf:
            raise ValueError("Every score is at least -inf; pass a higher c, or inclusive=False.")
        # The statistic tests score > threshold. To include the threshold, use the float below it.
        equal_scores = self._scores_equal_to(threshold)
        cutoff = math.nextafter(min(equal_scores), -math.inf) if inclusive else max(equal_scores)

        def curve(measure: Accuracy) -> Curve:
            statistic = self._statistic.derive(lambda auc: auc.at_threshold(cutoff, measure))
            name = f"{ACCURACY[measure].title} of score {'>=' if inclusive else '>'} {threshold:g}"
            result = Curve(statistic, self._timeline, ACCURACY[measure], name, self._resampling)
            if (undefined := np.isnan(result.estimate) & ~np.isnan(self._values)).any():
                warn(
                    f"The {measure} is NaN at times {listed(self.times[undefined])}: nobody with a "
                    f"known outcome is on that side of the threshold {threshold:g}.",
                    UndefinedEstimateWarning,
                )
            return result

        rates = curve("sensitivity"), curve("specificity")
        if self._incident:
            return ThresholdMeasures(*rates, None, None)
        return ThresholdMeasures(*rates, curve("ppv"), curve("npv"))
