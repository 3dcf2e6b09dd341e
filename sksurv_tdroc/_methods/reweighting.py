"""The three methods of Cox reweighting, which differ in how they find the coefficient."""

from abc import abstractmethod

import numpy as np

from .._counting.risk_sets import count_controls
from .._data.arrays import Bools, Floats
from .._data.messages import warn
from .._data.options import read_finite, read_span
from .._data.scores import refuse_infinite
from .._data.warning_classes import DirectionWarning
from .cox import CoxReweighting
from .cox_coefficient import (
    Coefficient,
    FittedCoefficient,
    FixedCoefficient,
    LocalCoefficient,
    Standardised,
    default_span,
    score_equation,
)
from .description import Citation, Options
from .incident import IncidentCases, IncidentRecipe, Smoothing


class _Reweighting(IncidentRecipe):
    citations = (
        Citation(
            "Heagerty and Zheng 2005",
            "Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. "
            "Biometrics 61, 92-105.",
        ),
    )

    @abstractmethod
    def coefficient(
        self, cases: IncidentCases, score: Standardised, smoothing: Smoothing, options: Options
    ) -> Coefficient: ...

    def undefined(self, cases: IncidentCases, times: Floats, options: Options) -> dict[str, Bools]:
        return {"no control is at risk": count_controls(cases.cohort, times) == 0}

    def build(
        self,
        cases: IncidentCases,
        score: Floats,
        times: Floats,
        smoothing: Smoothing,
        options: Options,
    ) -> CoxReweighting:
        refuse_infinite(score, cases.cohort, self.name)
        standard = Standardised(score)
        coefficient = self.coefficient(cases, standard, smoothing, options)
        return CoxReweighting(cases.cohort, cases.cause, score, standard, coefficient, times)


class CoxRecipe(_Reweighting):
    name = "cox"
    options = ("gamma",)
    wording = "Cox reweighting"

    def check(self, options: Options) -> None:
        if options["gamma"] is not None:
            read_finite("gamma", options["gamma"])

    def details(self, options: Options) -> tuple[str, ...]:
        gamma = options["gamma"]
        return () if gamma is None else (f"the coefficient fixed at {float(gamma):g}",)

    def coefficient(
        self, cases: IncidentCases, score: Standardised, smoothing: Smoothing, options: Options
    ) -> Coefficient:
        if options["gamma"] is None:
            return FittedCoefficient(cases.sets, score.score)
        gamma = read_finite("gamma", options["gamma"])
        if np.sign(gamma) * score_equation(cases.sets, score.score, cases.cohort.weight, 0) < -1e-9:
            warn(
                f"In these data the score runs against gamma={gamma:g}. A fixed gamma assumes the "
                "score's effect rather than measuring it, so the result is on the wrong side of "
                "0.5. Pass gamma=None to fit it.",
                DirectionWarning,
            )
        return FixedCoefficient(min(max(2 * gamma * score.half_scale, -1e100), 1e100))


class SchoenfeldRecipe(_Reweighting):
    name = "schoenfeld"
    options = ("span",)
    wording = "Cox reweighting with smoothed Schoenfeld residuals"
    iterate = False

    def check(self, options: Options) -> None:
        if options["span"] is not None:
            read_span(options["span"])

    def smoothing(self, cases: IncidentCases, scores: Floats, options: Options) -> Smoothing:
        span = options["span"]
        return Smoothing(default_span(len(cases.sets)) if span is None else read_span(span))

    def coefficient(
        self, cases: IncidentCases, score: Standardised, smoothing: Smoothing, options: Options
    ) -> Coefficient:
        assert smoothing.span is not None
        return LocalCoefficient(cases.sets, score, smoothing.span, iterate=self.iterate)


class LocalCoxRecipe(SchoenfeldRecipe):
    name = "local_cox"
    wording = "Cox reweighting with a local partial likelihood"
    iterate = True
