"""A backtest: each period is predicted by models that know only what happened before it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data.arrays import Floats, Ints
from ..._data.columns import check_same_length, check_same_row_order
from ..._data.horizons import AT_ENTRY
from ..._data.rows import take_rows, with_outcomes
from ..._data.target import Target
from ..._data.warning_classes import InputWarning
from ..._table.procedure import Caveat
from ..backtest import Backtest, read_calendar
from ..predictions import Part, Split
from ..study import Study
from .design import check_splits
from .folds import Folds

# Follow-up in years that is read as days or weeks covers less than this share of the calendar.
_SHORT_FOLLOW_UP = 0.05


class Periods(Folds):
    """The periods' results are combined as those of folds are."""

    name = "backtest"
    repeats_pooled_by_split = True

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return isinstance(cv, Backtest)

    def split(self, cv: Backtest) -> list[Split]:
        target = self.study.target
        self._backtest, self._calendar = cv, read_calendar(cv)
        start, cutoffs, names = self._calendar
        self._check_start(cv, start)
        entered = start if target.entry is None else start + target.entry
        #: When each row's subject first came under observation.
        self._joined = _earliest_of_subject(entered, target)
        period = cutoffs.searchsorted(self._joined, "right") - 1
        splits = []
        for number, (cutoff, name) in enumerate(zip(cutoffs, names, strict=True)):
            has_begun = cutoff - start > (0 if target.entry is None else target.entry)
            split = Split(
                np.flatnonzero(has_begun & (period < number)), np.flatnonzero(period == number)
            )
            self._check_period(split, cutoff, name, is_last=number == len(cutoffs) - 1)
            splits.append(split)
        message = (
            "Backtest cannot be used with one {unit}'s rows on both sides of a cut-off, since its "
            "periods would not be independent. Keep one row of each {unit}. For centres that "
            "recruit throughout, pass by= in place of groups=."
        )
        check_splits(splits, target, message)
        self.part_names = range(len(splits))
        return splits

    def _check_start(self, cv: Backtest, start: Floats) -> None:
        study, time_unit = self.study, self.study.question.unit
        check_same_length({"y": study.target.time, "the Backtest's start": start})
        check_same_row_order({"y": study.y, "X": study.X, "start": cv.start})
        if cv.unit and time_unit and not cv.unit.startswith(time_unit.lower().rstrip("s")[:2]):
            raise ValueError(
                f"The Backtest has unit={cv.unit!r}, and the report time_unit={time_unit!r}. Both "
                "must be the unit of the target's times."
            )
        if (start > _earliest_of_subject(start, study.target)).any():
            raise ValueError(
                "The Backtest's start differs between the rows of one subject. It is the calendar "
                "time at the subject's time 0, and not at each visit: give all its rows the same."
            )

    def _check_period(self, split: Split, cutoff: float, name: str, *, is_last: bool) -> None:
        target, fix = self.study.target, "Choose cut-offs within the range of start."
        if not len(split.train):
            raise ValueError(f"No subject starts before the cut-off {name}. {fix}")
        if not len(split.test):
            until = "or later" if is_last else "and before the next"
            raise ValueError(f"No subject starts at the cut-off {name} {until}. {fix}")
        followed = self._followed(split.train, cutoff)
        has_event = (target.event[split.train] > 0) & (target.time[split.train] <= followed)
        if self.study.has_trained_models and not has_event.any():
            raise ValueError(
                f"No event has occurred by the cut-off {name}, so nothing can be fitted there. "
                "Choose a later one, and check that start is in the unit of the target's times."
            )

    def training_outcomes(self, split: int) -> tuple[Target, Any]:
        train = self.splits[split].train
        target, followed = (
            self.study.target.take(train),
            self._followed(train, self._calendar.cutoffs[split]),
        )
        is_known = target.time <= followed
        target = replace(
            target,
            time=np.minimum(target.time, followed),
            event=np.where(is_known, target.event, 0),
        )
        return target, with_outcomes(take_rows(self.study.y, train), target)

    def _followed(self, rows: Ints, cutoff: float) -> Floats:
        """Return the time that each of these rows has reached at a cut-off."""
        followed: Floats = cutoff - self._calendar.start[rows]
        return followed

    def _reaches(self, split: int, time: float) -> bool:
        """Tell whether a period began long enough before the data end to be followed to a time.

        This asks the calendar and not the period's outcomes, so leaving one out biases nothing.
        """
        study, start = self.study, self._calendar.start
        time_zero = self._joined if study.question.landmark == AT_ENTRY else start
        longest = (start + study.target.time).max() - time_zero[self.splits[split].test].min()
        return bool(longest >= time * (1 - 1e-9))

    def pooled_part(self, until: float) -> Part:
        """Leave out the periods that are too recent.

        Their predictions would be held against the later events of the other periods alone.
        """
        return tuple(split for split in self.whole if self._reaches(split, until)) or self.whole

    def origin(self) -> dict[str, Any]:
        return {"backtest": self._backtest}

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"cutoffs": self._calendar.names}

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        question = self.study.question
        longest, span = self.study.target.time.max(), np.ptp(self._calendar.start)
        if self.trained and question.unit is None and longest < _SHORT_FOLLOW_UP * span:
            facts = {"longest": float(longest), "span": float(span)}
            yield Caveat("short_follow_up", facts, InputWarning)
        times = {horizon.time for horizon in question.horizons}
        for metric in question.metrics.values():
            if metric.has_horizons and metric.has_named_times:
                times.update(np.ravel(metric.times).tolist())
        times_by_periods: dict[Part, list[float]] = {}
        for time in sorted(times):
            if periods := tuple(k for k in self.whole if not self._reaches(k, time)):
                times_by_periods.setdefault(periods, []).append(time)
        for periods, alike in times_by_periods.items():
            yield Caveat("too_recent", {"periods": list(periods), "times": alike})


def _earliest_of_subject(values: Floats, target: Target) -> Floats:
    if target.subject is None:
        return values
    earliest: Floats = pd.Series(values).groupby(target.subject).transform("min").to_numpy()
    return earliest
