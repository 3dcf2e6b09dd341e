"""Sections as HTML, in which all text is escaped and the figures are inline SVG."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from html import escape
from itertools import count

from .._plotting.canvas import import_matplotlib
from .sections import PANEL_WIDTH, Panel, PanelRow, Section, Table

_TABLE_STYLE = """
.tdroc .scroll { overflow-x: auto; }
.tdroc table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.tdroc th, .tdroc td { padding: .3em .7em; text-align: right; white-space: nowrap;
  vertical-align: top; border-bottom: 1px solid #8884; }
.tdroc thead th { vertical-align: bottom; white-space: normal; border-bottom: 2px solid #888; }
.tdroc .text { text-align: left; white-space: normal; overflow-wrap: break-word; }
.tdroc dl { columns: 19rem; column-gap: 2.5rem; margin: .5em 0; font-size: .9em; }
.tdroc dl div { display: flex; justify-content: space-between; gap: 1em; break-inside: avoid;
  padding: .15em 0; border-bottom: 1px solid #8884; }
.tdroc dd { margin: 0; white-space: nowrap; font-variant-numeric: tabular-nums; }
.tdroc .group { background: #8881; }
.tdroc small { display: block; font-size: .85em; opacity: .75; }
.tdroc summary { cursor: pointer; font-weight: 600; margin: 1em 0 .5em; }
.tdroc .answer .lead { font-size: 1.1em; }
.tdroc .answer table { margin: .6em 0; }
.tdroc .answer th small { font-weight: normal; }
.tdroc .answer .scroll + p { font-size: .8em; opacity: .75; }
.tdroc .alert { border-left: 4px solid #b45309; background: #b4530912; padding: .1em 1em;
  margin: 1em 0; }
"""
_PAGE_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
  max-width: 64rem; margin: 0 auto; padding: 1rem 1.25rem 3rem; }
h1 { margin-bottom: 0; }
h2 { font-size: 1.2rem; margin: 1.6rem 0 .5rem; }
.tdroc summary { margin: .4rem 0; color: #1d4f7c; }
.alert h2 { font-size: 1rem; margin: .7rem 0 0; }
h2, p, li, dl, summary, figcaption { overflow-wrap: anywhere; }
p, ul { max-width: 52rem; }
ul { padding-left: 1.2rem; margin: .4rem 0 .7rem; }
section p, section li, figcaption, table { font-size: .9rem; }
.lead { margin: .3rem 0; }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1.25rem 2rem; margin-top: 1rem; }
.row { display: grid; grid-template-columns: repeat(var(--columns), 1fr); gap: .5rem; }
figure:has(.row) { margin-top: 1rem; }
figure { margin: 0; min-width: 0; }
figure svg { display: block; width: 100%; height: auto; }
@media screen and (max-width: 44rem) {
  body { padding: .5rem .75rem 2rem; }
  .figures, .row { grid-template-columns: 1fr; }
  .tdroc table { font-size: .75rem; }
  .tdroc th, .tdroc td { padding: .3em .35em; }
  .tdroc small { white-space: normal; }
}
@page { margin: 16mm; }
@media print {
  html { font-size: 10pt; }
  body { font-size: 1rem; max-width: none; padding: 0; }
  h2, summary, tr:has(.group) { break-after: avoid; }
  .tdroc summary { margin-top: 1.4rem; color: inherit; list-style: none; }
  figure, tr, dl, .alert { break-inside: avoid; }
  .tdroc .scroll { overflow: visible; }
  .tdroc th, .tdroc td { padding: .15em .6em; }
  .figures { gap: .75rem 1rem; }
  details::details-content { content-visibility: visible; }
}
"""
_MOST_IN_A_ROW = 4
# Text is left to the browser, so that it stays text. A fixed salt makes the page reproducible.
_SVG_SETTINGS = {"svg.fonttype": "none", "text.usetex": False, "text.parse_math": True}


def render_fragment(sections: Sequence[Section]) -> str:
    # The two ignore classes keep a notebook's MathJax from reading $ in a name as mathematics.
    numbers = count(1)
    body = "\n".join(_html_section(section, numbers) for section in sections)
    classes = "tdroc tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{_TABLE_STYLE}</style>\n{body}\n</div>'


def render_page(title: str, sections: Sequence[Section]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n</head>\n<body>\n<h1>{escape(title)}</h1>\n"
        f"{render_fragment(sections)}\n"
        f"<style>{_PAGE_STYLE}</style>\n</body>\n</html>\n"
    )


def _html_section(section: Section, numbers: Iterator[int]) -> str:
    parts = [f'<p class="lead">{escape(section.lead)}</p>'] if section.lead else []
    parts += [] if section.table is None else [_html_table(section.table)]
    parts += [f"<p>{escape(paragraph)}</p>" for paragraph in section.paragraphs]
    if section.items:
        parts.append(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in section.items)}</ul>")
    if section.panels:
        figures = "\n".join(_html_figure(panel, next(numbers)) for panel in section.panels)
        parts.append(f'<div class="figures">{figures}</div>')
    if section.row is not None:
        parts.append(_html_row(section.row, next(numbers)))
    title, body = escape(section.title), "\n".join(parts)
    if section.folded:
        return f"<section><details><summary>{title}</summary>\n{body}</details></section>"
    kind = ' class="alert"' if section.is_alert else ' class="answer"' if section.is_answer else ""
    return f"<section{kind}><h2>{title}</h2>\n{body}</section>"


def _html_table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        if len(cells) == 1:
            span = len(table.header)
            return f'<tr><th class="text group" colspan="{span}">{escape(cells[0])}</th></tr>'
        inner = []
        for place, cell in enumerate(cells):
            first, *rest = escape(cell).split("\n")
            kind = ' class="text"' if place < table.n_labels else ""
            inner.append(
                f"<{tag}{kind}>{first}{''.join(f' <small>{r}</small>' for r in rest)}</{tag}>"
            )
        return f"<tr>{''.join(inner)}</tr>"

    if table.is_compact:
        facts = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in table.rows)
        return f"<dl>{''.join(facts)}</dl>"
    head = f"<thead>{row('th', table.header)}</thead>" if any(table.header) else ""
    body = "\n".join(row("td", cells) for cells in table.rows)
    return f'<div class="scroll"><table>{head}<tbody>\n{body}\n</tbody></table></div>'


def _html_figure(panel: Panel, number: int) -> str:
    svg = _svg(panel, (PANEL_WIDTH, panel.height), number)
    return f"<figure>{svg}{_caption(panel.caption, number)}</figure>"


def _html_row(row: PanelRow, number: int) -> str:
    n_rows = math.ceil(len(row.panels) / _MOST_IN_A_ROW)
    n_columns = max(math.ceil(len(row.panels) / n_rows), 2)
    side = 2 * PANEL_WIDTH / n_columns
    size = side, min(side + 0.2, 4.0)
    svgs = "".join(_svg(panel, size, number, place) for place, panel in enumerate(row.panels))
    return (
        f'<figure><div class="row" style="--columns: {n_columns}">{svgs}</div>'
        f"{_caption(row.caption, number)}</figure>"
    )


def _caption(text: str, number: int) -> str:
    return f'<figcaption id="figure-{number}"><b>Figure {number}.</b> {escape(text)}</figcaption>'


def _svg(panel: Panel, size: tuple[float, float], number: int, place: int = 0) -> str:
    settings = _SVG_SETTINGS | {"svg.hashsalt": f"{number}.{place}"}
    with import_matplotlib().rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has its own fonts
        # A bare Figure needs no screen, and leaves pyplot's open figures alone.
        figure, picture = (
            import_matplotlib("figure").Figure(size, layout="constrained"),
            io.StringIO(),
        )
        panel.draw(figure.add_subplot())
        figure.savefig(
            picture, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    svg = picture.getvalue()
    # Every figure numbers its groups from 1, and a page's ids must differ.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return svg.replace("<svg", f'<svg role="img" aria-labelledby="figure-{number}"', 1)
