"""A table laid out again as it is written: its columns in their order, and a grid as a grid."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from attrs import evolve, frozen

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.types import MONEY, Quantity
from asfiled.model.values import is_figure, plain
from asfiled.rating.working import one_line
from asfiled.report.html.findings import Calculation
from asfiled.report.html.wording import words
from asfiled.verify.figures.printed import Figure

_READINGS = {
    "interpolated": "Interpolated between rows, by {}.",
    "up to": "Each row takes any {} above the row below it, up to and including its own.",
    "and over": "Each row takes any {} from its own to just under the next.",
}
_HELD = {"below": "Below the lowest {}, its value holds.", "above": "Above the highest {}, its value holds."}


@frozen
class Cell:
    """A key cell is `repeated` if it and those before it are as in the row above. `width` is in columns."""

    text: str
    calculation: Calculation | None = None
    width: int = 1
    repeated: bool = False


@frozen
class Heading:
    """In a `marked` column every figure leaves room for a verdict's sign, so that they line up."""

    text: str
    key: bool
    numeric: bool = False
    unit: str = ""
    marked: bool = False


@frozen
class Layout:
    """`across` names the key that runs along the top of a grid."""

    headings: tuple[Heading, ...]
    rows: tuple[tuple[Cell, ...], ...]
    across: str

    @property
    def size(self) -> int:
        """Roughly its width in characters, once headings and text have wrapped."""
        words_of = [[heading.text for heading in self.headings], *([cell.text for cell in row] for row in self.rows)]
        full = [row for row in words_of if len(row) == len(self.headings)]
        return sum(
            4 + max(len(word) for text in column for word in f"{text} -".split()) for column in zip(*full, strict=True)
        )


def as_written(table: tree.Table, marks: Mapping[Span, Calculation]) -> Layout:
    down = len(table.keys) - table.across
    labels = [(words(key.text), "") for key in table.keys[:down]]
    if table.across:
        groups = [list(group) for _, group in groupby(table.rows, lambda row: row[-1].line)]
        lines: Sequence[Sequence[Span]] = [[*group[0][:down], *(row[-1] for row in group)] for group in groups]
        labels += [(_key(row[down]), "") for row in groups[0]]
    else:
        lines = table.rows
        labels += [(words(column.name.text), unit(column)) for column in table.columns]
    order = sorted(range(len(labels)), key=lambda at: lines[0][at].start)
    headings = [
        Heading(labels[at][0], at < down, at >= down and any(is_figure(line[at].text) for line in lines), labels[at][1])
        for at in order
    ]
    # A lone `refer` is one cell that stands for the whole row.
    rows = (
        [
            Cell(_key(span) if span in line[:down] else _text(span.text), marks.get(span), len(list(same)))
            for span, same in groupby(line[at] for at in order)
        ]
        for line in lines
    )
    return _layout(headings, rows, words(table.keys[-1].text) if table.across else "")


def gathered(cells: Sequence[tuple[Figure, Calculation]]) -> Layout:
    """The figures that a formula takes from a table elsewhere. The last of several keys runs along the top."""
    keys = list(cells[0][0].keys)
    down, across = (keys[:-1], keys[-1]) if len(keys) > 1 else (keys, "")
    rows: dict[tuple[str, ...], dict[str, Cell]] = {}
    for figure, calculation in cells:
        row = rows.setdefault(tuple(plain(figure.keys[key]) for key in down), {})
        row[plain(figure.keys[across]) if across else "printed"] = Cell(_text(calculation.check.printed), calculation)
    columns = dict.fromkeys(column for row in rows.values() for column in row)
    headings = [*(Heading(words(key), True) for key in down), *(Heading(column, False, True) for column in columns)]
    lines = ([*map(Cell, labels), *(row.get(column, Cell("")) for column in columns)] for labels, row in rows.items())
    return _layout(headings, lines, words(across))


def readings(table: tree.Table) -> list[str]:
    """In sentences, what the table's first line says of how its rows are read."""
    said = []
    for key, axis in zip(table.keys, table.axes, strict=False):
        if axis.reading:
            said.append(_READINGS[axis.reading].format(words(key.text)))
        said += [_HELD[end].format(words(key.text)) for end in axis.held]
    if table.rounding:
        said.append(f"Each value that is worked out is {one_line(table.rounding.span.text)}.")
    if table.file:
        sheet = f", sheet {table.file.sheet}" if table.file.sheet else ""
        said.append(f"The rows are from the file {table.file.path}{sheet}.")
    return said


def unit(column: tree.Parameter) -> str:
    """What a heading adds to a column's name."""
    rate = isinstance(column.type, Quantity) and column.type.rate
    return ", ".join(
        filter(None, ["$" if column.type == MONEY else str(column.type) if rate else "", "exact" * column.exact])
    )


def _key(span: Span) -> str:
    return _text(span.text) if '"' in span.text else span.text.replace(" .. ", " to ")


def _text(text: str) -> str:
    if text.startswith(("refer ", 'refer"')):
        return "Refer: " + text.removeprefix("refer").strip().strip('"')
    return "–" if text == "-" else text[1:-1] if text.count('"') == 2 and text[0] == text[-1] == '"' else text


def _layout(headings: Sequence[Heading], lines: Iterable[list[Cell]], across: str) -> Layout:
    rows: list[tuple[Cell, ...]] = []
    for line in lines:
        for at, above in enumerate(rows[-1] if rows else ()):
            if not headings[at].key or line[at].text != above.text:
                break
            line[at] = Cell(above.text, repeated=True)
        rows.append(tuple(line))
    marked = {at for row in rows for at, cell in enumerate(row) if cell.calculation}
    return Layout(tuple(evolve(each, marked=at in marked) for at, each in enumerate(headings)), tuple(rows), across)
