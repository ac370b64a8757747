"""Checks the figures of one page or exhibit, which lie close together in the document."""

from asfiled.model import tree
from asfiled.model.tree import Entry
from asfiled.pages.comparison.closest import faults
from asfiled.pages.comparison.cutting import cut
from asfiled.pages.comparison.placing import Run
from asfiled.pages.comparison.strips import Cell, figures_of
from asfiled.pages.comparison.text import Text, words
from asfiled.verify.against.filed import Side
from asfiled.verify.against.tables import Compared, compare_tables
from asfiled.verify.results import Check

# For each file and line: its statement, its keys, where its figures were found, and what is wrong with them.
_Rows = dict[tuple[str, int], tuple[tree.Defining, tuple[str, ...], list[str], list[str]]]


def check_section(section: list[Entry], side: Side) -> tuple[list[Check], Compared]:
    """Tables are compared cell by cell where the document has them. Other figures are looked for line by line."""
    compared, rows = compare_tables(section, side), _Rows()
    for statement, given, place, fault in compared.cells:
        keys = given.keys[: len(given.keys) - (isinstance(statement, tree.Table) and statement.across)]
        _, _, places, reasons = rows.setdefault((given.span.file.name, given.span.line), (statement, keys, [], []))
        (reasons if fault else places).append(fault or place)

    settled = {(given.span.file, given.span.start) for _, given, _, _ in compared.cells}
    encoded = []
    for entry in section:
        columns = [
            [cell for cell in column if (cell.span.file, cell.span.start) not in settled]
            for column in figures_of(entry)
        ]
        if isinstance(entry.statement, tree.Defining) and any(columns):
            encoded.append((entry.statement, list(filter(None, columns))))
    if encoded:
        pages = {page for _, overlay in compared.overlays for page in overlay.printed.table.pages}
        _search(encoded, side.text, [at for at, line in enumerate(side.text.lines) if line.page in pages], rows)
    return [_check(file, line, *rows[file, line]) for file, line in sorted(rows)], compared


def _search(encoded: list[tuple[tree.Defining, list[list[Cell]]]], text: Text, anchors: list[int], rows: _Rows) -> None:
    """The most distinctive figures are placed first, and show where to look for the rest."""

    def weight(encoded: tuple[tree.Defining, list[list[Cell]]]) -> float:
        return sum(text.surprise(cell.span.text) for column in encoded[1] for cell in column)

    text.steps = 0
    runs = []
    for statement, columns in sorted(encoded, key=weight, reverse=True):
        name = words("" if isinstance(statement, tree.Table) and statement.keys else statement.names[0].text)
        for strips in cut(columns, text, anchors):
            runs.append((statement, name, run := Run(strips, text, anchors, name)))
            anchors = sorted({*anchors, *(at for at in run.lines if at is not None)})

    for statement, name, run in runs:
        if None in run.lines:
            run = Run(run.strips, text, sorted(set(anchors) - set(run.lines)), name)
        failed = faults(run, text, anchors)
        for number, (strip, at) in enumerate(zip(run.strips, run.lines, strict=True)):
            wrong, why = failed.get(number, ([], ""))
            for cell in strip.cells:
                _, _, places, reasons = rows.setdefault(
                    (cell.span.file.name, cell.span.line), (statement, cell.keys, [], [])
                )
                places += [] if at is None else [text.lines[at].place]
                reasons += [why] * (cell in wrong)


def _check(
    file: str, line: int, statement: tree.Defining, keys: tuple[str, ...], places: list[str], reasons: list[str]
) -> Check:
    names = [name.text for name in statement.names]
    name = names[0] + ", …" * (len(names) > 1) + (f" [{' | '.join(keys)}]" if keys else "")
    detail = "\n".join(dict.fromkeys(reasons)) or "; ".join(dict.fromkeys(places))
    return Check("row", name, "missing" if reasons else "found", file, line, detail)
