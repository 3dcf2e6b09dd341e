"""Sections of a report, as plain text or as HTML in which all text is escaped."""

import base64
import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from .._plotting.canvas import import_matplotlib
from .._plotting.comparison import PANEL_WIDTH, Panel

_TEXT_COLUMNS = ("Metric", "Model", "Error", "")
_TABLE_STYLE = """
.tdroc .scroll { overflow-x: auto; }
.tdroc table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.tdroc th, .tdroc td { padding: .3em .7em; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #8884; }
.tdroc .text { text-align: left; white-space: normal; overflow-wrap: anywhere; min-width: 6em; }
.tdroc .group { background: #8881; }
.tdroc summary { cursor: pointer; font-weight: 600; margin: 1em 0 .5em; }
"""
_PAGE_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
  max-width: 66rem; margin: 0 auto; padding: 1rem 1.25rem 3rem; overflow-wrap: anywhere; }
h2, .tdroc summary { font-size: 1.2rem; font-weight: 700; margin: 1.8rem 0 .5rem; }
p, ul { max-width: 50rem; }
ul { font-size: .875rem; padding-left: 1.2rem; }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; }
.figures img { max-width: 100%; }
@media (max-width: 40rem) {
  body { padding: .5rem .75rem 2rem; }
  .tdroc table { font-size: .75rem; }
  .tdroc th, .tdroc td { padding: .3em .35em; white-space: normal; overflow-wrap: normal; }
}
"""


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    table: pd.DataFrame | None = None
    note: str = ""
    items: Sequence[str] = ()
    panels: Sequence[Panel] = ()
    folded: bool = False


def render_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        lines = [section.title]
        if section.table is not None:
            lines += _text_table(section.table)
        blocks.append("\n".join(lines + textwrap.wrap(section.note, 100)))
    return "\n\n".join(blocks)


def _text_table(table: pd.DataFrame) -> list[str]:
    columns = []
    for name in table.columns:
        cells = [name, *table[name]]
        pad = str.ljust if name in _TEXT_COLUMNS else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def render_fragment(sections: Sequence[Section]) -> str:
    # The two ignore classes keep a notebook's MathJax from reading $ in a name as mathematics.
    body = "\n".join(_html_section(section) for section in sections)
    classes = "tdroc tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{_TABLE_STYLE}</style>\n{body}\n</div>'


def render_page(title: str, sections: Sequence[Section]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n</head>\n<body>\n<h1>{escape(title)}</h1>\n"
        f"{render_fragment(sections)}\n<style>{_PAGE_STYLE}</style>\n</body>\n</html>\n"
    )


def _html_section(section: Section) -> str:
    parts = [] if section.table is None else [_html_table(section.table)]
    if section.panels:
        parts.append(f'<div class="figures">{"".join(map(_html_image, section.panels))}</div>')
    if section.note:
        parts.append(f"<p>{escape(section.note)}</p>")
    if section.items:
        parts.append(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in section.items)}</ul>")
    title, body = escape(section.title), "\n".join(parts)
    if section.folded:
        return f"<details><summary>{title}</summary>\n{body}</details>"
    return f"<h2>{title}</h2>\n{body}"


def _html_table(table: pd.DataFrame) -> str:
    """Write a table. Metrics become headings above their rows, to leave room on a phone."""
    names = [name for name in table.columns if name != "Metric"]

    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="text"' if name in _TEXT_COLUMNS else "" for name in names)
        inner = (f"<{tag}{kind}>{escape(c)}</{tag}>" for kind, c in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    lines = [row("th", names)] if "".join(names).strip() else []
    metric = None
    for record in table.to_dict("records"):
        if record.get("Metric") != metric:
            metric = record["Metric"]
            lines.append(
                f'<tr><th class="text group" colspan="{len(names)}">{escape(metric)}</th></tr>'
            )
        lines.append(row("td", [record[name] for name in names]))
    return '<div class="scroll"><table>\n' + "\n".join(lines) + "\n</table></div>"


def _html_image(panel: Panel) -> str:
    # A bare Figure needs no screen, and leaves pyplot's open figures alone.
    figure = import_matplotlib("figure").Figure((PANEL_WIDTH, panel.height), layout="constrained")
    panel.draw(figure.add_subplot())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=192, metadata={"Software": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img width="500" alt="{escape(panel.description)}" src="data:image/png;base64,{data}">'
