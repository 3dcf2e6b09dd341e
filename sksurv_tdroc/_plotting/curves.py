"""Curves over time, and ROC curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.arrays import Floats
from .canvas import axes_or_new, import_matplotlib, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CHANCE_STYLE: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1, "gid": "chance"}
_MOST_MARKERS = 25


def draw_curve(
    ax: "Axes | None",
    times: Floats,
    values: Floats,
    limits: tuple[Any, Any] | None,
    name: str,
    chance: float | None,
    label: str | None,
    line_options: dict[str, Any],
) -> "Axes":
    ax = axes_or_new(ax)
    order = np.argsort(times, kind="stable")
    if limits is not None:
        limits = limits[0][order], limits[1][order]
    if len(times) <= _MOST_MARKERS:
        line_options = {"marker": "o", "markersize": 4, **full_names(line_options)}
    draw_line(ax, times[order], values[order], limits, label, line_options)
    if chance is not None and not has_chance_line(ax):
        ax.axhline(chance, **CHANCE_STYLE)
    ax.set_xlabel(ax.get_xlabel() or "Time")
    ax.set_ylabel(ax.get_ylabel() or plain(name))
    return ax


def draw_roc(
    ax: "Axes | None",
    fpr: Floats,
    tpr: Floats,
    limits: tuple[Any, Any] | None,
    label: str,
    line_options: dict[str, Any],
) -> "Axes":
    ax = axes_or_new(ax)
    draw_line(ax, fpr, tpr, limits, label, line_options)
    if not has_chance_line(ax):
        ax.plot([0, 1], [0, 1], **CHANCE_STYLE)
    ax.set(xlabel="False positive rate (1 - specificity)", ylabel="Sensitivity", aspect="equal")
    ax.legend(loc="lower right")
    return ax


def draw_precision_recall(
    ax: "Axes | None",
    recall: Floats,
    precision: Floats,
    limits: tuple[Any, Any] | None,
    risk: float,
    label: str,
    line_options: dict[str, Any],
) -> "Axes":
    ax = axes_or_new(ax)
    # Each precision holds back to the recall before it, so the area is the average precision.
    points = np.r_[0, np.arange(len(recall))]
    recall = np.r_[0, recall]
    options = {"drawstyle": "steps-pre", **full_names(line_options)}
    (line,) = ax.plot(recall, precision[points], label=plain(label), **options)
    if limits is not None:
        low, high = (limit[points] for limit in limits)
        ax.fill_between(
            recall, low, high, step="pre", color=line.get_color(), alpha=0.15, linewidth=0
        )
    chance_label = f"Chance, {risk:.3f}"
    if chance_label not in ax.get_legend_handles_labels()[1]:
        ax.axhline(risk, label=chance_label, **CHANCE_STYLE)
    ax.set(xlabel="Recall (sensitivity)", ylabel="Precision (positive predictive value)")
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1.02))
    handles = sorted(ax.get_legend_handles_labels()[0], key=lambda line: line.get_gid() == "chance")
    ax.legend(handles=handles, loc="best" if risk > 0.3 else "upper right")
    return ax


def full_names(line_options: dict[str, Any]) -> dict[str, Any]:
    """Spell out aliases such as ms, which would clash with the defaults."""
    line = import_matplotlib("lines").Line2D
    return dict(import_matplotlib("cbook").normalize_kwargs(line_options, line))


def has_chance_line(ax: "Axes") -> bool:
    return any(line.get_gid() == "chance" for line in ax.lines)


def draw_line(
    ax: "Axes",
    x: Floats,
    y: Floats,
    limits: tuple[Any, Any] | None,
    label: str | None,
    line_options: dict[str, Any],
) -> None:
    (line,) = ax.plot(x, y, label=None if label is None else plain(label), **line_options)
    if limits is not None and len(np.unique(x[~np.isnan(y)])) > 1:
        ax.fill_between(x, *limits, color=line.get_color(), alpha=0.15, linewidth=0)
    elif limits is not None:  # a single horizon has no width to shade
        ax.vlines(x, *limits, color=line.get_color())
    if label is not None:
        ax.legend()
