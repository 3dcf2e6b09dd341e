"""The scores of a search's candidates, and its winner's corrected score."""

from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .canvas import axes_or_new, import_matplotlib, plain
from .curves import CHANCE_STYLE
from .styles import finish, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CANDIDATE_COLOUR, _WINNER_COLOUR = "#0072B2", "#D55E00"
# Positive values get a logarithmic axis if half would crowd into this share of a plain one.
_CROWDED = 0.3
# With more candidates than this, the markers are smaller.
_MANY = 50
# The characters that fit along the axis, which the names of the candidates share.
_AXIS_CHARACTERS = 66


class Winner(NamedTuple):
    """Its label in the index of the rows, and its corrected score with limits."""

    row: int
    estimate: float
    low: float
    high: float


def draw_candidates(
    ax: "Axes | None",
    rows: pd.DataFrame,
    winner: Winner,
    place_label: str,
    score_label: str,
    chance: float | None,
) -> "Axes":
    """`rows` has estimate, low, high, contender, and place: all numbers, or else all text."""
    ax = axes_or_new(ax)
    rows = rows.assign(place=_set_up_axis(ax, rows["place"]))
    size = 3 if len(rows) > _MANY else 6
    ax.vlines(rows["place"], rows["low"], rows["high"], color="0.7", linewidth=size / 6, zorder=1)
    for is_contender, label in ((True, "Contender"), (False, "Clearly worse")):
        shown = rows[rows["contender"] == is_contender]
        style: dict[str, Any] = {"color": _CANDIDATE_COLOUR, "markersize": size, "label": label}
        style["markerfacecolor"] = _CANDIDATE_COLOUR if is_contender else "white"
        if len(shown):
            ax.plot(shown["place"], shown["estimate"], "o", **style)
    place, apparent = rows.loc[winner.row, ["place", "estimate"]]
    ring: dict[str, Any] = {"markersize": size + 7, "markerfacecolor": "none"}
    ax.plot(place, apparent, "o", color=_WINNER_COLOUR, markeredgewidth=1.6, label="Winner", **ring)
    ax.axhspan(winner.low, winner.high, color=_WINNER_COLOUR, alpha=0.12, linewidth=0, zorder=0)
    ax.axhline(winner.estimate, color=_WINNER_COLOUR, label="Winner's corrected score", zorder=1)
    bottom, top = ax.get_ylim()
    if chance is not None and bottom <= chance <= top:
        ax.axhline(chance, **CHANCE_STYLE, zorder=1)
    ax.set(xlabel=plain(place_label), ylabel=plain(score_label))
    finish(ax, "below")
    return ax


def _set_up_axis(ax: "Axes", places: pd.Series) -> Any:
    """Choose the horizontal scale and ticks, and return the candidates' positions as numbers."""
    if not pd.api.types.is_numeric_dtype(places):
        positions, names = pd.factorize(places)
        width = _AXIS_CHARACTERS // len(names)
        ax.set_xticks(range(len(names)), [wrapped(name, width) for name in names], fontsize="small")
        ax.set_xlim(-0.5, len(names) - 0.5)
        return positions
    lowest, middle, highest = places.drop_duplicates().quantile([0, 0.5, 1], interpolation="lower")
    is_crowded = places.nunique() > 2 and middle - lowest < _CROWDED * (highest - lowest)
    if lowest > 0 and is_crowded:
        ax.set_xscale("log")
    elif (places % 1 == 0).all():
        locator = import_matplotlib("ticker").MaxNLocator(integer=True, min_n_ticks=1)
        ax.xaxis.set_major_locator(locator)
    return places
