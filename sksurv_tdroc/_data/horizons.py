"""Reading and choosing the horizons."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .columns import as_amounts
from .messages import shown, warn
from .tensors import as_scalar, without_tensors
from .warning_classes import InputWarning

#: Stands for ``landmark="entry"`` among numbers. Like that landmark, it precedes every horizon.
AT_ENTRY = -1.0
#: Rows times horizons, for the estimators that pass over every row at every horizon.
MOST_CELLS = 50_000_000


def read_times(times: Any, name: str = "times") -> Floats:
    if isinstance(times, str | set):
        also = ", 'all' or None" if name == "times" and times != "all" else " or None"
        raise ValueError(f"{name} must be a number, a sequence of numbers{also}; got {times!r}.")
    times = without_tensors(as_scalar(times))
    horizons = as_amounts(times if hasattr(times, "__len__") and np.ndim(times) else [times], name)
    if not horizons.size:
        raise ValueError(f"{name} is empty; pass at least one time, or None.")
    return horizons.copy()


def is_automatic(times: Any) -> bool:
    """Tell whether the horizons are to be chosen from the target."""
    return times is None or (isinstance(times, str) and times == "all")


def automatic_times(times: Any, case_times: Floats) -> Floats:
    """Return all the case times, or their 5%, 10%, ..., 95% quantiles."""
    if times is not None or not case_times.size:
        return case_times
    # The smallest time with at least that share at or below it, in exact integer arithmetic.
    ranks = (np.arange(1, 20) * len(case_times) + 19) // 20
    return case_times.take(np.unique(ranks) - 1)


def read_landmarks(landmark: Any, times: Any) -> Floats | None:
    """Return one landmark for all horizons, or one for each."""
    if landmark is None:
        return None
    if isinstance(landmark, str):
        if landmark != "entry":
            raise ValueError(
                f"landmark must be a time, several times or 'entry'; got {landmark!r}."
            )
        return np.array([AT_ENTRY])
    landmarks = read_times(landmark, "landmark")
    if len(landmarks) > 1 and (is_automatic(times) or len(read_times(times)) != len(landmarks)):
        found = repr(times) if is_automatic(times) else f"{len(read_times(times))} horizons"
        raise ValueError(
            f"landmark has {len(landmarks)} values, so times needs as many; got {found}. For a "
            "sliding window, pass times=landmark + width."
        )
    return landmarks


def read_landmark(landmark: Any) -> float | None:
    """Read the option of a measure that has a single landmark."""
    if landmark is None:
        return None
    if not isinstance(landmark, str) and len(read_times(landmark, "landmark")) > 1:
        raise ValueError(f"landmark must be one number, or 'entry'; got {shown(landmark)}.")
    return float(np.asarray(read_landmarks(landmark, None))[0])


def as_passed(landmarks: Floats) -> NDArray[Any]:
    """Return a copy in which "entry" is spelt out."""
    at_entry = landmarks == AT_ENTRY
    return np.where(at_entry, "entry", landmarks.astype(object)) if at_entry.any() else +landmarks


def refuse_too_many_cells(
    n_rows: int, n_horizons: int, subject: str, *, suggest_ipcw: bool = True
) -> None:
    if n_rows * n_horizons > MOST_CELLS:
        fix = f"Pass at most {max(MOST_CELLS // n_rows, 1):,} times"
        if suggest_ipcw:
            fix += ", or use method='ipcw' with Kaplan-Meier censoring and one score, which has "
            fix += "no limit"
        raise ValueError(
            f"{subject} has a limit of {MOST_CELLS:,} rows times horizons; got {n_rows:,} rows "
            f"and {n_horizons:,} horizons. {fix}."
        )


def warn_of_rounding(time: Floats, horizons: Floats) -> None:
    """Notice sorted times that were meant to equal a horizon, but exceed it through float32."""
    following = time.take(time.searchsorted(horizons, "right"), mode="clip")
    with np.errstate(over="ignore"):
        single = horizons.astype(np.float32)
        missed = (following > horizons) & (following.astype(np.float32) == single)
    if not missed.any():
        return
    # Either the time is the horizon as float32, or the horizon is the time as float32.
    missed[missed] = [
        later == float(stored) or (horizon == float(stored) and later == float(str(stored)))
        for later, horizon, stored in zip(
            following[missed], horizons[missed], single[missed], strict=True
        )
    ]
    if missed.any():
        warn(
            f"y_true has the time {following[missed][0]:.10g}, just after the horizon "
            f"{horizons[missed][0]:.10g}, so its events count as later. If one of the two was "
            "stored as float32, as tensors are, give the times and the horizons the same type.",
            InputWarning,
        )
