"""What an estimator of the cumulative AUC says of itself, and how it is built."""

from abc import ABC, abstractmethod

from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .censoring import Censoring
from .cumulative import CumulativeGroups
from .description import Method, Options
from .statistic import AUCMethod


class CumulativeRecipe(Method, ABC):
    takes_competing_risks = True
    #: Whether it passes over every row at every horizon, which limits their product.
    is_exhaustive = True

    def span(self, cohort: Cohort, options: Options) -> float | None:
        """Return the smoothing to use on this cohort, if the method has any."""
        return None

    @abstractmethod
    def build(
        self,
        groups: CumulativeGroups,
        rankings: list[Ranking],
        censoring: Censoring,
        span: float | None,
    ) -> list[AUCMethod]:
        """Return one statistic for all the horizons, or one for each."""
