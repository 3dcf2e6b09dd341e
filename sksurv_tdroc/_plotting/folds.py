"""Several models' results in each fold, or in each period of a backtest."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .curves import CHANCE_STYLE
from .styles import Style, finish, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 6


def draw_folds(
    ax: "Axes", rows: pd.DataFrame, styles: Mapping[Any, Style], yardstick: float | None
) -> None:
    """`rows` has model, the fold's name, estimate, low and high, with the folds in their order."""
    names, n_models = list(dict.fromkeys(rows["name"])), rows["model"].nunique()
    shifts = min(0.1, 0.5 / n_models) * (np.arange(n_models) - (n_models - 1) / 2)
    for shift, (model, of_model) in zip(shifts, rows.groupby("model", sort=False), strict=True):
        x = np.array([names.index(name) for name in of_model["name"]]) + shift
        estimate, low, high = of_model[["estimate", "low", "high"]].to_numpy(float).T
        ax.plot(x, estimate, label=wrapped(model, 30), **styles[model])
        ax.vlines(x, low, high.clip(max=1e9), color=styles[model]["color"], linewidth=0.9)
    if yardstick is not None:
        ax.axhline(yardstick, **CHANCE_STYLE)
    if rows["estimate"].notna().any():
        ax.set_ylim(_range(rows, yardstick))
    ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
    ax.set_xticks(ticks, [wrapped(names[k], 13) for k in ticks], fontsize="x-small")
    ax.set_xlim(-0.5, len(names) - 0.5)
    finish(ax, "below")


def _range(rows: pd.DataFrame, yardstick: float | None) -> tuple[float, float]:
    """Show every estimate, but do not let one fold's huge interval flatten the trend."""
    estimates = rows["estimate"].dropna().to_numpy(float)
    widths = (rows["high"] - rows["low"]).to_numpy(float)
    reach = 1.5 * np.median(widths[np.isfinite(widths)]) if np.isfinite(widths).any() else 0.0
    low = max(np.fmin(rows["low"].min(), estimates.min()), estimates.min() - reach)
    high = min(np.fmax(rows["high"].max(), estimates.max()), estimates.max() + reach)
    if yardstick is not None:
        low, high = min(low, yardstick), max(high, yardstick)
    margin = 0.05 * (high - low) or 0.05
    return low - margin, high + margin
