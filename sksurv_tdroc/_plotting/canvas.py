"""Access to matplotlib, which is imported on use."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def import_matplotlib(module: str = "") -> Any:
    try:
        importlib.import_module("matplotlib")
        return importlib.import_module(f"matplotlib.{module}".rstrip("."))
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install the plot extra, sksurv-tdroc[plot], or run "
            "pip install matplotlib."
        ) from error


def axes_or_new(ax: "Axes | None", size: tuple[float, float] | None = None) -> "Axes":
    if ax is not None:
        return ax
    new: Axes = import_matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]
    return new


def plain(text: object) -> str:
    """Keep matplotlib from reading $ as mathematics, or a leading _ as "hide this label"."""
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped
