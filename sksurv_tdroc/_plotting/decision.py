"""Decision curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.arrays import Floats
from .canvas import axes_or_new
from .curves import draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

THRESHOLD_LABEL = "Risk threshold"
_ALL: dict[str, Any] = {"color": "0.45", "linestyle": (0, (1, 1.5)), "linewidth": 1.4}
_NONE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8}


def draw_decision_curve(
    ax: "Axes | None",
    thresholds: Floats,
    benefit: Floats,
    limits: tuple[Any, Any] | None,
    treat_all: Floats,
    name: str,
    label: str | None,
    line_options: dict[str, Any],
) -> "Axes":
    """Draw one model, and the lines for treating all and none unless they are there already."""
    ax, order = axes_or_new(ax), np.argsort(thresholds)
    drawn = next((line for line in ax.lines if line.get_gid() == "treat all"), None)
    top = max(benefit.max() if limits is None else np.max(limits[1][order][:1]), benefit.max())
    top = 1.08 * max(top, treat_all.max(), 1e-3)
    # Treating all soon does great harm, and would squeeze the part that matters.
    bottom = -0.2 * top if benefit.max() > 0 else min(-0.2 * top, 1.08 * benefit.min())
    if drawn is None:
        marker = "_" if len(thresholds) == 1 else ""
        ax.plot(
            thresholds[order],
            treat_all[order],
            marker=marker,
            label="Treat all",
            gid="treat all",
            **_ALL,
        )
        ax.axhline(0, label="Treat none", **_NONE)
    else:
        bottom, top = min(bottom, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
        if np.ptp(thresholds) > np.ptp(np.asarray(drawn.get_xdata())):
            drawn.set_data(thresholds[order], treat_all[order])
    ax.set_xlabel(ax.get_xlabel() or THRESHOLD_LABEL)
    if label is None and drawn is None:
        label = "Model"
    draw_curve(ax, thresholds, benefit, limits, name, None, label, line_options)
    ax.set_ylim(bottom, top)
    ax.legend(loc="upper right")
    return ax
