"""The forest plot of sites: each one's interval, their mean, and the range for a new site."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .canvas import import_matplotlib
from .curves import CHANCE_STYLE
from .styles import Style, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAME_WIDTH, _LABEL_WIDTH = 24, 40
_SITE, _MEAN, _NEW_SITE = "0.15", "#0072B2", "#D55E00"


def _heights(names: Iterable[Any]) -> Floats:
    """Return the room, in lines, for each site, and then for a gap and the two summaries."""
    breaks = [wrapped(name, _NAME_WIDTH).count("\n") for name in names]
    return np.array([*(1 + 0.6 * n for n in breaks), 0.5, 1, 1])


def sites_height(names: Iterable[Any]) -> float:
    """Return the height in inches that these sites need."""
    return 1.0 + 0.25 * float(_heights(names).sum())


def new_site_axes(names: Iterable[Any], n_panels: int = 1) -> list["Axes"]:
    size = (2.0 + 4.4 * n_panels, sites_height(names))
    pyplot = import_matplotlib("pyplot")
    return list(
        pyplot.subplots(1, n_panels, figsize=size, layout="constrained", squeeze=False)[1][0]
    )


def draw_sites(
    ax: "Axes | None",
    sites: pd.DataFrame,
    pooled: Mapping[str, Any],
    label: str,
    *,
    null: float | None = None,
    log: bool = False,
) -> "Axes":
    """Draw one measure.

    `sites` has site, estimate, low, high and weight, which is 0 for a site that was not pooled.
    `pooled` has estimate, low, high, i2, prediction_low and prediction_high. Any may be NaN.
    """
    ax = new_site_axes(sites["site"])[0] if ax is None else ax
    heights = _heights(sites["site"])
    *places, gap, at_mean, at_new = heights.cumsum() - heights / 2
    mean, limits = pooled["estimate"], (pooled["low"], pooled["high"])
    new_site = pooled["prediction_low"], pooled["prediction_high"]
    view = _view(sites, [mean, np.nan if null is None else null], [*limits, *new_site], log)
    if log:
        _use_log_axis(ax, *view)
    ax.set(xlim=view, ylim=(heights.sum(), 0))

    texts, heaviest = [], sites["weight"].max()
    for place, row in zip(places, sites.to_dict("records"), strict=True):
        text = _stated(row["estimate"], row["low"], row["high"])
        colour = _SITE
        marker: Style = {"markersize": 4, "markerfacecolor": "white"}
        if row["weight"] > 0:
            marker = {"markersize": 3 + 6 * np.sqrt(row["weight"] / heaviest)}
        elif not np.isnan(row["estimate"]):
            colour, text = "0.55", f"{row['estimate']:.3f}, not pooled"
        _draw_range(ax, place, row["low"], row["high"], colour, 1.1)
        ax.plot(row["estimate"], place, "s", color=colour, gid="site", **marker)
        texts.append(text)

    ax.axhline(gap, color="0.8", linewidth=0.8)
    if np.isnan(limits).any():
        ax.plot(mean, at_mean, "D", color=_MEAN, gid="mean")
    else:
        low, high = np.clip(limits, *view)
        corners = at_mean + np.array([0, -0.36, 0, 0.36])
        ax.fill([low, mean, high, mean], corners, color=_MEAN, linewidth=0.8, gid="mean")
        _mark_cut_ends(ax, at_mean, *limits, _MEAN)
    _draw_range(ax, at_new, *new_site, _NEW_SITE, 3)
    if null is not None:
        ax.axvline(null, **CHANCE_STYLE, zorder=0)

    spread = "{:.3f} to {:.3f}, I² {:.0%}".format(*new_site, pooled["i2"])
    texts += [_stated(mean, *limits), "not estimated" if np.isnan(new_site).any() else spread]
    rows = [*places, at_mean, at_new]
    for place, text in zip(rows, texts, strict=True):
        ax.text(1.04, place, text, transform=ax.get_yaxis_transform(), va="center", size="small")
    names = [wrapped(name, _NAME_WIDTH) for name in sites["site"]]
    ax.set_yticks(rows, [*names, "Mean of the sites", "Range for a new site"])
    ax.tick_params(labelsize="small")
    ax.tick_params(axis="y", length=0, pad=6)
    ax.set_xlabel(wrapped(label, _LABEL_WIDTH))
    ax.spines[["top", "right", "left"]].set_visible(False)
    return ax


def _stated(estimate: float, low: float, high: float) -> str:
    if np.isnan(estimate):
        return "undefined"
    return f"{estimate:.3f}" + ("" if np.isnan(low) else f" ({low:.3f} to {high:.3f})")


def _use_log_axis(ax: "Axes", left: float, right: float) -> None:
    """Ratios near 1 need ticks between the powers of ten."""
    ticker = import_matplotlib("ticker")
    locator = ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    if right > 6 * left:
        locator = ticker.LogLocator(subs=(1, 2, 5) if right < 300 * left else (1,))
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _view(
    sites: pd.DataFrame, points: list[float], limits: list[float], log: bool
) -> tuple[float, float]:
    """Show every estimate, and limits as far as they do not squeeze the rest into a corner."""
    used = sites.loc[sites["weight"] > 0, ["low", "high"]].to_numpy(dtype=float)

    def on_axis(values: Any) -> Floats:
        numbers = np.asarray(values, dtype=float)
        placed: Floats = np.log(np.where(numbers > 0, numbers, np.nan)) if log else numbers
        return placed

    shown, ends = on_axis([*sites["estimate"], *points]), on_axis([*used.ravel(), *limits])
    shown, ends = shown[np.isfinite(shown)], ends[np.isfinite(ends)]
    widths = np.diff(on_axis(used)).ravel()
    widths = widths[np.isfinite(widths)]
    low, high = (shown.min(), shown.max()) if shown.size else (0.0, 1.0)
    reach = 1.5 * np.median(widths) + (high - low) / 2 if widths.size else 0.0
    ends = ends.clip(low - reach, high + reach)
    low, high = ends.min(initial=low), ends.max(initial=high)
    margin = 0.05 * (high - low) or 0.05
    view = np.array([low - margin, high + margin])
    left, right = np.exp(view) if log else view
    return left, right


def _draw_range(
    ax: "Axes", place: float, low: float, high: float, colour: str, width: float
) -> None:
    if not np.isnan([low, high]).any():
        left, right = np.clip([low, high], *ax.get_xlim())
        ax.hlines(place, left, right, color=colour, linewidth=width)
        _mark_cut_ends(ax, place, low, high, colour)


def _mark_cut_ends(ax: "Axes", place: float, low: float, high: float, colour: str) -> None:
    left, right = ax.get_xlim()
    for edge, is_cut, arrow in ((left, low < left, "<"), (right, high > right, ">")):
        if is_cut:
            ax.plot(edge, place, arrow, color=colour, markersize=5, clip_on=False, gid="cut")
