"""A manual's inputs, one of its rules, or the rows that hold a word, as terminal text."""

import re
from collections.abc import Iterable, Mapping
from textwrap import wrap

from asfiled.model.edition import Edition
from asfiled.model.errors import Span
from asfiled.model.program import Column, Definition, Formula
from asfiled.model.values import fold
from asfiled.report.verification import aligned
from asfiled.syntax.cells import unquoted

_NEXT_STATEMENT = re.compile(r"\n(?=[^\s|)\]#])|\n\s*\n(?=#)|\Z")


def _listed(heading: str, items: Iterable[str]) -> list[str]:
    text = ", ".join(items)
    return ["", heading, *wrap(text, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)] * bool(
        text
    )


def overview(
    title: str, filings: Iterable[str], inputs: Mapping[str, Iterable[str]], names: Mapping[str, Iterable[str]]
) -> list[str]:
    """`inputs` has the paragraphs about each, and `names` the other names by heading."""
    lines = [title, *_listed("Filings", filings), "", "Inputs"]
    width = min(34, max(map(len, inputs)))
    indent = " " * (width + 4)
    for name, paragraphs in inputs.items():
        for at, text in enumerate(filter(None, paragraphs)):
            lines += wrap(text, 100, initial_indent=indent if at else f"  {name:<{width}}  ", subsequent_indent=indent)
    return lines + [line for heading, listed in names.items() for line in _listed(heading, listed)]


def _statement(span: Span) -> str:
    """The whole statement that a span lies in."""
    text, start = span.file.text, span.start
    while (start := text.rfind("\n", 0, start) + 1) and text[start] in " \t\n|#)]":
        start -= 1
    end = _NEXT_STATEMENT.search(text, span.end)
    return text[start : end.start() if end else None].rstrip()


def _rows(column: Column, rows: Iterable[int], layers: bool = False) -> list[str]:
    table = column.table
    body = [
        [*(span.text for span in table.spans[row]), unquoted(column.spans[row].text)]
        + [f"{table.origins[row].manual} {table.origins[row].filing}"] * layers
        for row in rows
    ]
    heading = [*table.names, column.name] + ["layer"] * layers
    return aligned([heading, *body], left=len(heading))


def rule(definition: Definition) -> list[str]:
    """As it is written, with any rows that are in a file. Rows from several layers are shown as they add up."""
    origin, table = definition.origin, definition.points if isinstance(definition, Formula) else definition
    source = ", ".join(
        filter(None, [origin.cite, origin.filing, f"effective {origin.effective}" * bool(origin.effective)])
    )
    lines = [f"{definition.name}: {definition.type}", *wrap(source, 100), str(definition.span), ""]
    if isinstance(definition, Formula) and definition.absent:
        return [*lines, f"Not on file for this date: {definition.absent.reason}"]
    if isinstance(table, Column) and any(table.table.ranks):
        return lines + _rows(table, range(len(table.cells)), layers=True)
    if isinstance(table, Column) and table.cells and table.spans[0].file is not definition.span.file:
        return [*lines, _statement(definition.span), "", *_rows(table, range(len(table.cells)))]
    return [*lines, _statement(definition.span)]


def search(edition: Edition, words: str) -> list[str]:
    """The rows whose text holds every word, such as classes by their description, or that have them as a key."""
    wanted, lines = [fold(word) for word in words.split()], list[str]()
    for column in edition.definitions.values():
        if isinstance(column, Column) and not column.hidden and not column.rates and "~" not in column.id:
            texts = [fold(cell) if isinstance(cell, str) else "" for cell in column.cells]
            rows = [row for row, text in enumerate(texts) if text and all(word in text for word in wanted)]
            if rows := rows or [
                row for row, cells in enumerate(column.table.rows) if any(words in c.values for c in cells)
            ]:
                lines += [*([""] if lines else []), *_rows(column, rows)]
    return lines
