"""What the estimators of the incident AUC have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from .._counting.risk_sets import RiskSets
from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort
from .censoring import GivenCensoring
from .description import Method, Options
from .statistic import AUCMethod


class IncidentCases(NamedTuple):
    """`sets` are the risk sets at those times of `cause` that have a control."""

    cohort: Cohort
    cause: int
    sets: RiskSets
    censoring: GivenCensoring | None = None


class Smoothing(NamedTuple):
    """The width of the windows of case times; with neither, a window holds them all."""

    span: float | None = None
    bandwidth: float | None = None


class IncidentRecipe(Method, ABC):
    #: Whether the concordance counts pairs directly, rather than averaging this method's AUC.
    counts_pairs = False

    def smoothing(self, cases: IncidentCases, scores: Floats, options: Options) -> Smoothing:
        return Smoothing()

    @abstractmethod
    def undefined(self, cases: IncidentCases, times: Floats, options: Options) -> dict[str, Bools]:
        """Map each reason why there can be no estimate to the times at which it applies."""

    @abstractmethod
    def build(
        self,
        cases: IncidentCases,
        score: Floats,
        times: Floats,
        smoothing: Smoothing,
        options: Options,
    ) -> AUCMethod: ...
