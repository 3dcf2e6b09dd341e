"""Observed against predicted risk."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .canvas import axes_or_new, import_matplotlib, plain
from .curves import CHANCE_STYLE, draw_line, full_names, has_chance_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The part of the axes' height, at their foot, that shows where the predictions lie.
_STRIP = 0.11
_MOST_SUBJECTS = 1000


def draw_calibration(
    ax: "Axes | None",
    curve: pd.DataFrame,
    groups: pd.DataFrame | None,
    histogram: pd.DataFrame | None,
    what: str,
    label: str | None,
    line_options: dict[str, Any],
    top: float = 0.0,
) -> "Axes":
    """Draw one model. `what` completes the axes' labels, as "risk by 5 years" would.

    `curve` and `groups` have the columns predicted and observed, and low and high if their limits
    are to be shown. `histogram` has low, high and share. A marker is for the groups. The axes
    reach to `top`, or by default to `reach`, and never less far than those of an earlier model.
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
    colour = line.get_color()
    if groups is not None:
        if "low" in groups:
            ax.vlines(groups["predicted"], groups["low"], groups["high"], colour, linewidth=0.8)
        style = {"color": colour, "marker": marker, "markersize": 5, "markerfacecolor": "white"}
        ax.plot(groups["predicted"], groups["observed"], linestyle="", clip_on=False, **style)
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
    top = max(reached, top or reach(curve, groups))
    _frame(ax, top)
    if predicted.max() > top:
        _note_risks_beyond(ax, predicted.max(), histogram, colour)
    ax.set_xlabel(ax.get_xlabel() or plain(f"Predicted {what}"))
    ax.set_ylabel(ax.get_ylabel() or plain(f"Observed {what}"))
    if label is not None:
        ax.legend(loc="upper left")
    return ax


def reach(curve: pd.DataFrame, groups: pd.DataFrame | None) -> float:
    """Return the highest risk that a plot needs to show.

    Low risks often have a few that are many times higher. An axis that followed those would
    squeeze all the groups into its corner, so it then ends a little beyond the highest group.
    """
    largest = curve["predicted"].max()
    if groups is not None and largest > 2 * groups["predicted"].max() > 0:
        largest = 1.3 * groups["predicted"].max()
    largest = max(largest, curve.loc[curve["predicted"] <= largest, "observed"].median())
    if groups is not None:
        largest = max(largest, groups["observed"].max(), np.median(groups.get("high", 0.0)))
    return float(min(1.15 * largest, 1.0) or 1.0)


def _note_risks_beyond(
    ax: "Axes", highest: float, histogram: pd.DataFrame | None, colour: Any
) -> None:
    """Say what the axis leaves out, in words that stay true if a later model extends it."""
    text = f"Predictions reach {highest:.2g}"
    if histogram is not None:
        beyond = histogram[histogram["high"] > ax.get_xlim()[1]]
        share = beyond["share"].sum()
        stated = f"{share:.1%}" if share >= 0.001 else "Under 0.1%"
        text = f"{stated} of predictions lie from {beyond['low'].min():.2g} to {highest:.2g}"
    n_notes = sum(note.get_gid() == "beyond" for note in ax.texts)
    ax.annotate(
        f"{text} →",
        (1, 0),
        xycoords="axes fraction",
        xytext=(-3, 8 + 11 * n_notes),
        textcoords="offset points",
        ha="right",
        size="x-small",
        color=colour,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1},
        zorder=1.5,  # above the band, and below the lines and groups
        gid="beyond",
    )


def draw_instability(ax: "Axes", risks: pd.DataFrame, label: str, style: dict[str, Any]) -> None:
    """`risks` has a row per subject, with its risk and the low and high of the refits' risks."""
    # More lines would only overlap, and swell a page.
    shown = risks.sort_values("risk").iloc[:: -(-len(risks) // _MOST_SUBJECTS)]
    ax.vlines(
        shown["risk"],
        shown["low"],
        shown["high"],
        style["color"],
        alpha=0.3,
        linewidth=1,
        label=label,
    )
    ax.plot([0, 1], [0, 1], **CHANCE_STYLE)
    _frame(ax, min(1.05 * shown[["risk", "high"]].to_numpy().max(), 1.0) or 1.0)
    ax.set(xlabel="Risk from the fit to all the data", ylabel="Risks from the refits")


def _frame(ax: "Axes", top: float) -> None:
    """Give both axes the same range and ticks."""
    ticks = import_matplotlib("ticker").MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, top)
    ax.set(xticks=ticks[ticks <= top], yticks=ticks[ticks <= top])
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
