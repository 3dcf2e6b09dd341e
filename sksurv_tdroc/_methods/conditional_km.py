"""The conditional Kaplan-Meier estimator (Heagerty, Lumley and Pepe 2000)."""

from collections.abc import Callable

import numpy as np

from .._counting.sums import ratio, sum_from
from .._data.arrays import Floats, Ints
from .._data.ordering import Ranking
from .censoring import Censoring
from .cumulative import CumulativeGroups, CumulativeMethod
from .cumulative_recipe import CumulativeRecipe
from .description import Citation
from .distributions import Distributions
from .statistic import AUCMethod

# Every level is a threshold up to this many rows times levels; beyond it, quantiles are.
_EXACT_CELLS = 4096**2
_FEWEST_QUANTILES = 512
_BLOCK_CELLS = 250_000

HEAGERTY_2000 = Citation(
    "Heagerty et al. 2000",
    "Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data "
    "and a diagnostic marker. Biometrics 56, 337-344.",
)


class ConditionalKaplanMeierRecipe(CumulativeRecipe):
    name = "km"
    wording = "the conditional Kaplan-Meier estimator"
    citations = (HEAGERTY_2000,)
    takes_competing_risks = False

    def build(
        self,
        groups: CumulativeGroups,
        rankings: list[Ranking],
        censoring: Censoring,
        span: float | None,
    ) -> list[AUCMethod]:
        return [ConditionalKaplanMeier(*pair) for pair in groups.for_each(rankings)]


class ConditionalKaplanMeier(CumulativeMethod):
    """Bayes' rule on the Kaplan-Meier curve of those at or above each threshold.

    These curves need not be ordered, so a level's mass of cases or controls can be negative.
    """

    def __init__(self, groups: CumulativeGroups, ranking: Ranking) -> None:
        super().__init__(groups)
        self._ranking, self._level = ranking, ranking.levels()

    @property
    def rankings(self) -> list[Ranking]:
        return [self._ranking]

    def distributions(self, weight: Floats) -> Callable[[int], Distributions]:
        mass = self._ranking.by_level(weight)
        tail = sum_from(mass)
        thresholds = _thresholds(tail, len(weight))
        survival = np.empty((len(thresholds), len(self.times)))
        block = max(_BLOCK_CELLS // len(weight), 1)
        for start in range(0, len(thresholds), block):
            part = slice(start, start + block)
            survival[part] = self._survival_from(thresholds[part], weight)
        group = np.searchsorted(thresholds, np.arange(len(mass)), "right") - 1
        # Between quantiles, levels share their group's mass in proportion to their weight.
        share = ratio(mass, -np.diff(tail[thresholds], append=0)[group], 0.0)

        def at(horizon: int) -> Distributions:
            tails = tail[thresholds] * np.array([1 - survival[:, horizon], survival[:, horizon]])
            case, control = -np.diff(tails, append=0)[:, group] * share
            return Distributions(self._ranking, case, control, control)

        return at

    def _survival_from(self, thresholds: Ints, weight: Floats) -> Floats:
        """Return the survival at each horizon of the rows at or above each threshold."""
        rows = np.flatnonzero(self._level >= thresholds[0])
        own = weight.take(rows) * (self._level.take(rows) >= thresholds[:, None])
        at_risk = own[:, ::-1].cumsum(axis=1)[:, ::-1]
        cases = np.flatnonzero(self.groups.is_case.take(rows))
        survival = np.ones((len(thresholds), len(cases) + 1))
        hazard = ratio(own.take(cases, axis=1), at_risk[:, cases], 0.0)
        np.cumprod(1 - hazard, axis=1, out=survival[:, 1:])
        return survival[:, np.searchsorted(rows.take(cases), self.groups.cuts)]


def _thresholds(tail: Floats, n_rows: int) -> Ints:
    n_levels = len(tail) - 1
    most = max(_EXACT_CELLS // n_rows, _FEWEST_QUANTILES)
    if n_levels <= most:
        return np.arange(n_levels)
    # Quantiles crowd towards both ends, where rare cases or rare controls lie.
    shares = (1 + np.cos(np.linspace(0, np.pi, most))) / 2
    quantiles = np.searchsorted(-tail, -tail[0] * shares)
    heavy = np.flatnonzero(-np.diff(tail) > tail[0] / most)
    return np.unique(np.minimum(np.r_[0, quantiles, heavy, heavy + 1], n_levels - 1))
