"""The measures of a report."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from ..._data.arrays import Floats
from ..._data.messages import NotEstimableError, held_back
from ..._data.scores import DeferredScores
from ..._data.warning_classes import ModelWarning
from ..._methods.combinations import Assembled
from ..._metrics.calibration import CALIBRATION, calibration
from ..._metrics.net_benefit import NET_BENEFIT, default_thresholds, net_benefit
from ..._models.fitting import is_model
from ..._results import measure
from ..._results.calibration import Calibration
from ..._results.comparison import compare
from ..._results.curve import Curve
from ..._results.result import Estimate, Result
from ..._results.timeline import Timeline
from ..._table.views import OVER_ALL
from ..designs.design import Design, Part
from ..predictions import Predictions
from ..question import Horizon, Output, landmarks_of, last_time_of, one_landmark
from .analysis import Assessed, Assessment, Figures, Series, Tested
from .cohorts import tested_cohort

_RATES = np.linspace(0, 1, 201)
# The risks at which a calibration curve's optimism is found: close together near 0 and 1.
_RISKS = 1 / (1 + np.exp(-np.linspace(-10, 10, 201)))


def _curve_series(name: Any, curve: Curve, *, is_named: bool, **flags: bool) -> list[Series]:
    """Return the rows of a curve's mean, and then its own."""
    timeline = curve.basis.timeline
    assert timeline is not None
    whole = {"landmark": one_landmark(timeline.landmarks), "until": timeline.times.max()}
    return [
        Series(name, _mean_of(curve, timeline), whole, is_named_mean=is_named, **flags),
        Series(name, curve, {"time": timeline.times, "landmark": timeline.landmarks}, **flags),
    ]


def _mean_of(curve: Curve, timeline: Timeline) -> Result:
    """Raise NotEstimableError if no horizon is defined, unless the curve is that of the skill.

    Rows without a case have no skill, and yet they count towards the skill of several sites.
    """
    basis = curve.basis
    is_undefined = np.isnan(basis.values).all()
    if is_undefined and basis.measure != measure.SKILL:
        return curve.mean()
    if len(timeline.times) == 1:
        return curve  # the mean of one horizon needs no errors of its own
    if is_undefined:
        nothing: Assembled[Any] = Assembled([], 1)
        return Estimate(nothing, basis.sample, basis.measure, basis.name, timeline=timeline)
    return curve.mean()


class Scored(Assessment):
    """One of the question's metrics: its number, and its curve if it has one."""

    kind = "metric"

    def __init__(self, design: Design, metric: Any) -> None:
        super().__init__(design)
        self.reader, self.scorer = metric, self.question.metrics[metric]
        self.cause = getattr(self.scorer, "cause", None)

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        design = predictions.design
        return [cls(design, metric) for metric in design.study.question.metrics]

    def output(self, predictions: Predictions, model: Any, tested: Tested) -> Any:
        if (found := predictions.values(model, self.reader, tested.part)) is None:
            return None
        values, asked = found[tested.kept], predictions.times[tested.part[0]][self.reader]

        def at(times: Floats) -> Any:
            is_subset = values.shape[1:] == asked.shape and len(times) < len(asked)
            return values[:, asked.searchsorted(times)] if is_subset else values  # a subgroup's

        # A model's output is the answer to the metric's own question, and is presented as that.
        return DeferredScores(at) if is_model(self.design.study.models[model]) else values

    def assess(self, tested: Tested, output: Any) -> Assessed:
        scorer, name = self.scorer, self.reader
        result = scorer.evaluate_scores(output, tested.X, tested.target, tested.weight)
        result = tested.with_errors(result)
        if isinstance(result, Curve):
            is_named = self.question.labels[name].is_named
            return Assessed(_curve_series(name, result, is_named=is_named, is_compared=True))
        axis = {"landmark": one_landmark(landmarks_of(scorer)), "until": last_time_of(scorer)}
        return Assessed([Series(name, result, axis, is_compared=True)])


class Skill(Assessment):
    """What a Brier score is held against: that of the same risk for all, and the gain on it."""

    # The mean of the folds' ratios would run low where each has few cases.
    kind, reader, is_pooled = "skill", Output.RISKS, True

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        scorer = self.question.readers[self.reader]
        if np.isnan(output[0]).any():  # a single column of risks, which is for the last horizon
            last = self.question.last
            scorer = scorer.changed(times=last.time, landmark=last.landmark_option)
            output = output[:, last.place]
        brier = scorer.evaluate_scores(output, tested.X, tested.target, tested.weight)
        brier = tested.with_errors(brier)
        null = tested.once(("null", len(brier.times)), brier.null)
        series = [
            *_curve_series("skill", brier.skill(), is_named=True),
            *_curve_series("null_brier", null, is_named=True, is_model_free=True),
        ]
        return Assessed([own for own in series if own.measure not in self.question.metrics])

    def describe(self) -> Iterator[str]:
        pooled = " Both come from the pooled out-of-fold risks." * (len(self.parts[0]) > 1)
        yield (
            "The null Brier score is that of giving everyone the observed risk, and the skill is "
            f"the share of it that a model removes.{pooled}"
        )


class ROC(Assessment):
    """Sensitivity at fixed false positive rates. Pooling would mix the scales of different fits."""

    kind, reader, is_figure = "roc", Output.SCORES, True

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        last, scorer = self.question.last, self.question.readers[self.reader]
        start = {} if last.landmark is None else {"landmark": last.landmark_option}
        scorer = scorer.changed(times=last.time, **start)
        auc = scorer.evaluate_scores(output[:, last.place], tested.X, tested.target, tested.weight)
        area, roc = tested.with_errors(auc.mean()), auc.roc_curve(last.time)
        tpr = np.r_[0, np.interp(_RATES, np.maximum.accumulate(roc.fpr), roc.tpr)]
        figures = {"roc": {"fpr": np.r_[0, _RATES], "tpr": tpr}}
        return Assessed([Series("auc", area, last.axis)], figures.copy, tpr)

    def corrected(self, figures: Figures, optimism: Floats) -> Figures:
        # Sorting makes it rise again, and keeps its area.
        tpr = np.sort((figures["roc"]["tpr"] - optimism).clip(0, 1))
        return {"roc": figures["roc"] | {"tpr": tpr}}

    def describe(self) -> Iterator[str]:
        question, design = self.question, self.design
        at = question.write(question.last)
        if not hasattr(question.readers[self.reader], "landmark"):
            yield (
                f"ROC curves at {at} are incident ones: the cases fail at that time, and the "
                "controls are still at risk."
            )
        if len(design.splits) > 1:
            yield (
                f"ROC curves at {at} are the {design.part_word}s' mean sensitivity at each false "
                "positive rate."
            )


class AtHorizon(Assessment):
    """A measure of the risks by one horizon."""

    reader, is_pooled = Output.RISKS, True

    def __init__(self, design: Design, horizon: Horizon) -> None:
        super().__init__(design)
        self.horizon = horizon

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        design, question = predictions.design, predictions.design.study.question
        if cls.reader not in question.readers:
            return []
        return [cls(design, at) for at in ([question.last] if cls.is_figure else question.horizons)]

    def output(self, predictions: Predictions, model: Any, tested: Tested) -> Any:
        columns = super().output(predictions, model, tested)
        risks = None if columns is None else columns[:, self.horizon.place]
        return None if risks is None or np.isnan(risks[0]) else risks

    def calibration(self, tested: Tested, risks: Floats) -> Calibration:
        def fit() -> Calibration:
            method, options = self.question.calibration_method, tested.options(self.horizon)
            found = calibration(tested.target, risks, self.horizon.time, method=method, **options)
            return tested.resampled(found) if tested.lacks_errors(found.slope) else found

        return tested.once((self.horizon, risks.tobytes()), fit)


class Calibrated(AtHorizon):
    kind = "calibration"
    citations = tuple(c for m in (*CALIBRATION.methods, *NET_BENEFIT.methods) for c in m.citations)

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        fit, axis = self.calibration(tested, output), self.horizon.axis
        return Assessed([Series(name, getattr(fit, name), axis) for name in measure.CALIBRATION])

    def describe(self) -> Iterator[str]:
        question, horizons = self.question, self.question.horizons
        at = "each horizon"
        if len(horizons) == 1:
            at = question.write(horizons[0])
        at += ", on the pooled out-of-fold risks" * (len(self.parts[0]) > 1)
        observed = "Kaplan-Meier risks" if question.cause is None else "Aalen-Johansen risks"
        if question.censoring is not None:
            observed = "the share of cases under the censoring weights"
        options = {"method": question.calibration_method, "censoring": question.censoring}
        fitted, of_intercept = (
            CALIBRATION.method(own).describe(own).text
            for own in (options, options | {"method": "pseudo"})
        )
        if fitted == of_intercept:
            line = f"intercept and slope come from {fitted}"
        else:
            line = f"slope comes from {fitted}, and the intercept from {of_intercept}"
        yield (
            f"Calibration and net benefit were assessed at {at}, against {observed}. The "
            f"calibration {line}. The calibration curve (a restricted cubic spline with three "
            f"knots) comes from {CALIBRATION.method(options).describe_curve(options)}. The net "
            "benefit comes from "
            f"{NET_BENEFIT.methods[0].describe(options).text}."
        )
        if len(self.parts) == 1:
            yield "The limits of ICI, E50 and E90 come from curves drawn around the fitted one."


class CalibrationPlot(AtHorizon):
    kind, is_figure = "calibration_plot", True

    @property
    def parts(self) -> list[Part]:
        return [self.design.whole]

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        fit, settings = self.calibration(tested, output), self.design.settings
        level: Any = {"confidence_level": settings.confidence_level}
        level["asymptotic"] = settings.asymptotic

        def draw() -> Figures:
            return {
                "calibration_curves": dict(fit.curve_at(**level)),
                "calibration_groups": dict(fit.groups(**level)),
                "risk_histograms": dict(fit.histogram()),
            }

        line = np.full(len(_RISKS), np.nan)
        with suppress(NotEstimableError), held_back(ModelWarning):
            line = fit.recalibrate(_RISKS)
        return Assessed(draw=draw, line=line)

    def corrected(self, figures: Figures, optimism: Floats) -> Figures:
        """The groups are left out, since they would show the apparent agreement."""
        curve = figures["calibration_curves"]
        lost = np.interp(curve["predicted"], _RISKS, optimism)
        moved = {name: (curve[name] - lost).clip(0, 1) for name in ("observed", "low", "high")}
        return {
            "calibration_curves": curve | moved | {"apparent": curve["observed"]},
            "risk_histograms": figures["risk_histograms"],
        }


class NetBenefit(AtHorizon):
    kind = "net_benefit"

    def __init__(self, design: Design, horizon: Horizon, thresholds: Any = None) -> None:
        super().__init__(design, horizon)
        self.thresholds = thresholds

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        return [
            cls(own.design, own.horizon, own.choose_thresholds(predictions))
            for own in super().all_for(predictions)
        ]

    def choose_thresholds(self, predictions: Predictions) -> Floats | None:
        """By default, all models get those of the one whose risks reach highest."""
        if self.question.thresholds is not None:
            return self.question.thresholds
        design, each = self.design, []
        cohort = tested_cohort(design.study, design.rows(design.whole), self.horizon.landmark)
        for model in design.study.models if len(cohort) else ():
            columns = predictions.columns(model, self.reader, design.whole)
            if columns is not None and not np.isnan(columns[0, place := self.horizon.place]):
                each.append(default_thresholds(columns[cohort.rows, place], cohort.weight))
        return max(each, key=len, default=None)

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        horizon, options = self.horizon, tested.options(self.horizon)
        curve = net_benefit(tested.target, output, horizon.time, self.thresholds, **options)
        curve, axis = tested.with_errors(curve), horizon.axis | {"threshold": self.thresholds}
        everyone = tested.once(("treat_all", horizon), curve.treat_all)
        return Assessed(
            [
                Series("net_benefit", curve, axis, is_compared=True),
                Series("treat_all", everyone, axis, is_model_free=True),
                Series(OVER_ALL, compare(curve, everyone), axis),
            ]
        )


ASSESSMENTS: list[type[Assessment]] = [Scored, Skill, ROC, Calibrated, CalibrationPlot, NetBenefit]
