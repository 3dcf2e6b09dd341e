"""The parts of a report, before they become text, Markdown or a page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Table(NamedTuple):
    """A row of one cell is a heading for the rows below. A cell may hold several lines.

    The first `n_labels` columns hold words, and the rest numbers.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    n_labels: int = 1
    #: Whether its rows are few and short enough to stand in several columns.
    is_compact: bool = False
    #: Whether plain text too keeps a cell's lines apart, and wraps them to fit a screen.
    keeps_lines: bool = False


class Panel(NamedTuple):
    """A figure's caption, its height in inches, and how to draw it."""

    caption: str
    height: float
    draw: Callable[["Axes"], object]


class PanelRow(NamedTuple):
    """Square panels that stand side by side, under one caption."""

    caption: str
    panels: Sequence[Panel]


PANEL_WIDTH = 5.2


@dataclass(frozen=True, eq=False)
class Section:
    """`note` may hold several paragraphs. `lead` comes before the table, and `note` after.

    A section `is_alert` if it must not be missed, and `is_answer` if its lead is the bottom line.
    Markdown has an appendix in place of folds.
    """

    title: str
    table: Table | None = None
    note: str = ""
    items: Sequence[str] = ()
    panels: Sequence[Panel] = ()
    row: PanelRow | None = None
    folded: bool = False
    is_appendix: bool = True
    is_alert: bool = False
    is_answer: bool = False
    lead: str = ""

    @property
    def paragraphs(self) -> list[str]:
        return [paragraph for paragraph in self.note.split("\n\n") if paragraph]
