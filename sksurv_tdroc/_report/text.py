"""Sections as plain text, and as Markdown."""

import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from .sections import Section, Table

# What Markdown would act on. An underscore within a word, and < before a number, are safe.
_MARKUP = re.compile(r"[\\`*\[\]|$~#^@]|(?<![^\W_])_|_(?![^\W_])|&(?=[#\w]+;)")
_WIDTH = 100
_TAG = re.compile(r"<(?=[A-Za-z/!?])")


def render_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        lines = [textwrap.fill(section.title, _WIDTH), *textwrap.wrap(section.lead, _WIDTH)]
        if section.table is not None:
            gap = [""] if section.table.keeps_lines else []
            lines += [*gap, *_text_table(section.table), *gap]
        lines += [textwrap.fill(paragraph, _WIDTH) for paragraph in section.paragraphs]
        lines += [
            textwrap.fill(item, _WIDTH, initial_indent="- ", subsequent_indent="  ")
            for item in section.items
        ]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _as_lines(table: Table) -> list[list[str]]:
    """Give each line of a row's cells a row of its own, wrapping the widest columns to fit."""
    rows = [[cell.split("\n") for cell in row] for row in (table.header, *table.rows)]
    widths = [
        max(len(line) for cell in column for line in cell) for column in zip(*rows, strict=True)
    ]
    while sum(widths) + 2 * len(widths) + 2 > _WIDTH:
        widths[widths.index(max(widths))] -= 1

    def lines_of(row: list[list[str]]) -> list[list[str]]:
        cells = (
            [part for line in cell for part in _wrapped(line, width)]
            for cell, width in zip(row, widths, strict=True)
        )
        return [list(line) for line in zip_longest(*cells, fillvalue="")]

    header, *body = map(lines_of, rows)
    rule = ["-" * width for width in widths]
    return [*header, rule, *(line for row in body for line in row)]


def _wrapped(line: str, width: int) -> list[str]:
    """Wrap a line, before a bracket if possible, and not inside it."""
    if len(line) > width and " (" in line:
        before, _, inside = line.partition(" (")
        return [*textwrap.wrap(before, width), *textwrap.wrap(f"({inside}", width)]
    return textwrap.wrap(line, width)


def _text_table(table: Table) -> list[str]:
    rows = [[_one_line(cell) for cell in row] for row in (table.header, *table.rows)]
    rows = _as_lines(table) if table.keeps_lines else rows
    widths = [
        max(map(len, column)) for column in zip(*(r for r in rows if len(r) > 1), strict=True)
    ]
    lines = []
    for row in rows:
        cells = (
            cell.ljust(width) if place < table.n_labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=False))
        )
        lines.append((("    " if len(row) > 1 else "  ") + "  ".join(cells)).rstrip())
    return [line for line in lines if line]


def _literal(text: str) -> str:
    return _TAG.sub("&lt;", _MARKUP.sub(r"\\\g<0>", _one_line(text)))


def _is_appended(section: Section) -> bool:
    return section.folded and section.is_appendix


def render_markdown(sections: Sequence[Section]) -> str:
    blocks: list[str] = []
    for section in sorted(sections, key=_is_appended):
        if _is_appended(section) and "## Appendix" not in blocks:
            blocks.append("## Appendix")
        blocks.append(f"{'###' if _is_appended(section) else '##'} {_literal(section.title)}")
        if section.lead:
            blocks.append(_literal(section.lead))
        if section.table is not None:
            blocks.append(_markdown_table(section.table))
        blocks += map(_literal, section.paragraphs)
        if section.items:
            blocks.append("\n".join(f"- {_literal(item)}" for item in section.items))
    return "\n\n".join(blocks) + "\n"


def _markdown_table(table: Table) -> str:
    width = len(table.header)
    rule = [":--"] * table.n_labels + ["--:"] * (width - table.n_labels)

    def cells(row: Sequence[str]) -> list[str]:
        if table.keeps_lines:  # the first line is an answer, and the others support it
            row = [cell.replace("?\n", "? ").replace("\n", ": ", 1) for cell in row]
            row = [cell.replace("\n", "; ") for cell in row]
        return [_literal(cell) for cell in row]

    rows = [cells(table.header), rule]
    for row in table.rows:
        heading = [f"**{_literal(row[0])}**", *[""] * (width - 1)]
        rows.append(heading if len(row) == 1 else cells(row))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
