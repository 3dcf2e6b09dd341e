"""Building and reading targets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import coding
from .arrays import Floats, Ints
from .columns import as_amounts, as_array, as_column, check_same_length, check_same_row_order
from .fields import find_fields
from .labels import encode_labels, read_codes
from .messages import shown, which_rows

WAYS_TO_SCORE_A_STACK = (
    "To score one landmark s, keep only the rows whose entry is s, and pass landmark=s. To score "
    "them all together, restart the clock in each row with make_target(time - entry, event, "
    "subject=...), or give compare_models landmark='entry' and the subjects as groups= in place "
    "of subject=."
)


@dataclass(frozen=True)
class Target:
    """A validated target in the user's row order.

    `subject` and `cluster` are numbered from 0. A cluster holds subjects that are not independent.
    `source` is the name of the argument that it was read from, and its value, whose index and other
    columns may show that rows are copies. It is None where that is not to be checked again.
    """

    event: Ints
    time: Floats
    entry: Floats | None
    subject: Ints | None
    cluster: Ints | None = None
    source: tuple[str, Any] | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def unit(self) -> Ints | None:
        """What each row shares with those it is not independent of; None if all are independent."""
        return self.subject if self.cluster is None else self.cluster

    def take(self, rows: Ints) -> "Target":
        entry = None if self.entry is None else self.entry[rows]
        subject, cluster = (
            None if unit is None else pd.factorize(unit[rows])[0]
            for unit in (self.subject, self.cluster)
        )
        return Target(self.event[rows], self.time[rows], entry, subject, cluster)


class _Default(int):
    """A default that can be told from the same number passed on purpose."""


_UNSTATED = _Default(0)


def make_target(
    time: ArrayLike,
    event: ArrayLike,
    *,
    censored: Any = _UNSTATED,
    causes: Any = None,
    entry: ArrayLike | None = None,
    subject: ArrayLike | None = None,
) -> NDArray[np.void]:
    """Build a survival target from its columns.

    Parameters
    ----------
    time : array-like of shape (n,)
        Time of the event or of censoring.
    event : array-like of shape (n,)
        What happened then: booleans, numeric codes or text labels.
    censored : label or list of labels, default=0
        The label, or labels, of censoring. If it is left out, a column whose name suggests the
        opposite coding, such as ``CNSR`` or ``alive``, gives a warning.
    causes : list, optional
        The other labels in the order of their codes 1, 2, ... An inner list merges labels into
        one cause. Needed for several text labels; numeric codes are kept otherwise.
    entry : array-like of shape (n,), optional
        The row is at risk on (entry, time]: delayed entry, or one row per visit.
    subject : array-like of shape (n,), optional
        Rows of one subject are one unit in standard errors, the bootstrap and folds.

    Returns
    -------
    structured array of shape (n,)
        Fields ``event`` and ``time``, then ``entry`` and ``subject`` if given. With one cause
        ``event`` is boolean, as scikit-survival's models expect.

    References
    ----------
    Therneau TM, Grambsch PM (2000). Modeling Survival Data: Extending the Cox Model. Springer.

    Examples
    --------
    >>> from sksurv_tdroc import make_target
    >>> make_target([5, 8, 9], ["dead", "alive", "dead"], censored="alive").tolist()
    [(True, 5.0), (False, 8.0), (True, 9.0)]
    """
    check_same_row_order({"time": time, "event": event, "entry": entry, "subject": subject})
    columns = {"event": encode_labels(event, censored, causes), "time": as_amounts(time, "time")}
    if entry is not None:
        columns["entry"] = as_amounts(entry, "entry")
    if subject is not None:
        columns["subject"] = _read_subject(subject, "subject")
    _check_rows(columns)
    if censored is _UNSTATED:
        coding.warn_of_censoring_flag(event, columns["event"])
    return pack_columns(columns)


def pack_columns(columns: dict[str, NDArray[Any]]) -> NDArray[np.void]:
    """Put columns of one length into a plain structured array."""
    size = len(next(iter(columns.values())))
    packed = np.empty(size, dtype=[(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        packed[name] = column
    return packed


def read_target(y: Any, name: str = "y_true", *, one_cause: bool = False) -> Target:
    """Read a structured array, data frame or dict of columns, and warn of doubtful coding.

    A Target has been read already. `one_cause` says that the caller will refuse several causes.
    """
    if isinstance(y, Target):
        return y
    fields = find_fields(y, name)
    readers = {
        "event": read_codes,
        "time": as_amounts,
        "entry": as_amounts,
        "subject": _read_subject,
    }
    columns = {
        role: readers[role](y[field], f"{name}[{field!r}]") for role, field in fields.items()
    }
    _check_rows(columns)
    if not columns["time"].size:
        raise ValueError(f"{name} has no rows.")
    subject = pd.factorize(columns["subject"])[0] if "subject" in columns else None
    target = Target(
        columns["event"], columns["time"], columns.get("entry"), subject, None, (name, y)
    )
    coding.warn_of_censoring_field(y, fields["event"], name)
    coding.warn_of_ignored_entry(y, fields, target.time, name)
    if not one_cause:
        coding.warn_of_one_and_two(target.event, name)
    if subject is not None and target.entry is None:
        coding.warn_of_visits_without_entry(target.event, target.time, subject, name)
    return target


def read_groups(groups: Any, target: Target) -> Ints:
    """Number the groups, each of which must hold whole subjects."""
    unit: Ints = pd.factorize(as_column(as_array(groups, "groups"), "groups"))[0]
    check_same_length({"y": target.time, "groups": unit})
    if target.subject is not None and pd.Series(unit).groupby(target.subject).nunique().max() > 1:
        raise ValueError("groups puts one subject's rows in several groups; give them one.")
    return unit


def _read_subject(values: Any, name: str) -> NDArray[Any]:
    subject = as_column(as_array(values, name), name)
    return subject.astype(str) if subject.dtype.kind == "O" else subject


def _check_rows(columns: dict[str, NDArray[Any]]) -> None:
    check_same_length(columns)
    if "entry" not in columns:
        return
    entry, time = columns["entry"], columns["time"]
    if (empty := entry >= time).any():
        raise ValueError(
            f"entry is not before time in {which_rows(empty, entry)}. A row is at risk on "
            "(entry, time]: correct these rows, or give them a small positive length."
        )
    if "subject" in columns:
        order = np.lexsort((entry, columns["subject"]))
        subject, entry, time = columns["subject"][order], entry[order], time[order]
        if (overlap := (subject[1:] == subject[:-1]) & (entry[1:] < time[:-1])).any():
            row = overlap.argmax()
            ends_together = overlap & (time[1:] == time[:-1])
            hint = ""
            if (ends_together & (entry[1:] > entry[:-1])).any():
                hint = f" Are these stacked landmark data sets? {WAYS_TO_SCORE_A_STACK}"
            elif ends_together.any():
                hint = (
                    " If they are copies, such as slides, keep one row per subject, or give "
                    "compare_models the subjects as groups= in place of subject=."
                )
            raise ValueError(
                f"The rows of subject {shown(subject[row])} overlap: ({entry[row]:g}, "
                f"{time[row]:g}] and ({entry[row + 1]:g}, {time[row + 1]:g}]. Each row of a "
                f"subject must start at or after the end of the one before.{hint}"
            )
