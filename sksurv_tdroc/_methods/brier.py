"""The Brier score under censoring (Graf et al. 1999), its null model, and the skill."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats
from .censoring import Censoring, InverseWeights, describe_censoring
from .cumulative import CumulativeGroups
from .description import Citation, Method, Options
from .mean import Incidence
from .members import Members
from .statistic import Gradient, Statistic


class BrierRecipe(Method):
    name = "ipcw"
    options = ("censoring", "X")
    wording = "inverse probability of censoring weighting"
    citations = (
        Citation(
            "Graf et al. 1999",
            "Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and comparison of "
            "prognostic classification schemes for survival data. Statistics in Medicine 18, "
            "2529-2545.",
        ),
    )

    def details(self, options: Options) -> tuple[str, ...]:
        return (describe_censoring(options["censoring"]),)


class BrierScore(Statistic):
    """The mean of (case - risk)^2, in which those of known state stand in for those lost.

    Whoever failed from another cause is a non-case. `risks` holds a column for each horizon, or
    one for all; without it, everyone gets the cohort's Aalen-Johansen risk.
    """

    def __init__(
        self, groups: CumulativeGroups, risks: list[Floats] | None, censoring: Censoring
    ) -> None:
        self._groups, self._risks, self._censoring = groups, risks, censoring
        self._incidence = Incidence(groups.cohort, groups.cause, groups.times)
        self.analytic = censoring.analytic

    @property
    def is_null(self) -> bool:
        return self._risks is None

    @property
    def observed_risk(self) -> Incidence:
        return self._incidence

    def null(self) -> "BrierScore":
        return BrierScore(self._groups, None, self._censoring)

    def skill(self) -> "Skill":
        return Skill(self, self.null())

    def members(self, weight: Floats) -> Iterator[Members]:
        return self._groups.members()

    def _columns(self, weight: Floats) -> list[Floats]:
        if self._risks is None:
            return [np.broadcast_to(risk, len(weight)) for risk in self._incidence.value(weight)]
        return self._risks * (len(self._groups.times) // len(self._risks))

    def _at_failure(self, inverse: InverseWeights) -> Floats:
        return np.where(self._groups.cohort.event > 0, inverse.at_failure, 0.0)

    def value(self, weight: Floats) -> Floats:
        groups, inverse = self._groups, self._censoring.inverse(self._groups, weight)
        failed, is_case = weight * self._at_failure(inverse), groups.is_case.astype(float)
        totals, squares = np.empty(len(groups.times)), np.empty(len(weight))
        for horizon, risk in enumerate(self._columns(weight)):
            cut = groups.cuts[horizon]
            np.subtract(risk[:cut], is_case[:cut], out=squares[:cut])
            np.square(squares[:cut], out=squares[:cut])
            totals[horizon] = failed[:cut] @ squares[:cut]
            if cut < len(weight):
                later, event_free = (
                    np.square(risk[cut:], out=squares[cut:]),
                    inverse.event_free(horizon),
                )
                if isinstance(event_free, float):
                    totals[horizon] += weight[cut:] @ later * event_free
                else:
                    totals[horizon] += weight[cut:] @ (later * event_free)
        return ratio(totals, weight.sum())

    def gradient(self, weight: Floats) -> Gradient:
        groups, inverse = self._groups, self._censoring.inverse(self._groups, weight)
        columns, values, total = self._columns(weight), self.value(weight), weight.sum()
        at_failure = self._at_failure(inverse)

        def mean_of_miss(horizon: int, power: int) -> Floats:
            """Return each row's term in the mean of (risk - case) ** power."""
            cut, terms = groups.cuts[horizon], columns[horizon].copy()
            terms[:cut] -= groups.is_case[:cut]
            terms **= power
            terms[:cut] *= at_failure[:cut]
            terms[cut:] *= inverse.event_free(horizon)
            terms /= total
            return terms

        of_losses = inverse.gradient(lambda horizon: mean_of_miss(horizon, 2), groups.cuts, weight)
        of_risk = self._incidence.gradient(weight) if self._risks is None else None

        def gradient(coefficients: Floats) -> Floats:
            slope: Floats = of_losses(coefficients) - coefficients @ values / total
            if of_risk is not None:
                # This vanishes with the cohort's own Kaplan-Meier weights, and not with others.
                in_risk = np.zeros(len(coefficients))
                for horizon in np.flatnonzero(coefficients).tolist():
                    in_risk[horizon] = 2 * mean_of_miss(horizon, 1) @ weight
                slope += of_risk(coefficients * in_risk)
            return slope

        return gradient


@dataclass(eq=False)
class Skill(Statistic):
    """1 - model / null; undefined where all have the same outcome, so that the null is perfect."""

    model: BrierScore
    null: BrierScore

    def __post_init__(self) -> None:
        self.analytic = self.model.analytic

    def _per_null(self, weight: Floats, otherwise: float) -> Floats:
        null = self.null.value(weight)
        return ratio(1.0, null * (null > 1e-20), otherwise)

    def value(self, weight: Floats) -> Floats:
        return 1 - self.model.value(weight) * self._per_null(weight, np.nan)

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.model.members(weight)

    def gradient(self, weight: Floats) -> Gradient:
        of_model, of_null = self.model.gradient(weight), self.null.gradient(weight)
        per_null = self._per_null(weight, 0.0)
        in_null = self.model.value(weight) * per_null**2
        return lambda slopes: of_null(slopes * in_null) - of_model(slopes * per_null)
