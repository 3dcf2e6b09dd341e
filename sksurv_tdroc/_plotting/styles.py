"""One style per model, told apart by line and marker as well as by colour."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from .canvas import import_matplotlib, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style: TypeAlias = dict[str, Any]

# From Okabe and Ito's colours for the colour-blind. The three lists cycle at different lengths.
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX*"
_MOST_LINES_INSIDE = 5


def styles_of(models: Iterable[Any]) -> dict[Any, Style]:
    return {
        model: {
            "color": _COLOURS[number % len(_COLOURS)],
            "linestyle": _DASHES[number % len(_DASHES)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 5,
            "linewidth": 1.6,
        }
        for number, model in enumerate(models)
    }


def wrapped(text: object, width: int, *, escape: bool = True) -> str:
    """Break text into lines of at most `width`. Leave `escape` to a function that does it too."""
    lines = textwrap.fill(str(text), width)
    return plain(lines) if escape else lines


def finish(ax: "Axes", legend: str | None) -> None:
    """`legend` is a corner, or "below", where it also goes if it would hide the curves."""
    ax.spines[["top", "right"]].set_visible(False)
    if legend is None:
        return
    labels = ax.get_legend_handles_labels()[1]
    options: Style = {"loc": legend, "fontsize": "small", "handlelength": 3.2, "edgecolor": "none"}
    if legend == "below" or sum(1 + label.count("\n") for label in labels) > _MOST_LINES_INSIDE:
        widest = max(len(line) for label in labels for line in label.split("\n"))
        below = ax.transAxes + import_matplotlib("transforms").ScaledTranslation(
            0, -0.58, ax.figure.dpi_scale_trans
        )
        options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        options |= {"ncols": 3 if widest < 14 else 2, "columnspacing": 1, "borderaxespad": 0}
    ax.legend(**options)
