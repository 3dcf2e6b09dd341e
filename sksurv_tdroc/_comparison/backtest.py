"""The calendar of a backtest, as the user states it."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.columns import as_array, as_column, as_numbers
from .._data.messages import listed, shown, which_rows
from .._data.options import check_choice
from .._data.typing import CalendarUnit, Column

_DAYS = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}


class Backtest:
    """A ``cv=`` for :func:`compare_models` that replays the calendar, and hides the future.

    At each cut-off, models are fitted to the subjects who started before it, with their follow-up
    censored at the cut-off. They are tested on those who start from then until the next cut-off,
    or after the last one until the end. It is no scikit-learn splitter, since a splitter cannot
    change ``y``: its training rows keep the outcomes that came later.

    Parameters
    ----------
    start : array-like of shape (n,)
        Each row's calendar time at time 0 of the target: numbers in the target's unit, or dates.
        With late entry, a subject counts as starting when its first row enters.
    cutoffs : number, date or array-like
        The calendar times at which models are fitted, in rising order. Dates may be text, as in
        "2020-01-01".
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit of the target's times, if `start` holds dates. A year is 365.25 days, and a month
        a twelfth of that.

    References
    ----------
    Steyerberg EW, Harrell FE (2016). Prediction models need appropriate internal,
    internal-external, and external validation. Journal of Clinical Epidemiology 69, 245-247.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import Backtest, compare_models
    >>> X, y = load_gbsg2()
    >>> start = np.arange(len(y)) * 3  # in days, and made up for this example
    >>> cv = Backtest(start, cutoffs=[1000, 1500])
    >>> report = compare_models({"Cox": CoxPHSurvivalAnalysis()}, X[["pnodes"]], y, cv=cv)
    >>> report.folds["period"].unique().tolist()
    ['1000 to 1500', 'from 1500']
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        start: Column,
        cutoffs: float | str | datetime.date | np.datetime64 | Column,
        unit: CalendarUnit | None = None,
    ) -> None:
        self.start, self.cutoffs, self.unit = start, cutoffs, unit
        read_calendar(self)

    def __repr__(self) -> str:
        unit = "" if self.unit is None else f", unit={self.unit!r}"
        return f"Backtest(start, [{', '.join(read_calendar(self).names)}]{unit})"


class Calendar(NamedTuple):
    """A backtest's times as numbers in the target's unit, and its cut-offs as text too."""

    start: Floats
    cutoffs: Floats
    names: list[str]


def read_calendar(backtest: Backtest) -> Calendar:
    start = as_column(as_array(backtest.start, "start"), "start")
    cutoffs: Any = backtest.cutoffs
    cutoffs = as_column(as_array(cutoffs if np.ndim(cutoffs) else [cutoffs], "cutoffs"), "cutoffs")
    if not len(cutoffs) or not len(start):
        raise ValueError("A Backtest needs a start for each row, and at least one cut-off.")
    if _are_dates(start) != _are_dates(cutoffs):
        raise TypeError(
            f"start and cutoffs must both be dates, or both be numbers; got {shown(start[0])} and "
            f"{shown(cutoffs[0])}."
        )
    read = _read_dates if _are_dates(start) else _read_numbers
    calendar = read(start, cutoffs, backtest.unit)
    if (np.diff(calendar.cutoffs) <= 0).any():
        raise ValueError(
            f"cutoffs must rise, with none repeated; got {', '.join(calendar.names[:8])}."
        )
    return calendar


def _are_dates(values: Any) -> bool:
    if values.dtype.kind in "OU" and isinstance(values[0], str):
        return not values[0].strip().lstrip("+-").replace(".", "", 1).isdigit()
    return values.dtype.kind == "M" or isinstance(
        values[0], datetime.date | np.datetime64 | pd.Period
    )


def _read_numbers(start: Any, cutoffs: Any, unit: Any) -> Calendar:
    if unit is not None:
        raise ValueError(
            f"unit={shown(unit)} is for dates, and start holds numbers. Give those in the unit of "
            "the target's times, and leave unit out."
        )
    start, cutoffs = as_numbers(start, "start"), as_numbers(cutoffs, "cutoffs")
    for name, values in (("start", start), ("cutoffs", cutoffs)):
        if np.isinf(values).any():
            raise ValueError(f"{name} is infinite in {which_rows(np.isinf(values))}.")
    month, day = start // 100 % 100, start % 100
    is_date = (start % 1 == 0) & (np.abs(start - 20_000_000) < 1_000_000)
    if (is_date & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
        raise ValueError(
            f"start seems to hold dates written as numbers, such as {start[0]:.0f}. Convert it and "
            "the cut-offs with pandas.to_datetime(..., format='%Y%m%d'), and pass unit=."
        )
    return Calendar(start, cutoffs, [f"{cutoff:.10g}" for cutoff in cutoffs])


def _read_dates(start: Any, cutoffs: Any, unit: Any) -> Calendar:
    if unit is None:
        raise ValueError(
            "start holds dates, so Backtest needs the unit of the target's times, as in "
            f"unit='days'. It takes {listed(_DAYS)}."
        )
    check_choice("unit", unit, tuple(_DAYS))
    start, cutoffs = _as_dates(start, "start"), _as_dates(cutoffs, "cutoffs")
    if cutoffs.tz is None:
        cutoffs = cutoffs.tz_localize(start.tz)
    elif start.tz is None:
        raise ValueError("cutoffs have a time zone, and start has none. Give both one, or neither.")
    are_midnights = (cutoffs == cutoffs.normalize()).all()
    names = cutoffs.strftime("%Y-%m-%d" if are_midnights else "%Y-%m-%d %H:%M:%S").tolist()
    in_days = ((dates - cutoffs[0]) / pd.Timedelta(days=1) for dates in (start, cutoffs))
    start, cutoffs = (days.to_numpy(float) / _DAYS[unit] for days in in_days)
    return Calendar(start, cutoffs, names)


def _as_dates(values: Any, name: str) -> pd.DatetimeIndex:
    if isinstance(values[0], pd.Period):
        return pd.PeriodIndex(values).to_timestamp()
    try:
        # Any other order of day and month would be a guess.
        return pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} cannot be read as dates; it begins with {shown(values[0])}. Write them as "
            "2020-01-31, or convert them with pandas.to_datetime and their format."
        ) from None
