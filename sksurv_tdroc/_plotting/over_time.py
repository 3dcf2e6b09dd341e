"""Several models' curves over time, with the numbers at risk."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .curves import CHANCE_STYLE
from .styles import Style, finish, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Shaded intervals of several models run together, so these are bars, at this many horizons.
_MOST_BARS = 7


def round_times(last: float) -> Floats:
    """Return 0 and up to six round times that do not pass `last`."""
    if last <= 0:
        return np.zeros(1)
    steps = 10.0 ** np.floor(np.log10(last / 6)) * np.array([1, 2, 5, 10])
    step = steps[steps >= last / 6.99][0]
    times: Floats = step * np.arange(int(last / step + 1e-9) + 1)
    return times


def draw_over_time(
    ax: "Axes",
    curves: pd.DataFrame,
    styles: Mapping[Any, Style],
    at_risk: pd.DataFrame,
    chance: float | None,
) -> None:
    """`curves` has model, time, estimate, low and high; `at_risk` has time and n_at_risk."""
    times = np.unique(curves["time"])
    barred, extent = _spread_out(times), float(np.ptp(times)) or 1.0
    n_models = curves["model"].nunique()
    dodge = extent * min(0.014, 0.08 / n_models) * (np.arange(n_models) - (n_models - 1) / 2)
    for shift, (model, own) in zip(dodge, curves.groupby("model", sort=False), strict=True):
        own = own.sort_values("time", kind="stable")
        time, estimate, low, high = own[["time", "estimate", "low", "high"]].to_numpy(float).T
        shown, style = np.isin(time, barred), styles[model]
        ax.plot(time + shift, estimate, markevery=shown.tolist(), label=wrapped(model, 30), **style)
        ax.vlines(time[shown] + shift, low[shown], high[shown], color=style["color"], linewidth=0.9)
    if chance is not None and ax.get_ylim()[0] <= chance <= ax.get_ylim()[1]:
        ax.axhline(chance, **CHANCE_STYLE)
    _mark_at_risk(ax, times if len(barred) == len(times) else round_times(times[-1]), at_risk)
    finish(ax, "below")


def _spread_out(times: Floats) -> Floats:
    """Return the times, or enough of them to lie well apart. The last is always kept."""
    kept = [times[-1]]
    gap = np.ptp(times) / (10 if len(times) <= 10 else _MOST_BARS)
    for time in times[-2::-1]:
        if kept[-1] - time >= gap:
            kept.append(time)
    return np.array(kept[::-1])


def _mark_at_risk(ax: "Axes", ticks: Floats, at_risk: pd.DataFrame) -> None:
    counts = dict(zip(at_risk["time"], at_risk["n_at_risk"], strict=True))
    if not all(tick in counts for tick in ticks):
        return
    ax.set_xticks(ticks, [f"{tick:g}\n{counts[tick]:,}" for tick in ticks], fontsize="small")
    ax.annotate(
        "\nAt risk",
        (0, 0),
        xycoords="axes fraction",
        xytext=(-14, -7),
        textcoords="offset points",
        ha="right",
        va="top",
        fontsize="small",
    )
