"""Estimates and their intervals, one below the other, with the numbers beside them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .curves import CHANCE_STYLE
from .styles import Style, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAME_WIDTH, _HEADING_WIDTH = 20, 46


def _lines(rows: pd.DataFrame) -> list[tuple[str, Any]]:
    """Return the text of each heading and row, with the row's values."""
    lines: list[tuple[str, Any]] = []
    for heading, own in rows.groupby("heading", sort=False):
        lines.append((wrapped(heading, _HEADING_WIDTH), None))
        lines += [(wrapped(row["model"], _NAME_WIDTH), row) for row in own.to_dict("records")]
    return lines


def _heights(lines: list[tuple[str, Any]]) -> list[float]:
    return [1 + 0.6 * text.count("\n") for text, _ in lines]


def forest_height(rows: pd.DataFrame) -> float:
    """Return the height in inches that the rows need."""
    return 0.9 + 0.25 * sum(_heights(_lines(rows)))


def draw_forest(
    ax: "Axes", rows: pd.DataFrame, styles: Mapping[Any, Style], null: float | None
) -> None:
    """`rows` has heading, model, estimate, low, high, and the text that states them."""
    lines = _lines(rows)
    heights = np.array(_heights(lines))
    places, beside = heights.cumsum() - heights / 2, ax.get_yaxis_transform()
    for place, (text, row) in zip(places, lines, strict=True):
        if row is None:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            font: Style = {"fontsize": "small", "fontweight": "bold", "bbox": box}
            ax.text(0, place, text, transform=beside, va="center", **font).set_in_layout(False)
            continue
        style = styles[row["model"]]
        ax.hlines(place, row["low"], row["high"], color=style["color"], linewidth=1.2)
        ax.plot(row["estimate"], place, **{**style, "linestyle": "none"})
        ax.text(1.03, place, row["text"], transform=beside, va="center", fontsize="small")
    if null is not None:
        ax.axvline(null, **CHANCE_STYLE, zorder=0)
    named = [k for k, (_, row) in enumerate(lines) if row is not None]
    ax.set_yticks(places[named], [lines[k][0] for k in named], fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labelsize="small")
    ax.locator_params(axis="x", nbins=4)
    ax.set_ylim(heights.sum(), 0)
    ax.spines[["top", "right", "left"]].set_visible(False)
