"""Inverse probability of censoring weighting (Blanche, Dartigues and Jacqmin-Gadda 2013)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._counting.split_pairs import split_pairs
from .._counting.sums import mass_below, ratio, sum_before, sum_from
from .._data.arrays import Floats, Ints
from .._data.ordering import Ranking
from .censoring import Censoring, InverseWeights, describe_censoring
from .cumulative import CumulativeGroups, CumulativeMethod
from .cumulative_recipe import CumulativeRecipe
from .description import Citation, Options
from .distributions import Cut, Distributions, ThresholdMeasure, measure_terms
from .ipcw_sums import gradient_of_sum
from .statistic import AUCMethod, Gradient, Measure, Statistic

# A sum over more horizons than this, such as a mean, is differentiated as a whole.
_FEW_HORIZONS = 80


class IPCWRecipe(CumulativeRecipe):
    name = "ipcw"
    options = ("censoring", "X", "strata")
    wording = "inverse probability of censoring weighting"
    citations = (
        Citation(
            "Blanche et al. 2013",
            "Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing "
            "time-dependent areas under receiver operating characteristic curves for censored "
            "event times with competing risks. Statistics in Medicine 32, 5381-5397.",
        ),
    )
    is_exhaustive = False

    def details(self, options: Options) -> tuple[str, ...]:
        return (describe_censoring(options["censoring"]),)

    def build(
        self,
        groups: CumulativeGroups,
        rankings: list[Ranking],
        censoring: Censoring,
        span: float | None,
    ) -> list[AUCMethod]:
        return [IPCW(groups, rankings, censoring)]


class IPCW(CumulativeMethod):
    """Those whose state at a horizon is known stand in for those who were lost before it.

    `rankings` holds one score for all horizons, or one for each.
    """

    def __init__(
        self, groups: CumulativeGroups, rankings: list[Ranking], censoring: Censoring
    ) -> None:
        super().__init__(groups)
        self._rankings, self._censoring = rankings, censoring
        self.analytic = censoring.analytic

    @property
    def censoring(self) -> Censoring:
        return self._censoring

    @property
    def rankings(self) -> list[Ranking]:
        return self._rankings

    def ranking(self, horizon: int) -> Ranking:
        return self._rankings[horizon if len(self._rankings) > 1 else 0]

    def inverse(self, weight: Floats) -> InverseWeights:
        return self._censoring.inverse(self.groups, weight)

    def stands_for(self, inverse: InverseWeights, horizon: int) -> tuple[Floats, Floats, Floats]:
        """Return the cases, controls and non-cases that a unit of each row's weight stands for."""
        groups, cut = self.groups, self.groups.cuts[horizon]
        case, non_case = np.zeros(len(groups.cohort)), np.empty(len(groups.cohort))
        np.multiply(inverse.at_failure[:cut], groups.is_case[:cut], out=case[:cut])
        np.multiply(inverse.at_failure[:cut], groups.is_other[:cut], out=non_case[:cut])
        non_case[cut:] = inverse.event_free(horizon)
        if groups.others_are_controls or not groups.is_other.any():
            return case, non_case, non_case
        control = non_case.copy()
        control[:cut] = 0
        return case, control, non_case

    def distributions(self, weight: Floats) -> Callable[[int], Distributions]:
        inverse = self.inverse(weight)

        def at(horizon: int) -> Distributions:
            ranking = self.ranking(horizon)
            case, control, non_case = self.stands_for(inverse, horizon)
            controls = ranking.by_level(weight * control)
            non_cases = controls if non_case is control else ranking.by_level(weight * non_case)
            return Distributions(ranking, ranking.by_level(weight * case), controls, non_cases)

        return at

    def value(self, weight: Floats) -> Floats:
        if len(self._rankings) > 1 or not self._censoring.is_common:
            return super().value(weight)
        groups, ranking, inverse = self.groups, self._rankings[0], self.inverse(weight)
        event_free = np.asarray(inverse.at_horizon)  # the same for all rows, without a model
        cuts, back = np.unique(groups.cuts, return_inverse=True)
        failed = weight * inverse.at_failure
        case = failed * groups.is_case
        pairs = split_pairs(ranking, cuts, case, weight)[back] * event_free
        controls = _sum_after_cuts(weight, cuts)[back] * event_free
        if groups.others_are_controls:
            # The pairs with everyone who fails from another cause, less those yet to do so.
            other = failed * groups.is_other
            with_all = case * ranking.by_row(mass_below(ranking.by_level(other)))
            yet_to_fail = split_pairs(ranking, cuts, case, other)
            pairs += (_sum_before_cuts(with_all, cuts) - yet_to_fail)[back]
            controls += _sum_before_cuts(other, cuts)[back]
        return ratio(pairs, _sum_before_cuts(case, cuts)[back] * controls)

    def gradient(self, weight: Floats) -> Gradient:
        one_by_one = self.gradient_from(self._auc_slope, weight)
        if len(self._rankings) > 1 or not self._censoring.is_common:
            return one_by_one

        def gradient(coefficients: Floats) -> Floats:
            if np.count_nonzero(coefficients) <= _FEW_HORIZONS:
                return one_by_one(coefficients)
            ranking, inverse, auc = self._rankings[0], self.inverse(weight), self.value(weight)
            return gradient_of_sum(self.groups, ranking, inverse, weight, auc, coefficients)

        return gradient

    def _auc_slope(self, weight: Floats, inverse: InverseWeights, horizon: int) -> Floats:
        ranking = self.ranking(horizon)
        case, control, _ = self.stands_for(inverse, horizon)
        case /= case @ weight
        control /= control @ weight
        cases = ranking.by_level(weight * case)
        controls_below = mass_below(ranking.by_level(weight * control))
        auc = cases @ controls_below
        case *= ranking.by_row(controls_below - auc)
        control *= ranking.by_row((1 - auc) - mass_below(cases))
        return case + control

    def gradient_from(
        self, slope_at: Callable[[Floats, InverseWeights, int], Floats], weight: Floats
    ) -> Gradient:
        """Add G's own variability to `slope_at`, the derivative at a horizon with G held fixed."""
        inverse = self.inverse(weight)
        return inverse.gradient(partial(slope_at, weight, inverse), self.groups.cuts, weight)

    def rule_terms(
        self, weight: Floats, cut_of: Callable[[Ranking], Cut], measure: Measure
    ) -> Floats:
        if len(self._rankings) > 1 or not self._censoring.is_common:
            return super().rule_terms(weight, cut_of, measure)
        # Every horizon's totals, on each side of the cut, come from the same running sums.
        groups, ranking, inverse = self.groups, self._rankings[0], self.inverse(weight)
        positive = cut_of(ranking).positive(ranking.score)
        cuts, back = np.unique(groups.cuts, return_inverse=True)
        terms = np.zeros((2, len(self.times)))
        for is_positive, side in enumerate((weight * (1 - positive), weight * positive)):
            failed = side * inverse.at_failure
            case = _sum_before_cuts(failed * groups.is_case, cuts)[back]
            event_free = _sum_after_cuts(side, cuts)[back] * np.asarray(inverse.at_horizon)
            non_case = event_free + _sum_before_cuts(failed * groups.is_other, cuts)[back]
            control = non_case if groups.others_are_controls else event_free
            terms += measure_terms(measure, np.array(is_positive, float), case, control, non_case)
        return terms

    def rule_gradient(self, weight: Floats, positives: list[Floats], measure: Measure) -> Gradient:
        """Differentiate a measure of a fixed rule, which has `positives` for each ranking."""

        def slope_at(weight: Floats, inverse: InverseWeights, horizon: int) -> Floats:
            positive = positives[horizon if len(positives) > 1 else 0]
            counted, out_of = measure_terms(measure, positive, *self.stands_for(inverse, horizon))
            total = out_of @ weight
            slope: Floats = (counted - out_of * (counted @ weight / total)) / total
            return slope

        return self.gradient_from(slope_at, weight)

    def at_threshold(self, threshold: float, measure: Measure) -> Statistic:
        return _IPCWThresholdMeasure(self, threshold, measure)


class _IPCWThresholdMeasure(ThresholdMeasure):
    method: IPCW

    def __init__(self, method: IPCW, threshold: float, measure: Measure) -> None:
        super().__init__(method, threshold, measure)
        self.analytic = method.analytic

    def gradient(self, weight: Floats) -> Gradient:
        return self.method.rule_gradient(weight, self.method.above(self.threshold), self.measure)


def _sum_between_cuts(values: Floats, cuts: Ints) -> Floats:
    """Sum the stretches that positive, strictly ascending cuts make."""
    sums = np.zeros(len(cuts) + 1)
    starts = np.concatenate([[0], cuts[cuts < len(values)]])
    sums[: len(starts)] = np.add.reduceat(values, starts)
    return sums


def _sum_before_cuts(values: Floats, cuts: Ints) -> Floats:
    return sum_before(_sum_between_cuts(values, cuts))[1:-1]


def _sum_after_cuts(values: Floats, cuts: Ints) -> Floats:
    return sum_from(_sum_between_cuts(values, cuts))[1:-1]
