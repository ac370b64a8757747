"""Checks the figures of one page or exhibit, which lie close together in the document."""

from asfiled.model import tree
from asfiled.model.tree import Entry
from asfiled.pages.comparison.closest import faults
from asfiled.pages.comparison.cutting import cut
from asfiled.pages.comparison.placing import Run
from asfiled.pages.comparison.strips import Cell, figures_of
from asfiled.pages.comparison.text import Text, words
from asfiled.verify.results import Check


def check_section(section: list[Entry], text: Text) -> list[Check]:
    """The most distinctive figures are placed first, and show where to look for the rest."""

    def weight(encoded: tuple[tree.Defining, list[list[Cell]]]) -> float:
        return sum(text.surprise(cell.span.text) for column in encoded[1] for cell in column)

    text.steps = 0
    encoded = [(e.statement, figures_of(e)) for e in section if isinstance(e.statement, tree.Defining)]
    anchors: list[int] = []
    runs = []
    for statement, columns in sorted(encoded, key=weight, reverse=True):
        name = words("" if isinstance(statement, tree.Table) and statement.keys else statement.names[0].text)
        for strips in cut(columns, text, anchors):
            runs.append((statement, name, run := Run(strips, text, anchors, name)))
            anchors = sorted({*anchors, *(at for at in run.lines if at is not None)})

    rows: dict[int, tuple[tree.Defining, Cell, list[str], list[str]]] = {}
    for statement, name, run in runs:
        if None in run.lines:
            run = Run(run.strips, text, sorted(set(anchors) - set(run.lines)), name)
        failed = faults(run, text, anchors)
        for number, (strip, at) in enumerate(zip(run.strips, run.lines, strict=True)):
            wrong, why = failed.get(number, ([], ""))
            for cell in strip.cells:
                _, _, places, reasons = rows.setdefault(cell.span.line, (statement, cell, [], []))
                places += [] if at is None else [text.lines[at].place]
                reasons += [why] * (cell in wrong)
    return [_check(*rows[line]) for line in sorted(rows)]


def _check(statement: tree.Defining, cell: Cell, places: list[str], reasons: list[str]) -> Check:
    names = [name.text for name in statement.names]
    name = names[0] + ", …" * (len(names) > 1) + (f" [{' | '.join(cell.keys)}]" if cell.keys else "")
    detail = "\n".join(dict.fromkeys(reasons)) or "; ".join(dict.fromkeys(places))
    return Check("row", name, "missing" if reasons else "found", cell.span.file.name, cell.span.line, detail)
