"""The analyses of a report."""

from contextlib import suppress
from typing import Any, Self

import numpy as np

from ..._data.arrays import Floats
from ..._data.messages import NotEstimableError, held_back
from ..._data.scores import DeferredScores
from ..._data.warning_classes import ModelWarning
from ..._methods.combinations import Assembled
from ..._metrics.brier import brier
from ..._metrics.calibration import calibration
from ..._metrics.expected_auc import expected_auc
from ..._metrics.net_benefit import default_thresholds, net_benefit
from ..._results import measure
from ..._results.auc_curve import AUCCurve
from ..._results.calibration import Calibration
from ..._results.comparison import compare
from ..._results.curve import Curve
from ..._results.result import Estimate, Result
from ..._results.timeline import Timeline
from ..._table.question import Horizon, Output, shared_landmark
from ..._table.views import OVER_ALL
from ..designs.design import Design
from ..predictions import Part, Predictions
from .analysis import Analysis, FigureFrames, ModelResult, Quantity
from .cohorts import tested_cohort
from .rows import ScoredRows

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 201)
# The risks at which a calibration curve's optimism is found: close together near 0 and 1.
_RISKS = 1 / (1 + np.exp(-np.linspace(-10, 10, 201)))


def _mean_and_curve(name: Any, curve: Curve, *, is_named: bool, **flags: bool) -> list[Quantity]:
    timeline = curve.basis.timeline
    assert timeline is not None
    overall = {"landmark": shared_landmark(timeline.landmarks), "until": timeline.times.max()}
    overall["since"] = None if timeline.landmarks is None else timeline.landmarks.min()
    return [
        Quantity(name, _mean_of(curve, timeline), overall, is_named_mean=is_named, **flags),
        Quantity(name, curve, {}, **flags),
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


class MetricAnalysis(Analysis):
    """One of the question's metrics: its one number, and its curve if it has one."""

    kind = "metric"

    def __init__(self, design: Design, name: Any) -> None:
        super().__init__(design)
        self.request, self.metric = name, self.question.metrics[name]
        self.cause = self.metric.cause

    @classmethod
    def all_for(cls, design: Design, predictions: Predictions) -> list[Self]:
        return [cls(design, name) for name in design.study.question.metrics]

    def read(self, predictions: Predictions, model: Any, rows: ScoredRows) -> Any:
        if (of_part := predictions.values(model, self.request, rows.part)) is None:
            return None
        values, read_at = rows.select(of_part), predictions.times[rows.part[0]][self.request]

        def at(times: Floats) -> Floats:
            # A subgroup has only some of the case times at which the models were read.
            is_subset = values.shape[1:] == read_at.shape and len(times) < len(read_at)
            return values[:, read_at.searchsorted(times)] if is_subset else values

        # A metric checks a bare array's columns against its times, and trusts a model's.
        return DeferredScores(at) if predictions.provenance[model].is_model else values

    def run(self, rows: ScoredRows, values: Any) -> ModelResult:
        name, metric = self.request, self.metric
        result = rows.evaluate(name, values)
        if isinstance(result, Curve):
            is_named = metric.has_named_times
            return ModelResult(_mean_and_curve(name, result, is_named=is_named, is_compared=True))
        axis = {"landmark": shared_landmark(metric.landmarks), "until": metric.until}
        return ModelResult([Quantity(name, result, axis, is_compared=True)])


class SkillAnalysis(Analysis):
    """The Brier score of the same risk for all, and the share of it that a model removes."""

    # It is pooled because the mean of the folds' ratios would run low where each has few cases.
    kind, request, is_pooled = "skill", Output.RISKS, True

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        if np.isnan(values[0]).any():  # a single column of risks, which is for the last horizon
            last = self.question.last
            score = rows.compute(brier, values[:, last.position], last)
        else:
            score = rows.compute(brier, values)
        null = rows.once(("null", len(score.times)), score.null)
        quantities = [
            *_mean_and_curve("skill", score.skill(), is_named=True),
            *_mean_and_curve("null_brier", null, is_named=True, is_model_free=True),
        ]
        return ModelResult([q for q in quantities if q.name not in self.question.metrics])


class HorizonAnalysis(Analysis):
    """An analysis at one horizon, by default of the risks."""

    request, is_pooled = Output.RISKS, True
    horizon: Horizon

    def __init__(self, design: Design, horizon: Horizon) -> None:
        super().__init__(design)
        self.horizon = horizon

    @property
    def until(self) -> float:
        return self.horizon.time

    @classmethod
    def all_for(cls, design: Design, predictions: Predictions) -> list[Self]:
        question = design.study.question
        if cls.request not in question.outputs:
            return []
        return [cls(design, horizon) for horizon in question.horizons]

    def read(self, predictions: Predictions, model: Any, rows: ScoredRows) -> Any:
        columns = super().read(predictions, model, rows)
        risks = None if columns is None else columns[:, self.horizon.position]
        return None if risks is None or np.isnan(risks[0]) else risks

    def calibration(self, rows: ScoredRows, risks: Floats) -> Calibration:
        """The table and the figure share one fit."""
        horizon, method = self.horizon, self.question.calibration_method
        return rows.once(
            (horizon, risks.tobytes()),
            lambda: rows.compute(calibration, risks, horizon, method=method),
        )


class ROCAnalysis(HorizonAnalysis):
    """Sensitivity at fixed false positive rates. Pooling would mix the scales of different fits."""

    kind, request, is_figure, is_pooled = "roc", Output.SCORES, True, False

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        auc = rows.evaluate((self.request, self.horizon), values)
        assert isinstance(auc, AUCCurve)
        area, roc = auc.mean(), auc.roc_curve(self.horizon.time)
        tpr = np.r_[0, np.interp(_FALSE_POSITIVE_RATES, np.maximum.accumulate(roc.fpr), roc.tpr)]
        frames = {"roc": {"fpr": np.r_[0, _FALSE_POSITIVE_RATES], "tpr": tpr}}
        return ModelResult([Quantity("auc", area, self.horizon.axis)], frames.copy, tpr)

    def corrected(self, frames: FigureFrames, optimism: Floats) -> FigureFrames:
        # Sorting makes it rise again, and keeps its area.
        tpr = np.sort((frames["roc"]["tpr"] - optimism).clip(0, 1))
        return {"roc": frames["roc"] | {"tpr": tpr}}


class CalibrationAnalysis(HorizonAnalysis):
    kind = "calibration"

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        fit, axis = self.calibration(rows, values), self.horizon.axis
        return ModelResult([Quantity(m, getattr(fit, m), axis) for m in measure.CALIBRATION])


class ExpectedAUCAnalysis(HorizonAnalysis):
    """The AUC that the risks would have if they were right, which depends only on the case mix."""

    kind = "expected_auc"

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        result = rows.compute(expected_auc, values, self.horizon)
        return ModelResult([Quantity("expected_auc", result, self.horizon.axis)])


class CalibrationPlot(HorizonAnalysis):
    kind, is_figure = "calibration_plot", True

    @property
    def parts(self) -> list[Part]:
        return [self.design.pooled_part(self.until)]

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        fit, settings = self.calibration(rows, values), self.design.settings
        level, asymptotic = settings.confidence_level, settings.asymptotic

        def frames() -> FigureFrames:
            curve = fit.curve_at(confidence_level=level, asymptotic=asymptotic)
            groups = fit.groups(confidence_level=level, asymptotic=asymptotic)
            return {
                "calibration_curves": dict(curve),
                "calibration_groups": dict(groups),
                "risk_histograms": dict(fit.histogram()),
            }

        line = np.full(len(_RISKS), np.nan)
        with suppress(NotEstimableError), held_back(ModelWarning):
            line = fit.recalibrate(_RISKS)
        return ModelResult(figure_frames=frames, line=line)

    def corrected(self, frames: FigureFrames, optimism: Floats) -> FigureFrames:
        """The groups are left out, since they would show the apparent agreement."""
        curve = frames["calibration_curves"]
        excess = np.interp(curve["predicted"], _RISKS, optimism)
        moved = {name: (curve[name] - excess).clip(0, 1) for name in ("observed", "low", "high")}
        return {
            "calibration_curves": curve | moved | {"apparent": curve["observed"]},
            "risk_histograms": frames["risk_histograms"],
        }


class DecisionAnalysis(HorizonAnalysis):
    kind = "net_benefit"
    thresholds: Floats | None

    @classmethod
    def all_for(cls, design: Design, predictions: Predictions) -> list[Self]:
        analyses = super().all_for(design, predictions)
        for analysis in analyses:
            analysis.thresholds = analysis.choose_thresholds(predictions)
        return analyses

    def choose_thresholds(self, predictions: Predictions) -> Floats | None:
        """By default, all models get the thresholds of the one whose risks reach highest."""
        if self.question.thresholds is not None:
            return self.question.thresholds
        design, position, candidates = self.design, self.horizon.position, []
        cohort = tested_cohort(design.study, design.rows(design.whole), self.horizon.landmark)
        for model in design.study.models if len(cohort) else ():
            columns = predictions.columns(model, self.request, design.whole)
            if columns is not None and not np.isnan(columns[0, position]):
                candidates.append(default_thresholds(columns[cohort.rows, position], cohort.weight))
        return max(candidates, key=len, default=None)

    def run(self, rows: ScoredRows, values: Floats) -> ModelResult:
        curve = rows.compute(net_benefit, values, self.horizon, thresholds=self.thresholds)
        treat_all = rows.once(("treat_all", self.horizon), curve.treat_all)
        axis = self.horizon.axis | {"threshold": self.thresholds}
        return ModelResult(
            [
                Quantity("net_benefit", curve, axis, is_compared=True),
                Quantity("treat_all", treat_all, axis, is_model_free=True),
                Quantity(OVER_ALL, compare(curve, treat_all), axis),
            ]
        )


ANALYSES: list[type[Analysis]] = [
    MetricAnalysis,
    SkillAnalysis,
    ROCAnalysis,
    CalibrationAnalysis,
    CalibrationPlot,
    DecisionAnalysis,
    ExpectedAUCAnalysis,
]
