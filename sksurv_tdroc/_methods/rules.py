"""Measures of a rule that calls the highest scores positive: the top share, and the lift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from .._counting.effective import effective_number
from .._counting.sums import ratio
from .._data.arrays import Floats
from .._data.ordering import Ranking
from .cumulative import CumulativeMethod
from .distributions import Cut
from .ipcw import IPCW
from .members import Members, smallest_size
from .statistic import Gradient, Measure, Statistic
from .stored_by_name import StoredByName

# The subjects near a cut are those within this many standard errors of its rank.
_NEAR_THE_CUT = 2.0


def top_cut(weight: Floats, share: float, ranking: Ranking) -> Cut:
    """Return the cut that calls exactly this share of the weight positive."""
    if share >= 1:
        return Cut(-np.inf, 1.0)
    mass = ranking.by_level(weight)[::-1]
    reached = mass.cumsum()
    wanted = share * reached[-1]
    # Rounding must not carry the cut on to a level that it only touches.
    level = min(int(reached.searchsorted(wanted * (1 - 1e-12))), len(mass) - 1)
    tied = 1 - ratio(reached[level] - wanted, mass[level], 0.0)
    return Cut(float(ranking.values[-1 - level]), float(np.clip(tied.round(12), 0, 1)))


def _one_over_size(method: CumulativeMethod, group: str, weight: Floats) -> Floats:
    """Return the share of the "cases" or the "controls" that one of them makes up."""
    members = (each for each in method.members(weight) if each.group == group)
    size = smallest_size(members, weight, method.groups.cohort.unit, len(method.times))
    return ratio(1.0, size, 0.0)


@dataclass(eq=False)
class TopMeasure(StoredByName, Statistic):
    """A measure of the rule that calls the highest `share` of the subjects positive.

    The cut is found again at each set of weights, so errors include its own uncertainty.
    """

    stored_as = "top_measure"
    method: CumulativeMethod
    share: float
    measure: Measure

    def __post_init__(self) -> None:
        self.analytic = self.method.analytic

    def _terms(self, weight: Floats, share: float) -> Floats:
        cut_of = cache(partial(top_cut, weight, share))
        return self.method.rule_terms(weight, cut_of, self.measure)

    def _positive(self, weight: Floats) -> list[Floats]:
        """Return, for each column of scores, how far each row counts as positive."""
        return [
            top_cut(weight, self.share, ranking).positive(ranking.score)
            for ranking in self.method.rankings
        ]

    def cut_scores(self, weight: Floats) -> Floats:
        """Return the lowest score that is positive, at least in part, for each horizon."""
        scores = [top_cut(weight, self.share, ranking).score for ranking in self.method.rankings]
        return np.broadcast_to(scores, self.method.times.shape)

    def value(self, weight: Floats) -> Floats:
        return ratio(*self._terms(weight, self.share))

    def members(self, weight: Floats) -> Iterator[Members]:
        if self.measure in ("sensitivity", "specificity"):
            return self.method.measured(weight, np.nan, self.measure)
        return self.method.known_on_one_side(self._positive(weight), self.measure)

    def bias(self, weight: Floats) -> Floats | float:
        """Allow for one more case in the top, which takes the place of one control.

        The places are fixed, so the specificity varies only with the few cases who get one. Their
        spread says little, however many the controls are.
        """
        if self.measure != "specificity":
            return 0.0
        return _one_over_size(self.method, "controls", weight)

    def gradient(self, weight: Floats) -> Gradient:
        method, positives = self.method, self._positive(weight)
        assert isinstance(method, IPCW)
        at_fixed_cut = method.rule_gradient(weight, positives, self.measure)
        if self.share >= 1:
            return at_fixed_cut
        rates = np.nan_to_num(self._rates(weight))

        def gradient(coefficients: Floats) -> Floats:
            # More weight above the cut pushes others below it, and more weight below lets some in.
            total = at_fixed_cut(coefficients)
            by_column = (coefficients * rates).reshape(len(positives), -1).sum(axis=1)
            for column in np.flatnonzero(by_column):
                total -= by_column[column] / weight.sum() * (positives[column] - self.share)
            return total

        return gradient

    def _rates(self, weight: Floats) -> Floats:
        """Return the change in the measure per share of the subjects that is let in at the cut.

        The exact derivative would rest on the outcome of the one subject at the cut. This takes
        the mean over those at whom the cut could as well have fallen in another sample.
        """
        everyone = np.ones(len(weight), dtype=np.intp)
        n_units = effective_number(None, everyone, weight, self.method.groups.cohort.unit, 1)[0]
        reach = _NEAR_THE_CUT * np.sqrt(self.share * (1 - self.share) / n_units)
        fewer, more = max(self.share - reach, 0), min(self.share + reach, 1)
        counted, out_of = self._terms(weight, self.share)
        more_counted, more_out_of = self._terms(weight, more) - self._terms(weight, fewer)
        change = more_counted - ratio(counted, out_of) * more_out_of
        return ratio(change, out_of * (more - fewer))


@dataclass(eq=False)
class PositiveShare(StoredByName, Statistic):
    """The share of all subjects whose score is above `threshold`. Censoring does not hide it."""

    stored_as = "positive_share"
    analytic = True
    method: CumulativeMethod
    threshold: float

    def value(self, weight: Floats) -> Floats:
        above = [weight @ (ranking.score > self.threshold) for ranking in self.method.rankings]
        return np.broadcast_to(ratio(above, weight.sum()), self.method.times.shape)

    def members(self, weight: Floats) -> Iterator[Members]:
        return _everyone(self.method)

    def gradient(self, weight: Floats) -> Gradient:
        rankings, shares = self.method.rankings, self.value(weight)

        def gradient(coefficients: Floats) -> Floats:
            total = np.zeros(len(weight))
            by_column = coefficients.reshape(len(rankings), -1).sum(axis=1) / weight.sum()
            for column in np.flatnonzero(by_column):
                positive = rankings[column].score > self.threshold
                total += by_column[column] * (positive - shares[column])
            return total

        return gradient


@dataclass(eq=False)
class FixedShare(StoredByName, Statistic):
    """The positive share of a rule that is defined by that share, which has no error."""

    stored_as = "fixed_share"
    analytic = True
    method: CumulativeMethod
    share: float

    def value(self, weight: Floats) -> Floats:
        return np.full(len(self.method.times), self.share)

    def members(self, weight: Floats) -> Iterator[Members]:
        return _everyone(self.method)

    def gradient(self, weight: Floats) -> Gradient:
        return lambda coefficients: np.zeros(len(weight))


def _everyone(method: CumulativeMethod) -> Iterator[Members]:
    members = Members.of_one("subjects", np.arange(len(method.groups.cohort)))
    yield replace(members, slots=np.zeros(len(method.times), dtype=np.intp))


@dataclass(eq=False)
class Lift(StoredByName, Statistic):
    """A rule's positive predictive value, over the risk among all subjects."""

    stored_as = "lift"
    method: CumulativeMethod
    ppv: Statistic

    def __post_init__(self) -> None:
        self.analytic, self._risk = self.ppv.analytic, TopMeasure(self.method, 1.0, "ppv")

    def value(self, weight: Floats) -> Floats:
        return ratio(self.ppv.value(weight), self._risk.value(weight))

    def members(self, weight: Floats) -> Iterator[Members]:
        yield from self.ppv.members(weight)
        yield from (group for group in self.method.members(weight) if group.group == "cases")

    def bias(self, weight: Floats) -> Floats:
        """Allow for one more case who is missed. A rule that finds every case shows no spread."""
        return np.nan_to_num(self.value(weight)) * _one_over_size(self.method, "cases", weight)

    def gradient(self, weight: Floats) -> Gradient:
        risk = self._risk.value(weight)
        lift = np.nan_to_num(self.ppv.value(weight) / risk)
        of_ppv, of_risk = self.ppv.gradient(weight), self._risk.gradient(weight)
        return lambda each: of_ppv(each / risk) - of_risk(each * lift / risk)
