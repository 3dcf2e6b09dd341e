"""The measures of a report."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from .._data.arrays import Floats
from .._data.messages import held_back
from .._data.scores import DeferredScores
from .._data.warning_classes import UndefinedResampleWarning
from .._metrics.calibration import CALIBRATION, calibration
from .._metrics.net_benefit import NET_BENEFIT, default_thresholds, net_benefit
from .._models.fitting import is_model
from .._report import words
from .._results import measure
from .._results.curve import Curve
from .assessment import Assessed, Assessment, Series, Tested
from .designs.design import Design, Part
from .predictions import Predictions
from .question import Output

#: Beyond this many tested rows, the errors that need the bootstrap are left out.
MOST_RESAMPLED_ROWS = 10_000
_RATES = np.linspace(0, 1, 201)


class Scored(Assessment):
    """One of the question's metrics: its number, and its curve if it has one."""

    kind = "metric"

    def __init__(self, design: Design, metric: Any) -> None:
        super().__init__(design)
        self.reader, self.scorer = metric, self.question.metrics[metric]

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        design = predictions.design
        return [cls(design, metric) for metric in design.study.question.metrics]

    def output(self, predictions: Predictions, model: Any, part: Part, kept: Any) -> Any:
        if (found := predictions.values(model, self.reader, part)) is None:
            return None
        values, asked = found[kept], predictions.times[part[0]][self.reader]

        def at(times: Floats) -> Any:
            is_subset = values.shape[1:] == asked.shape and len(times) < len(asked)
            return values[:, asked.searchsorted(times)] if is_subset else values  # a subgroup's

        # A model's output is the answer to the metric's own question, and is presented as that.
        return DeferredScores(at) if is_model(self.design.study.models[model]) else values

    def assess(self, tested: Tested, output: Any) -> Assessed:
        result = self.scorer.evaluate_scores(output, tested.X, tested.target, tested.weight)
        result = tested.with_errors(result)
        if not isinstance(result, Curve):
            return Assessed([Series(self.reader, result, {}, True)])
        axis = {"time": result.times, "landmark": result.landmark}
        mean = Series(self.reader, result.mean(), {}, True)
        return Assessed([mean, Series(self.reader, result, axis, True)])


class ROC(Assessment):
    """Sensitivity at fixed false positive rates. Pooling would mix the scales of different fits."""

    kind, reader = "roc", Output.SCORES

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        time, scores = self.question.last_time, output[:, self.question.last_place]
        scorer = self.question.readers[self.reader].changed(times=np.array([time]))
        auc = scorer.evaluate_scores(scores, tested.X, tested.target, tested.weight)
        area, roc = auc.mean().estimate, auc.roc_curve(time)
        tpr = np.r_[0, np.interp(_RATES, np.maximum.accumulate(roc.fpr), roc.tpr)]
        columns = {"fpr": np.r_[0, _RATES], "tpr": tpr, "auc": np.full(len(tpr), area)}
        return Assessed(figures={"roc": columns})

    def describe(self) -> Iterator[str]:
        if len(self.design.splits) > 1:
            at = words.moment(self.question.last_time, self.question.unit)
            yield f"ROC curves at {at} are the folds' mean sensitivity at each false positive rate."


class Calibrated(Assessment):
    kind, reader, is_pooled = "calibration", Output.RISKS, True
    citations = (*CALIBRATION.methods[0].citations, *NET_BENEFIT.methods[0].citations)

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        question, settings = self.question, self.design.settings
        time, risks = question.last_time, output[:, question.last_place]
        fit = calibration(
            tested.target, risks, time, cause=question.cause, sample_weight=tested.weight
        )
        results = [getattr(fit, name) for name in measure.CALIBRATION]
        if len(risks) <= MOST_RESAMPLED_ROWS:
            with held_back(UndefinedResampleWarning):
                again = fit.bootstrap(
                    settings.n_resamples, random_state=tested.seed, progress=False
                )
            results[3:] = again.ici, again.e50, again.e90
        level: Any = {
            "confidence_level": settings.confidence_level,
            "asymptotic": settings.asymptotic,
        }
        return Assessed(
            [Series(own.basis.measure.name, own, {"time": time}) for own in results],
            {
                "calibration_curves": fit.curve_at(**level),
                "calibration_groups": fit.groups(**level),
                "risk_histograms": fit.histogram(),
            },
        )

    def describe(self) -> Iterator[str]:
        question, design = self.question, self.design
        at = words.moment(question.last_time, question.unit)
        at += " on the pooled out-of-fold risks, which were taken as fixed" * (
            len(design.splits) > 1
        )
        observed = "Kaplan-Meier" if question.cause is None else "Aalen-Johansen"
        fitted, benefit = (m.methods[0].describe({}).text for m in (CALIBRATION, NET_BENEFIT))
        yield (
            f"Calibration and net benefit were assessed at {at}, against {observed} risks. The "
            "calibration intercept, slope and curve (a restricted cubic spline with three knots) "
            f"come from {fitted}, and the net benefit from {benefit}."
        )
        if len(design.tested_rows) <= MOST_RESAMPLED_ROWS:
            count = design.settings.n_resamples
            yield f"The errors of ICI, E50 and E90 come from {count} resamples."


class NetBenefit(Assessment):
    kind, reader, is_pooled = "net_benefit", Output.RISKS, True

    def __init__(self, design: Design, thresholds: Floats) -> None:
        super().__init__(design)
        self.thresholds = thresholds

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        """All models get the thresholds of the one whose risks reach highest."""
        design, (part,) = predictions.design, predictions.design.parts(pooled=True)
        study, rows = design.study, design.rows(part)
        weight = np.ones(len(rows)) if study.weight is None else study.weight[rows]
        found = (predictions.columns(model, cls.reader, part) for model in study.models)
        each = [
            default_thresholds(risks[weight > 0, study.question.last_place], weight[weight > 0])
            for risks in found
            if risks is not None
        ]
        return [cls(design, max(each, key=len))] if each else []

    def assess(self, tested: Tested, output: Floats) -> Assessed:
        question = self.question
        time, risks = question.last_time, output[:, question.last_place]
        curve = net_benefit(
            tested.target,
            risks,
            time,
            self.thresholds,
            cause=question.cause,
            sample_weight=tested.weight,
        )
        axis = {"time": time, "threshold": self.thresholds}
        return Assessed(
            [Series("net_benefit", curve, axis), Series("treat_all", curve.treat_all(), axis)]
        )


ASSESSMENTS: list[type[Assessment]] = [Scored, ROC, Calibrated, NetBenefit]
