"""The net benefit of treating those above a risk (Vickers and Elkin 2006)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Floats, Ints
from .._data.risks import as_written
from .censoring import describe_censoring
from .cumulative import CumulativeGroups
from .description import Citation, Method, Options
from .known_outcomes import KnownOutcomes
from .members import Members, smallest_size
from .statistic import Gradient, Statistic

_BLOCK_VALUES = 2**15


class NetBenefitRecipe(Method):
    name = "aalen_johansen"
    options = ("censoring", "X")
    wording = "the observed risk among those above each threshold"
    citations = (
        Citation(
            "Vickers et al. 2008",
            "Vickers AJ, Cronin AM, Elkin EB, Gonen M (2008). Extensions to decision curve "
            "analysis, a novel method for evaluating diagnostic tests, prediction models and "
            "molecular markers. BMC Medical Informatics and Decision Making 8, 53.",
        ),
    )

    def details(self, options: Options) -> tuple[str, ...]:
        censoring = options.get("censoring")
        return () if censoring is None else (describe_censoring(censoring),)


class _Treated:
    """The Aalen-Johansen `risk` in several treated groups at once: one for each row of `weight`.

    Its columns are the `rows` that end by the horizon, with 0 for the untreated, and last all those
    who outlast it, as one censored row.
    """

    def __init__(self, groups: CumulativeGroups, rows: Ints, weight: Floats) -> None:
        self.rows, self._weight = rows, weight
        event = np.append(groups.cohort.event.take(rows), 0)
        at_risk = np.empty_like(weight)  # contiguous, which makes all that follows faster
        weight[:, ::-1].cumsum(axis=1, out=at_risk[:, ::-1])
        self._per_at_risk, self._left = ratio(1.0, at_risk, 0.0), at_risk[:, 1:]
        self._drops = self._per_at_risk * (event > 0)
        self._mass = self._per_at_risk * (event == groups.cause)
        self._mass[:, 1:] *= (1 - (weight * self._drops)[:, :-1]).cumprod(axis=1)
        self.total, self.risk = at_risk[:, 0], np.einsum("ij,ij->i", self._mass, weight)

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of each risk in each weight."""
        steps = self._mass * self._weight
        # A row's drop of the curve is in the steps of all later rows.
        carried = steps[:, :0:-1].cumsum(axis=1)[:, ::-1] * self._drops[:, :-1]
        slope: Floats = self._mass - (steps * self._per_at_risk).cumsum(axis=1)
        slope[:, :-1] -= carried
        slope[:, 1:] += ratio(carried * self._weight[:, :-1], self._left, 0.0).cumsum(axis=1)
        return slope


class _TreatedOneCause(_Treated):
    """The same in half the passes, without competing events and with someone left at the horizon.

    The risk is then one minus a single product.
    """

    def __init__(self, groups: CumulativeGroups, rows: Ints, weight: Floats) -> None:
        self.rows, self._is_case = rows, groups.is_case.take(rows)
        at_risk = np.empty_like(weight)
        weight[:, ::-1].cumsum(axis=1, out=at_risk[:, ::-1])
        self._per_at_risk = 1 / at_risk
        self._hazards = weight[:, :-1] * self._per_at_risk[:, :-1] * self._is_case
        self.total, self.risk = at_risk[:, 0], 1 - (1 - self._hazards).prod(axis=1)

    @cached_property
    def gradient(self) -> Floats:
        slope = np.zeros_like(self._per_at_risk)
        # Whoever is left after a case dilutes its hazard, and a case adds its own.
        (-self._hazards * self._per_at_risk[:, 1:]).cumsum(axis=1, out=slope[:, 1:])
        slope[:, :-1] += self._per_at_risk[:, :-1] * self._is_case
        slope *= 1 - self.risk[:, None]
        return slope


class NetBenefit(Statistic):
    """Cases treated, less non-cases treated times the threshold's odds, per subject."""

    analytic = True

    def __init__(self, groups: CumulativeGroups, risk: Floats, thresholds: Floats) -> None:
        self.groups, self.risk, self.thresholds = groups, risk, thresholds
        self.odds = thresholds / (1 - thresholds)
        risk, thresholds = as_written(risk), as_written(thresholds)
        ascending = np.sort(thresholds)
        # Thresholds with no risk between them treat the same rows: those of at least one level.
        passed = ascending.searchsorted(risk)
        numbers = np.r_[0, np.bincount(passed, minlength=len(ascending) + 1).astype(bool).cumsum()]
        self._n_levels, self._cut = int(numbers[-1]), int(groups.cuts[0])
        self._level = numbers.take(passed).astype(np.min_scalar_type(self._n_levels))
        self._least = numbers.take(ascending.searchsorted(thresholds, "right"))

    def of_rule(self, risk: Floats, thresholds: Floats) -> "NetBenefit":
        """Return the net benefit of other risks or thresholds, for the same rows."""
        return NetBenefit(self.groups, risk, thresholds)

    def one_subject(self) -> Floats:
        """Return the share of the cohort that one treated subject of known state stands for."""
        cohort = self.groups.cohort
        known = self.groups.followed("known", np.arange(len(cohort)), cohort.event > 0)
        return 1 / smallest_size([known], cohort.weight, cohort.unit, 1)

    def _later(self, weight: Floats) -> Floats:
        """Return the event-free weight at each level and above."""
        return sum_from(sum_by(self._level[self._cut :], weight[self._cut :], self._n_levels))

    @property
    def _block(self) -> int:
        """How many levels are taken at once: many in a small cohort, and one in a large one."""
        return max(_BLOCK_VALUES // (self._cut + 1), 1)

    def _treated(self, weight: Floats, later: Floats, first: int) -> _Treated:
        """Return those treated from each level of the block that starts at `first`."""
        levels = np.arange(first, min(first + self._block, len(later)))
        rows = np.flatnonzero(self._level[: self._cut] >= first)
        own = np.empty((len(levels), len(rows) + 1))
        own[:, :-1], own[:, -1] = weight.take(rows), later.take(levels)
        if len(levels) > 1:
            own[:, :-1] *= self._level.take(rows) >= levels[:, None]
        is_plain = own[-1, -1] > 0 and not self.groups.is_other[: self._cut].any()
        return (_TreatedOneCause if is_plain else _Treated)(self.groups, rows, own)

    def value(self, weight: Floats) -> Floats:
        later = self._later(weight)
        total, risk = np.zeros((2, len(later)))
        for first in np.unique(self._least - self._least % self._block).tolist():
            treated, own = self._treated(weight, later, first), slice(first, first + self._block)
            total[own], risk[own] = treated.total, treated.risk
        total, risk = total.take(self._least), risk.take(self._least)
        benefit = total * (risk - (1 - risk) * self.odds)
        return ratio(benefit, weight.sum()) + 0.0  # adding 0 turns -0.0 into 0.0

    def members(self, weight: Floats) -> Iterator[Members]:
        for members in self.groups.members():
            yield replace(members, slots=members.slots.repeat(len(self.thresholds)))

    def gradient(self, weight: Floats) -> Gradient:
        later, total = self._later(weight), weight.sum()
        prepared = lru_cache(maxsize=1)(partial(self._treated, weight, later))

        def gradient(coefficients: Floats) -> Floats:
            entries = np.flatnonzero(coefficients)
            blocks = self._by_block(prepared, total, entries)
            terms = (np.dot(coefficients[entries[own]], slopes) for own, slopes in blocks)
            return reduce(np.add, terms) if len(entries) else np.zeros(len(weight))

        return gradient

    def jacobian(self, weight: Floats, entries: Ints, size: int) -> Floats:
        treated = partial(self._treated, weight, self._later(weight))
        slopes = np.empty((len(entries), len(weight)))
        for own, block in self._by_block(treated, weight.sum(), entries):
            slopes[own] = block
        return slopes

    def _by_block(
        self, treated_from: Callable[[int], _Treated], total: float, entries: Ints
    ) -> Iterator[tuple[Ints, Floats]]:
        """Yield the derivatives of some thresholds at a time, with their places among `entries`."""
        firsts = self._least[entries] - self._least[entries] % self._block
        most = max(_BLOCK_VALUES // len(self._level), 1)
        for first in np.unique(firsts).tolist():
            treated, alike = treated_from(first), np.flatnonzero(firsts == first)
            for own in np.split(alike, range(most, len(alike), most)):
                least, odds = self._least[entries[own]], self.odds[entries[own]]
                risk, n_treated = treated.risk[least - first], treated.total[least - first]
                gain = (risk - (1 - risk) * odds) / total
                in_risk = (
                    treated.gradient[least - first] * (n_treated * (1 + odds) / total)[:, None]
                )
                in_risk += gain[:, None]
                slopes = np.zeros((len(own), len(self._level)))
                slopes[:, treated.rows], slopes[:, self._cut :] = in_risk[:, :-1], in_risk[:, -1:]
                slopes *= self._level >= least.astype(self._level.dtype)[:, None]
                slopes -= (gain * n_treated / total)[:, None]
                yield own, slopes


class WeightedNetBenefit(NetBenefit):
    """The same, with the weighted share of cases as the risk of the treated; 0 if all are lost."""

    def __init__(self, known: KnownOutcomes, risk: Floats, thresholds: Floats) -> None:
        super().__init__(known.groups, risk, thresholds)
        self._known, self.analytic = known, known.analytic

    def of_rule(self, risk: Floats, thresholds: Floats) -> NetBenefit:
        return WeightedNetBenefit(self._known, risk, thresholds)

    def one_subject(self) -> Floats:
        # Where those at high risk are lost most, each who is left stands for many of them.
        cohort = self.groups.cohort
        treated = Members(
            "known", np.arange(len(cohort)), None, self._level + np.intp(1), self._least
        )
        counted = self._known.counted(treated, cohort.weight)
        sizes = smallest_size([counted], cohort.weight, cohort.unit, len(self._least))
        share: Floats = self._terms(cohort.weight)[0] / sizes.clip(1)
        return share.clip(min=super().one_subject()[0])

    def _over_treated(self, per_row: Floats) -> Floats:
        """For each threshold, sum over the rows above it."""
        sums: Floats = sum_from(sum_by(self._level, per_row, self._n_levels)).take(self._least)
        return sums

    def _over_passed(self, per_threshold: Floats) -> Floats:
        """For each row, sum over the thresholds that it is above."""
        reached = sum_by(self._least, per_threshold, self._n_levels + 1).cumsum()
        sums: Floats = reached.take(self._level)
        return sums

    def _terms(self, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the share who are treated, their risk, and the known weight behind that."""
        mass = weight * self._known.stands_for(weight)
        known = self._over_treated(mass)
        risk = ratio(self._over_treated(mass * self._known.is_case), known, 0.0)
        return ratio(self._over_treated(weight), weight.sum()), risk, known

    def value(self, weight: Floats) -> Floats:
        share, risk, _ = self._terms(weight)
        return share * (risk - (1 - risk) * self.odds) + 0.0

    def members(self, weight: Floats) -> Iterator[Members]:
        return (self._known.counted(members, weight) for members in super().members(weight))

    # The parent's shortcut differentiates the product-limit risk, which is not used here.
    jacobian = Statistic.jacobian

    def gradient(self, weight: Floats) -> Gradient:
        share, risk, known = self._terms(weight)
        in_share = (risk - (1 - risk) * self.odds) / weight.sum()
        in_cases = ratio(share * (1 + self.odds), known, 0.0)

        def gradient(coefficients: Floats) -> Floats:
            in_mass = self._over_passed(coefficients * in_cases) * self._known.is_case
            in_mass -= self._over_passed(coefficients * in_cases * risk)
            slope = self._over_passed(coefficients * in_share)
            slope -= coefficients @ (in_share * share)
            slope += self._known.gradient(weight, in_mass)
            return slope

        return gradient
