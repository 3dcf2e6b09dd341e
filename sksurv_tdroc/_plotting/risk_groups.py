"""The curves of risk groups, with their numbers at risk below."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .canvas import axes_or_new, import_matplotlib, plain
from .styles import styles_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The table's distance below the axes, the height of its rows, and its labels' gap; in points.
_TABLE_TOP, _ROW_HEIGHT, _LABEL_GAP = 42, 13, 22
# The axis of a risk reaches this many times as high as the highest curve or bar.
_HEADROOM = 1.12


class GroupCurve(NamedTuple):
    """One group's steps, its limits at a few times, and its numbers at risk at the ticks."""

    label: str
    times: Floats
    values: Floats
    #: Columns of time, low and high.
    bars: Floats
    n_at_risk: Ints


def draw_risk_groups(
    ax: "Axes | None",
    curves: Sequence[GroupCurve],
    ticks: Floats,
    span: tuple[float, float],
    *,
    name: str,
    test: str,
    is_survival: bool,
    line_options: dict[str, Any],
) -> "Axes":
    ax = axes_or_new(ax, (6.4, 4.4 + 0.18 * len(curves)))
    styles, extent = styles_of(range(len(curves))), (span[1] - span[0]) or 1.0
    # The bars of the groups are set slightly apart, so that they do not hide one another.
    shifts = (
        extent * min(0.006, 0.04 / len(curves)) * (np.arange(len(curves)) - (len(curves) - 1) / 2)
    )
    lines = []
    for curve, style, shift in zip(curves, styles.values(), shifts, strict=True):
        options: dict[str, Any] = (
            style | {"marker": "none", "drawstyle": "steps-post"} | line_options
        )
        lines += ax.plot(curve.times, curve.values, label=plain(curve.label), **options)
        time, low, high = curve.bars.T
        ax.vlines(time + shift, low, high, color=lines[-1].get_color(), linewidth=0.9)
    highest = max(np.nanmax(np.r_[curve.values, curve.bars[:, 2]]) for curve in curves)
    top = 1.0 if is_survival or highest == 0 else min(highest * _HEADROOM, 1.0)
    ax.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    ax.set(xlim=(span[0], span[0] + 1.02 * extent), ylim=(0, 1.02 * top))
    ax.set(xlabel=ax.get_xlabel() or "Time", ylabel=ax.get_ylabel() or plain(name))
    ax.yaxis.set_major_formatter(import_matplotlib("ticker").PercentFormatter(1))
    ax.spines[["top", "right"]].set_visible(False)
    # The legend and the table list the groups as their curves usually lie, from the top down.
    order = list(range(len(curves)))[:: 1 if is_survival else -1]
    ax.legend(
        handles=[lines[k] for k in order],
        title=test,
        loc="best",
        alignment="left",
        fontsize="small",
        title_fontsize="small",
        handlelength=3.2,
        frameon=False,
    )
    _write_at_risk(ax, ticks, [(curves[k], lines[k].get_color()) for k in order])
    return ax


def _write_at_risk(ax: "Axes", ticks: Floats, rows: list[tuple[GroupCurve, Any]]) -> None:
    def write(text: str, time: float, row: int, sideways: float = 0, **options: Any) -> None:
        ax.annotate(
            text,
            (time, 0),
            xycoords=ax.get_xaxis_transform(),
            xytext=(sideways, -_TABLE_TOP - _ROW_HEIGHT * row),
            textcoords="offset points",
            annotation_clip=False,
            va="center",
            fontsize="small",
            **options,
        )

    start = ax.get_xlim()[0]
    widest = max(len(f"{curve.n_at_risk[0]:,}") for curve, _ in rows)
    gap = -max(_LABEL_GAP, 10 + 3 * widest)
    write("At risk", start, 0, gap, ha="right", fontweight="bold")
    for row, (curve, colour) in enumerate(rows, start=1):
        write(plain(curve.label), start, row, gap, ha="right", color=colour)
        for tick, count in zip(ticks, curve.n_at_risk, strict=True):
            write(f"{count:,}", tick, row, ha="center")
