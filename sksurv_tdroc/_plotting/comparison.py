"""The figures of a model comparison."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .canvas import import_matplotlib, plain
from .curves import CHANCE_STYLE, draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANEL_WIDTH = 5.4
_CURVE_HEIGHT = 4.0


class Panel(NamedTuple):
    description: str
    height: float
    draw: Callable[["Axes"], None]


def panels(
    scores: pd.DataFrame, curves: pd.DataFrame, differences: pd.DataFrame, level: float
) -> list[Panel]:
    """Return the curves of each metric that has them, then one forest plot."""
    colours = {model: f"C{number}" for number, model in enumerate(dict.fromkeys(scores["model"]))}
    interval = f"with {100 * level:g}% interval"

    def forest(table: pd.DataFrame, null: float, label: str) -> Panel:
        needed = 1.2 + 0.3 * (len(table) + table["metric"].nunique())
        height = max(needed, _CURVE_HEIGHT if len(curves) else 2.5)
        return Panel(label, height, partial(_draw_forest, table, null, label, colours))

    found = []
    for metric, own in curves.dropna(subset="estimate").groupby("metric", sort=False):
        if own["time"].nunique() > 1:
            draw = partial(_draw_curves, metric, own, colours)
            found.append(Panel(f"{metric} by horizon", _CURVE_HEIGHT, draw))
        else:
            found.append(forest(own, 0.5, f"AUC at time {own['time'].iloc[0]:g}, {interval}"))
    if len(differences):
        reference = differences["reference"].iloc[0]
        return [*found, forest(differences, 0.0, f"Difference from {reference}, {interval}")]
    return [*found, forest(scores, 0.5, f"Estimate, {interval}")]


def draw_panels(drawn: Sequence[Panel]) -> "Figure":
    n_columns = min(len(drawn), 2)
    n_rows = -(-len(drawn) // n_columns)
    size = (PANEL_WIDTH * n_columns, n_rows * max(panel.height for panel in drawn))
    figure: Figure = import_matplotlib("pyplot").figure(figsize=size, layout="constrained")
    for number, panel in enumerate(drawn, start=1):
        panel.draw(figure.add_subplot(n_rows, n_columns, number))
    return figure


def _wrapped(text: object, width: int) -> str:
    return textwrap.fill(str(text), width)


def _draw_curves(metric: Any, curves: pd.DataFrame, colours: dict[Any, str], ax: "Axes") -> None:
    for model, own in curves.groupby("model", sort=False):
        time, estimate, low, high = own[["time", "estimate", "low", "high"]].to_numpy(float).T
        style = {"color": colours[model]}
        draw_curve(ax, time, estimate, (low, high), "AUC", 0.5, _wrapped(model, 40), style)
    for shade in ax.collections:
        shade.set_alpha(0.08)  # several intervals overlap
    ax.legend(fontsize="small")
    ax.set_title(plain(_wrapped(metric, 50)))


def _draw_forest(
    table: pd.DataFrame, null: float, label: str, colours: dict[Any, str], ax: "Axes"
) -> None:
    names: list[str] = []
    headings = []
    for metric, own in table.groupby("metric", sort=False):
        headings.append(len(names))
        names.append(plain(_wrapped(metric, 26)))
        for model, estimate, low, high in own[["model", "estimate", "low", "high"]].to_numpy():
            ax.hlines(len(names), low, high, color=colours[model])
            ax.plot(estimate, len(names), "o", color=colours[model])
            names.append(plain(_wrapped(model, 26)))
    ax.axvline(null, **CHANCE_STYLE)
    ax.set_yticks(range(len(names)), names, fontsize="small")
    for heading in headings:
        ax.get_yticklabels()[heading].set_fontweight("bold")
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlabel(plain(_wrapped(label, 45)))
