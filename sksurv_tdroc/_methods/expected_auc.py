"""The AUC that predicted risks would have in a cohort if they were right."""

from collections.abc import Iterator

import numpy as np

from .._counting.sums import mass_below, ratio
from .._data.arrays import Floats
from .._data.ordering import Ranking
from .members import Members
from .statistic import Gradient, Statistic


class ExpectedAUC(Statistic):
    """Each row is a case with its risk r as weight, and a control with 1 - r.

    This is the model-based concordance of van Klaveren et al. (2016), for one horizon.
    """

    analytic = True

    def __init__(self, risk: Floats) -> None:
        self._ranking = Ranking(risk)

    def _cases_and_controls(self, weight: Floats) -> tuple[Floats, Floats]:
        mass, risk = self._ranking.by_level(weight), self._ranking.values
        return mass * risk, mass * (1 - risk)

    def value(self, weight: Floats) -> Floats:
        cases, controls = self._cases_and_controls(weight)
        return ratio(np.array([cases @ mass_below(controls)]), cases.sum() * controls.sum())

    def members(self, weight: Floats) -> Iterator[Members]:
        yield Members.of_one("subjects", np.arange(len(weight)))

    def gradient(self, weight: Floats) -> Gradient:
        (cases, controls), auc = self._cases_and_controls(weight), self.value(weight)[0]
        risk, n_cases, n_controls = self._ranking.values, cases.sum(), controls.sum()
        as_case = risk * (mass_below(controls) - auc * n_controls)
        as_control = (1 - risk) * (n_cases - mass_below(cases) - auc * n_cases)
        slope = self._ranking.by_row(ratio(as_case + as_control, n_cases * n_controls))
        return lambda coefficients: coefficients[0] * slope
