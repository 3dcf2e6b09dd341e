"""The options of Cox reweighting, which the incident AUC and the concordance share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._counting.risk_sets import RiskSets
from .._data.arrays import Floats
from .._data.cohort import Cohort
from .._data.messages import warn
from .._data.scores import refuse_infinite
from .._methods.cox import CoxReweighting
from .._methods.cox_coefficient import (
    Coefficient,
    FittedCoefficient,
    FixedCoefficient,
    LocalCoefficient,
    Standardised,
    default_span,
    score_equation,
)


@dataclass(frozen=True)
class Reweighting:
    """`sets` are the risk sets at the case times that have a control."""

    cohort: Cohort
    cause: int
    sets: RiskSets
    method: str
    given_span: Any
    gamma: Any

    @property
    def span(self) -> float | None:
        if self.method == "cox":
            return None
        given = self.given_span
        return default_span(len(self.sets)) if given is None else float(given)

    def auc(self, score: Floats, times: Floats) -> CoxReweighting:
        refuse_infinite(score, self.cohort, self.method)
        standard = Standardised(score)
        coefficient = self._coefficient(standard)
        return CoxReweighting(self.cohort, self.cause, score, standard, coefficient, times)

    def _coefficient(self, standard: Standardised) -> Coefficient:
        if self.span is not None:
            iterate = self.method == "local_cox"
            return LocalCoefficient(self.sets, standard, self.span, iterate=iterate)
        if self.gamma is None:
            return FittedCoefficient(self.sets, standard.score)
        gamma = float(self.gamma)
        if (
            np.sign(gamma) * score_equation(self.sets, standard.score, self.cohort.weight, 0)
            < -1e-9
        ):
            warn(
                f"In these data the score runs against gamma={gamma:g}. A fixed gamma assumes the "
                "score's effect rather than measuring it, so the result is on the wrong side of "
                "0.5. Pass gamma=None to fit it."
            )
        return FixedCoefficient(min(max(2 * gamma * standard.half_scale, -1e100), 1e100))
