"""The forest plot of sites: each one's interval, their mean, and the range for a new site."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.arrays import Bools, Floats
from .canvas import import_matplotlib
from .curves import CHANCE_STYLE
from .styles import Style, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAME_WIDTH, _LABEL_WIDTH = 24, 40
_SITE, _MEAN, _NEW_SITE = "0.15", "#0072B2", "#D55E00"
# On an axis of ratios, limits are followed to about this many times a middling site's ratio.
_FURTHEST_RATIO = 10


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
    view = _view(sites, pooled, null, log)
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
            colour, text = "0.55", f"{_number(row['estimate'])}, not pooled"
        _draw_range(ax, place, row["low"], row["high"], colour, 1.1)
        _draw_estimate(ax, place, row["estimate"], "s", {"color": colour, "gid": "site", **marker})
        texts.append(text)

    ax.axhline(gap, color="0.8", linewidth=0.8)
    if np.isnan(limits).any() or mean < view[0]:  # a ratio of 0 is beyond any axis
        _draw_range(ax, at_mean, *limits, _MEAN, 1.1)
        _draw_estimate(ax, at_mean, mean, "D", {"color": _MEAN, "gid": "mean"})
    else:
        low, high = np.clip(limits, *view)
        corners = at_mean + np.array([0, -0.36, 0, 0.36])
        ax.fill([low, mean, high, mean], corners, color=_MEAN, linewidth=0.8, gid="mean")
        _mark_cut_ends(ax, at_mean, *limits, _MEAN)
    _draw_range(ax, at_new, *new_site, _NEW_SITE, 3)
    if null is not None:
        ax.axvline(null, **CHANCE_STYLE, zorder=0)

    spread = f"{_number(new_site[0])} to {_number(new_site[1])}, I² {pooled['i2']:.0%}"
    texts.append(_stated(mean, *limits) if heaviest > 0 else "no site is pooled")
    texts.append("not estimated" if np.isnan(new_site).any() else spread)
    rows = [*places, at_mean, at_new]
    for place, text in zip(rows, texts, strict=True):
        # The offset clears an arrowhead, however narrow the axes.
        ax.annotate(
            text,
            (1, place),
            (9, 0),
            ax.get_yaxis_transform(),
            "offset points",
            va="center",
            size="small",
        )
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
    if np.isnan(low):
        return _number(estimate)
    return f"{_number(estimate)} ({_number(low)} to {_number(high)})"


def _number(value: float) -> str:
    """Write a number briefly: the digits of a huge limit mean nothing."""
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) > 1000:
        return ">1000" if value > 0 else "<-1000"
    if abs(value) >= 100:
        return f"{value:.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3f}"


def _use_log_axis(ax: "Axes", left: float, right: float) -> None:
    """Ratios near 1 need ticks between the powers of ten, but no more than fit a narrow panel."""
    ticker = import_matplotlib("ticker")
    if right <= 6 * left:
        locator = ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    elif right <= 60 * left:
        locator = ticker.LogLocator(subs=(1, 2, 5))
    elif right <= 600 * left:
        locator = ticker.LogLocator(subs=(1, 3))
    else:
        locator = ticker.LogLocator(numticks=5)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _view(
    sites: pd.DataFrame, pooled: Mapping[str, Any], null: float | None, log: bool
) -> tuple[float, float]:
    """Show the mean and the sites that say something; the rest as far as it does not squeeze them.

    With few events, most sites have limits that span everything, and some have wild estimates.
    """

    def on_axis(values: Any) -> Floats:
        numbers = np.asarray(values, dtype=float)
        placed: Floats = np.log(np.where(numbers > 0, numbers, np.nan)) if log else numbers
        return np.where(np.isfinite(placed), placed, np.nan)

    estimates, limits = on_axis(sites["estimate"]), on_axis(sites[["low", "high"]])
    limits[~(sites["weight"].to_numpy() > 0)] = np.nan
    summaries = on_axis(
        [pooled[key] for key in ("low", "high", "prediction_low", "prediction_high")]
    )
    widths = limits[:, 1] - limits[:, 0]
    narrow_width = _quantile(widths, 0.25)
    is_shown = (widths <= 3 * narrow_width) | _is_usual(estimates)
    shown = np.r_[estimates[is_shown], on_axis([pooled["estimate"], null])]
    if np.isnan(shown).all():
        shown = np.array([-1.0, 1.0] if log else [0.0, 1.0])
    low, high = np.nanmin(shown), np.nanmax(shown)

    # Leave room for a precise site's limits, unless the mean's diamond would become a sliver.
    reach = np.fmin(1.5 * narrow_width, 5 * (summaries[1] - summaries[0]))
    if log:
        reach = np.minimum(reach, np.log(_FURTHEST_RATIO))
    centre, spare = _quantile(shown, 0.5), (high - low) / 4
    least, most = np.fmin(low - spare, centre - reach), np.fmax(high + spare, centre + reach)
    ends = np.r_[low, high, limits.ravel(), summaries]
    low, high = np.nanmin(ends), np.nanmax(ends)
    if high - low > 1.15 * (min(high, most) - max(low, least)):  # or a cut would gain nothing
        low, high = max(low, least), min(high, most)
    margin = 0.05 * (high - low) or 0.05
    view = np.array([low - margin, high + margin])
    left, right = np.exp(view) if log else view
    return left, right


def _quantile(values: Floats, level: float) -> float:
    """Return a quantile of the values that are not NaN, or NaN if there are none."""
    return np.nan if np.isnan(values).all() else float(np.nanquantile(values, level))


def _is_usual(estimates: Floats) -> Bools:
    """Mark the estimates within three interquartile ranges of the quartiles."""
    lower, upper = _quantile(estimates, 0.25), _quantile(estimates, 0.75)
    return (estimates >= lower - 3 * (upper - lower)) & (estimates <= upper + 3 * (upper - lower))


def _draw_estimate(ax: "Axes", place: float, estimate: float, shape: str, style: Style) -> None:
    """An estimate beyond the axis becomes an arrowhead at its end, larger than a limit's."""
    left, right = ax.get_xlim()
    if estimate < left or estimate > right:
        shape, style = "<" if estimate < left else ">", {**style, "markersize": 9}
    ax.plot(np.clip(estimate, left, right), place, shape, clip_on=False, zorder=3, **style)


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
            ax.plot(edge, place, arrow, color=colour, markersize=4, clip_on=False, gid="cut")
