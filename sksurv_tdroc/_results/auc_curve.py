"""The AUC along the horizons, and the measures behind it."""

import math
from dataclasses import replace
from typing import Any, cast, overload

import numpy as np

from .._data.arrays import Ints
from .._data.horizons import read_landmark
from .._data.messages import held_back, listed, shown, warn
from .._data.options import check_flag, read_number, read_several, read_top_share
from .._data.typing import (
    Column,
    Landmark,
    Numbers,
)
from .._data.warning_classes import UndefinedEstimateWarning
from .._methods.adjusted_auc import AdjustedAUC, refuse_with_strata
from .._methods.combinations import Assembled
from .._methods.conditional_km import ConditionalKaplanMeier
from .._methods.cumulative import CumulativeMethod
from .._methods.rules import FixedShare, Lift, PositiveShare, TopMeasure
from .._methods.statistic import AUCMethod, SensitivityAtFPR, Statistic
from .curve import Curve
from .measure import ACCURACY, RULE_MEASURES, Measure
from .precision_recall_curve import PrecisionRecallCurve
from .roc_curve import ROCCurve
from .thresholds import ThresholdMeasures, ThresholdTable
from .timeline import Timeline


def rule_in_words(threshold: float | None, top: float | None, inclusive: bool = False) -> str:
    """Name the rule that is given by a threshold, or else by a top share."""
    if top is not None:
        return f"the top {100 * top:g}%"
    return f"score {'>=' if inclusive else '>'} {threshold:g}"


class AUCCurve(Curve):
    """The time-dependent AUC at several horizons.

    Attributes
    ----------
    n_cases, n_controls : ndarray of int
        The rows, not their weights, behind each horizon. For an incident AUC the cases are those
        in the horizon's window, or all of them for ``method="cox"``. With ``strata=`` they are
        those in the strata that have both.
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

    def precision_recall_curve(
        self, time: float, *, landmark: Landmark = None
    ) -> PrecisionRecallCurve:
        """Return the positive predictive value against the sensitivity, at one horizon.

        The predictive value sets cases against all non-cases. With the default method, the area
        under the curve is :func:`average_precision`.

        Parameters
        ----------
        time : float
            One of ``times``.
        landmark : float, optional
            Needed only if that horizon occurs with several landmarks.

        Returns
        -------
        PrecisionRecallCurve
        """
        methods = self._cumulative_methods("precision_recall_curve()", "roc_curve()")
        position = self._find_horizon(read_number("time", time), landmark)
        part = next(part for part in methods.parts if position in part.positions)
        if isinstance(part.statistic, ConditionalKaplanMeier):
            raise ValueError(
                "method='km' gives no precision-recall curve, since its sensitivity can fall as "
                "the threshold is lowered. Use method='ipcw' or 'nne'."
            )
        time = float(self._timeline.times[position])
        return PrecisionRecallCurve(part, position, self._sample, time, self._resampling)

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

    @overload
    def at_threshold(self, c: float, inclusive: bool = False) -> ThresholdMeasures: ...
    @overload
    def at_threshold(self, c: Column, inclusive: bool = False) -> ThresholdTable: ...
    def at_threshold(
        self, c: Numbers, inclusive: bool = False
    ) -> ThresholdMeasures | ThresholdTable:
        """Return the accuracy of calling a score above `c` positive.

        Parameters
        ----------
        c : float or array-like
            The threshold, or several, on the scale of the score.
        inclusive : bool, default=False
            Whether a score equal to `c` is positive too, as for the ``thresholds`` of a ROC curve.

        Returns
        -------
        ThresholdMeasures or ThresholdTable
            The Curves ``sensitivity``, ``specificity``, ``ppv``, ``npv``, ``positive_share`` and
            ``lift``; or, for several thresholds, a sequence of these. Both have ``to_frame()``.
            Predictive values set cases against all non-cases. Incident cases have only the
            first two curves.
        """
        check_flag("inclusive", inclusive)
        if (several := read_several("c", c)) is not None:
            thresholds = [read_number("c", each) for each in several]
            return ThresholdTable([self.at_threshold(each, inclusive) for each in thresholds])
        threshold = read_number("c", c)
        self._refuse_strata("at_threshold()")
        curves = self._measures_of_rule(threshold=threshold, inclusive=inclusive)
        return ThresholdMeasures.of(curves, {"threshold": threshold})

    @overload
    def at_top(self, share: float) -> ThresholdMeasures: ...
    @overload
    def at_top(self, share: Column) -> ThresholdTable: ...
    def at_top(self, share: Numbers) -> ThresholdMeasures | ThresholdTable:
        """Return the accuracy of calling the highest scores positive, such as the top 5%.

        The share is one of all the subjects, including those who are censored later. Those whose
        scores tie at the cut each count in part, so that exactly this share is positive: the
        result is that of choosing among them at random. Errors allow for the cut's uncertainty.

        Parameters
        ----------
        share : float or array-like
            The share of the subjects who are positive, between 0 and 1; or several.

        Returns
        -------
        ThresholdMeasures or ThresholdTable
            As from :meth:`at_threshold`.
        """
        methods = self._cumulative_methods("at_top()", "at_threshold() or sensitivity_at_fpr()")
        if (several := read_several("share", share)) is not None:
            shares = [read_top_share("share", each) for each in several]
            return ThresholdTable([self.at_top(each) for each in shares])
        top = read_top_share("share", share)
        cut_scores = np.full(methods.size, np.nan)
        for part in methods.parts:
            rule = TopMeasure(part.statistic, top, "ppv")
            cut_scores[part.positions] = rule.cut_scores(part.weights(self._sample.weight))
        curves = self._measures_of_rule(top=top)
        return ThresholdMeasures.of(curves, {"top": top, "threshold": cut_scores})

    def _measures_of_rule(self, **rule: Any) -> dict[str, Curve]:
        """Return every measure that these cases allow, by name."""
        curves = {
            name: self.measure_of_rule(name, **rule) for name in ("sensitivity", "specificity")
        }
        if not self._incident:
            for name in ("ppv", "npv", "positive_share"):
                curves[name] = self.measure_of_rule(name, **rule)
            with held_back(UndefinedEstimateWarning):  # it is NaN just where the ppv is
                curves["lift"] = self.measure_of_rule("lift", **rule)
        return curves

    def measure_of_rule(
        self,
        name: str,
        *,
        threshold: float | None = None,
        top: float | None = None,
        inclusive: bool = False,
    ) -> Curve:
        """Return one measure of the rule that is given by a threshold, or else by a top share.

        :meta private:
        """
        cutoff = np.nan if threshold is None else self._cutoff(threshold, inclusive)

        def statistic(method: Any, name: Any = name) -> Statistic:
            if name == "lift":
                return Lift(method, statistic(method, "ppv"))
            if name == "positive_share":
                return PositiveShare(method, cutoff) if top is None else FixedShare(method, top)
            if top is not None:
                return TopMeasure(method, top, name)
            return cast(AUCMethod, method).at_threshold(cutoff, name)

        measure, rule = RULE_MEASURES[name], rule_in_words(threshold, top, inclusive)
        title, derived = f"{measure.title} of {rule}", self._statistic.derive(statistic)
        undefined = np.isnan(values := derived.value(self._sample.weight)) & ~np.isnan(self._values)
        timeline = self._timeline
        if undefined.any():
            cut = rule if threshold is None else f"the threshold {threshold:g}"
            explanation = (
                f"The {name} is NaN at times {listed(self.times[undefined])}: nobody with a known "
                f"outcome is on that side of {cut}."
            )
            warn(explanation, UndefinedEstimateWarning)
            timeline = replace(timeline, advice=f"{explanation} {timeline.advice}".strip())
        return Curve(derived, timeline, measure, title, self._resampling, values)

    def _cutoff(self, threshold: float, inclusive: bool) -> float:
        """Return the number that a score must exceed to be positive."""
        if inclusive and threshold == -np.inf:
            raise ValueError("Every score is at least -inf; pass a higher c, or inclusive=False.")
        equal_scores = self._scores_equal_to(threshold)
        return math.nextafter(min(equal_scores), -math.inf) if inclusive else max(equal_scores)

    def _refuse_strata(self, asked: str) -> None:
        if any(isinstance(part.statistic, AdjustedAUC) for part in self._statistic.parts):
            refuse_with_strata(asked)

    def _cumulative_methods(self, asked: str, instead: str) -> Assembled[CumulativeMethod]:
        """Return the statistic for something that needs cumulative cases, or raise."""
        if self._incident:
            raise ValueError(
                f"{asked} needs the cases by a horizon, and this AUC has those at one moment. Use "
                f"{instead}, or call cumulative_dynamic_auc or competing_risk_auc."
            )
        self._refuse_strata(asked)
        return cast("Assembled[CumulativeMethod]", self._statistic)
