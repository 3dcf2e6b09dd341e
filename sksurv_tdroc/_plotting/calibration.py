"""Observed against predicted risk."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .canvas import axes_or_new, import_matplotlib, plain
from .curves import CHANCE_STYLE, draw_line, full_names, has_chance_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The part of the axes' height, below a risk of 0, that shows where the predictions lie.
_STRIP = 0.11


def draw_calibration(
    ax: "Axes | None",
    curve: pd.DataFrame,
    groups: pd.DataFrame | None,
    histogram: pd.DataFrame | None,
    what: str,
    label: str | None,
    line_options: dict[str, Any],
) -> "Axes":
    """Draw one model. `what` completes the axes' labels, as "risk by 5 years" would.

    `curve` and `groups` have the columns predicted and observed, and low and high if their limits
    are to be shown. `histogram` has low, high and share. A marker is for the groups.
    """
    ax, options = axes_or_new(ax), full_names(line_options)
    marker = options.pop("marker", "o")
    reached = ax.get_xlim()[1] if has_chance_line(ax) else 0.0
    if not reached:
        ax.plot([0, 1], [0, 1], **CHANCE_STYLE)
    limits = (curve["low"].to_numpy(), curve["high"].to_numpy()) if "low" in curve else None
    if len(curve) == 1:  # one risk for all
        options["marker"] = marker
    predicted, observed = curve["predicted"].to_numpy(), curve["observed"].to_numpy()
    draw_line(ax, predicted, observed, limits, label, options)
    line = ax.lines[-1]
    colour, largest = line.get_color(), max(predicted.max(), np.median(observed))
    if groups is not None:
        if "low" in groups:
            ax.vlines(groups["predicted"], groups["low"], groups["high"], colour, linewidth=0.8)
        style = {"color": colour, "marker": marker, "markersize": 5, "markerfacecolor": "white"}
        ax.plot(groups["predicted"], groups["observed"], linestyle="", clip_on=False, **style)
        largest = max(largest, groups["observed"].max(), np.median(groups.get("high", 0.0)))
    if histogram is not None:
        heights = histogram["share"] / histogram["share"].max() * 0.85 * _STRIP
        edges = np.r_[histogram["low"], histogram["high"].iloc[-1]]
        placed: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": colour,
            "gid": "histogram",
        }
        ax.stairs(heights, edges, fill=True, alpha=0.2, linewidth=0, **placed)
        ax.stairs(heights, edges, linestyle=line.get_linestyle(), linewidth=0.8, **placed)
    _frame(ax, max(reached, min(1.15 * largest, 1.0)) or 1.0)
    ax.set_xlabel(ax.get_xlabel() or plain(f"Predicted {what}"))
    ax.set_ylabel(ax.get_ylabel() or plain(f"Observed {what}"))
    if label is not None:
        ax.legend(loc="upper left")
    return ax


def _frame(ax: "Axes", top: float) -> None:
    """Give both axes the same range and ticks, with room below for any histogram."""
    has_strip = any(patch.get_gid() == "histogram" for patch in ax.patches)
    ticks = import_matplotlib("ticker").MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, top)
    ticks = ticks[ticks <= top]
    bottom = -top * _STRIP / (1 - _STRIP) if has_strip else 0
    ax.set(xticks=ticks, yticks=ticks)
    ax.set(xlim=(0, top), ylim=(bottom, top), aspect="equal")
    if has_strip and not any(line.get_gid() == "floor" for line in ax.lines):
        ax.axhline(0, color="0.75", linewidth=0.6, gid="floor", zorder=1)
