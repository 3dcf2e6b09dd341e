"""The covariate-adjusted AUC (Janes and Pepe 2009): cases among the controls of their stratum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from .._counting.sums import covering_sum, ratio, sum_before, sum_by
from .._data.arrays import Bools, Floats, Ints
from .._data.ordering import Ranking, stable_order
from .censoring import InverseWeights
from .description import Citation
from .ipcw import IPCW
from .members import Members
from .statistic import AUCMethod, Gradient, Measure, ROCPoints
from .stored_by_name import StoredByName

JANES_PEPE = Citation(
    "Janes and Pepe 2009",
    "Janes H, Pepe MS (2009). Adjusting for covariate effects on classification accuracy using the "
    "covariate-adjusted receiver operating characteristic curve. Biometrika 96, 371-382.",
)


def refuse_with_strata(asked: str) -> NoReturn:
    raise ValueError(
        f"{asked} needs one threshold for all subjects, and with strata= each stratum has its own. "
        "Call the metric without strata, or on one stratum's rows. sensitivity_at_fpr() and "
        "roc_curve() do allow for strata."
    )


class _Cells:
    """The distinct pairs of a stratum and a score, ordered by stratum and then by score."""

    def __init__(self, ranking: Ranking, stratum: Ints) -> None:
        order = ranking.order.take(stable_order(stratum.take(ranking.order)))
        score, own = ranking.score.take(order), stratum.take(order)
        is_first = np.r_[True, (score[1:] != score[:-1]) | (own[1:] != own[:-1])]
        self.of_row = np.empty_like(order)
        self.of_row[order] = is_first.cumsum() - 1
        self.stratum = own.compress(is_first)
        self.edges = np.r_[0, np.bincount(self.stratum).cumsum()]

    def running(self, mass: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Return the rows' mass in the cells before each one, and then in all."""
        return sum_before(sum_by(self.of_row[rows], mass, len(self.stratum)))


class _Placements(NamedTuple):
    """The cases by one horizon who have a control in their stratum, and how they rank there."""

    rows: Ints
    mass: Floats
    #: The shares of the stratum's controls with a lower score, and with the same one.
    below: Floats
    tied: Floats
    #: The mass of controls in each stratum; 0 in those that are left out.
    controls: Floats

    @property
    def ranks(self) -> Floats:
        return self.below + self.tied / 2

    def auc(self) -> float:
        return float(ratio(self.mass @ self.ranks, self.mass.sum()))

    def roc(self) -> ROCPoints:
        """Return the share of the cases who are found at each stratum's own false positive rate.

        A case is found once the controls above it are positive. If it ties with some, it is found
        evenly across those, as on the sloping part of an ordinary ROC curve.
        """
        if not self.mass.any():
            return ROCPoints(*np.full((3, 1), np.nan))
        ends = np.r_[1 - self.below - self.tied, 1 - self.below, 0, 1].round(12).clip(0, 1)
        rates, place = np.unique(ends, return_inverse=True)
        first, last = place[:-2].reshape(2, -1)
        steps = sum_by(first, self.mass * (first == last), len(rates))
        slopes = ratio(self.mass, rates.take(last) - rates.take(first), 0.0)
        rises = covering_sum(first, last, slopes, len(rates))[:-1].clip(0) * np.diff(rates)
        # Each rate has a point at the foot of its step, and one at the top if there is a step.
        tpr = np.column_stack([np.r_[0, rises], steps]).cumsum()
        kept = np.column_stack([np.ones(len(rates), dtype=bool), steps > 0]).ravel()
        thresholds = np.r_[np.inf, np.full(kept.sum() - 1, np.nan)]
        return ROCPoints(rates.repeat(2)[kept], tpr[kept] / tpr[-1], thresholds)


@dataclass(eq=False)
class AdjustedAUC(StoredByName, AUCMethod):
    """The mean, over the cases, of the share of their own stratum's controls that they outscore.

    `crude` supplies the cases, the controls and their weights. `stratum` has codes from 0.
    """

    stored_as = "adjusted_auc"
    crude: IPCW
    stratum: Ints

    def __post_init__(self) -> None:
        groups = self.crude.groups
        self.analytic, self.times = self.crude.analytic, groups.times
        self._cells = [_Cells(ranking, self.stratum) for ranking in self.crude.rankings]
        self._n_strata = int(self.stratum.max()) + 1
        self._cases = np.flatnonzero(groups.is_case)
        self._others = np.flatnonzero(groups.is_other & groups.others_are_controls)

    def _cells_at(self, horizon: int) -> _Cells:
        return self._cells[horizon if len(self._cells) > 1 else 0]

    def _cases_by(self, horizon: int) -> Ints:
        return self._cases[: self.crude.groups.n_cases[horizon]]

    def _has_controls(self, weight: Floats) -> Iterator[Bools]:
        """Yield, for each horizon, whether each stratum has controls that can stand for it.

        Where follow-up has ended, those who failed from another cause are all the controls that
        are left, and they cannot stand for the event-free who were lost.
        """
        groups, present = self.crude.groups, weight > 0
        last = np.full(self._n_strata, -1)
        rows = np.flatnonzero(present)
        np.maximum.at(last, self.stratum.take(rows), rows)
        first_other = np.full(self._n_strata, len(weight))
        rows = self._others.compress(present.take(self._others))
        np.minimum.at(first_other, self.stratum.take(rows), rows)
        ends_in_event = groups.cohort.event.take(last) > 0
        for cut in groups.cuts:
            yield (last >= cut) | (ends_in_event & (first_other < cut))

    def _control_masses(
        self, weight: Floats, inverse: InverseWeights, horizon: int
    ) -> tuple[Floats, Floats]:
        """Return what a unit of each row's weight stands for as a control, and the running mass."""
        cut = self.crude.groups.cuts[horizon]
        control = np.zeros(len(weight))
        others = self._others[: self._others.searchsorted(cut)]
        control[others] = inverse.at_failure.take(others)
        control[cut:] = inverse.event_free(horizon)
        return control, self._cells_at(horizon).running(weight * control)

    def _place(
        self, weight: Floats, inverse: InverseWeights, horizon: int, usable: Bools, running: Floats
    ) -> _Placements:
        cells, rows = self._cells_at(horizon), self._cases_by(horizon)
        starts = running.take(cells.edges)
        controls = np.diff(starts) * usable
        rows = rows.compress(usable.take(self.stratum.take(rows)))
        cell, stratum = cells.of_row.take(rows), self.stratum.take(rows)
        before, total = running.take(cell), controls.take(stratum)
        below = ratio(before - starts.take(stratum), total)
        tied = ratio(running.take(cell + 1) - before, total)
        mass = weight.take(rows) * inverse.at_failure.take(rows)
        return _Placements(rows, mass, below, tied, controls)

    def _placements(self, weight: Floats, only: int | None = None) -> Iterator[_Placements]:
        """Yield the placements at each horizon, or `only` at one."""
        inverse = self.crude.inverse(weight)
        for horizon, usable in enumerate(self._has_controls(weight)):
            if only in (None, horizon):
                running = self._control_masses(weight, inverse, horizon)[1]
                yield self._place(weight, inverse, horizon, usable, running)

    def value(self, weight: Floats) -> Floats:
        return np.array([placements.auc() for placements in self._placements(weight)])

    def roc(self, weight: Floats, horizon: int) -> ROCPoints:
        return next(self._placements(weight, horizon)).roc()

    def sensitivity_at_fpr(self, weight: Floats, fpr: float) -> Floats:
        rate = np.array([fpr])
        return np.concatenate([own.roc().sensitivity_at(rate) for own in self._placements(weight)])

    def at_threshold(self, threshold: float, measure: Measure) -> NoReturn:
        refuse_with_strata("at_threshold()")

    def optimal_threshold(self, weight: Floats, horizon: int) -> NoReturn:
        refuse_with_strata("optimal_threshold()")

    def has_score(self, score: float) -> bool:
        return self.crude.has_score(score)

    def _compared(self, weight: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield each horizon's cases and controls that are compared, and the strata's cases."""
        groups = self.crude.groups
        for horizon, usable in enumerate(self._has_controls(weight)):
            cases, cut = self._cases_by(horizon), groups.cuts[horizon]
            cases = cases.compress(usable.take(self.stratum.take(cases)))
            by_stratum = sum_by(self.stratum.take(cases), weight.take(cases), self._n_strata)
            controls = np.r_[self._others[: self._others.searchsorted(cut)], cut : len(weight)]
            has_case = (by_stratum > 0).take(self.stratum.take(controls))
            yield cases, controls.compress(has_case), by_stratum

    def counts(self) -> Ints:
        """Count the cases and the controls that are compared, in shape (2, horizons)."""
        compared = self._compared(self.crude.groups.cohort.weight)
        return np.array([(len(cases), len(controls)) for cases, controls, _ in compared]).T

    def members(self, weight: Floats) -> Iterator[Members]:
        """A control counts for more where its stratum has many cases and few controls."""
        for horizon, (cases, controls, by_stratum) in enumerate(self._compared(weight)):
            slots = np.where(np.arange(len(self.times)) == horizon, 0, -1)
            stratum = self.stratum.take(controls)
            per_control = ratio(by_stratum, sum_by(stratum, weight.take(controls), self._n_strata))
            yield replace(Members.of_one("cases", cases), slots=slots)
            share = per_control.take(stratum)
            yield replace(Members.of_one("controls", controls, share), slots=slots)

    def bias(self, weight: Floats) -> Floats:
        return self.crude.bias(weight)

    def gradient(self, weight: Floats) -> Gradient:
        usable = list(self._has_controls(weight))

        def slope_at(weight: Floats, inverse: InverseWeights, horizon: int) -> Floats:
            cells = self._cells_at(horizon)
            control, running = self._control_masses(weight, inverse, horizon)
            placed = self._place(weight, inverse, horizon, usable[horizon], running)
            total, stratum = placed.mass.sum(), self.stratum.take(placed.rows)
            # A control raises the ranks of the cases above it, and dilutes all in its stratum.
            pull = placed.mass / (total * placed.controls.take(stratum))
            cases = cells.running(pull, placed.rows)
            diluted = sum_by(stratum, pull * placed.ranks, self._n_strata)
            by_cell = (cases.take(cells.edges[1:]) - diluted).repeat(np.diff(cells.edges))
            by_cell -= (cases[:-1] + cases[1:]) / 2
            slope: Floats = control * by_cell.take(cells.of_row)
            excess = (placed.ranks - placed.auc()) / total
            slope[placed.rows] = inverse.at_failure.take(placed.rows) * excess
            return slope

        return self.crude.gradient_from(slope_at, weight)
