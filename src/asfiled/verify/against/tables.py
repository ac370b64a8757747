"""Compares a manual's tables with a PDF's, cell by cell, and finds the printed rows that the manual lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from attrs import Factory, define

from asfiled.model import tree
from asfiled.model.errors import clipped
from asfiled.pages.comparison.overlay import Outcome, Overlay, overlaid
from asfiled.pages.comparison.printed import Given, Printed, Value, givens_of, value_of
from asfiled.pages.comparison.strips import figures_of
from asfiled.pages.comparison.text import reading, words
from asfiled.pages.tables.cells import is_amount
from asfiled.syntax.parser import exhibits_start
from asfiled.verify.against.filed import Side
from asfiled.verify.results import Check


@define
class Compared:
    """What the cells settled. `cells` has each one's statement, its place if it was found, and its fault if not."""

    cells: list[tuple[tree.Defining, Given, str, str]] = Factory(list)
    overlays: list[tuple[tree.Defining, Overlay]] = Factory(list)
    unmatched: list[str] = Factory(list)  # the names of tables that the document does not seem to have


def compare_tables(section: Sequence[tree.Entry], side: Side) -> Compared:
    compared = Compared()
    if not side.tables:
        return compared
    lone: dict[Given, tree.Defining] = {}
    for entry in section:
        match statement := entry.statement:
            case tree.Table(keys=[_, *_], assume=""):
                names = [key.text for key in statement.keys]
                # An exhibit has a `-` for what it does not recompute.
                givens = [given for given in givens_of(statement) if given.text != "-" or not _is_exhibit(statement)]
                outcome = overlaid(givens, names, entry.origin.cite, side.tables)
                outcome = outcome if _is_trusted(outcome) else Outcome()
                _add(compared, outcome, dict.fromkeys(givens, statement), side)
                compared.overlays += [(statement, overlay) for overlay in outcome.overlays]
                compared.unmatched += [] if outcome.overlays else [statement.names[0].text]
            case tree.Formula() | tree.Table(keys=[]):
                spans = [cell.span for column in figures_of(entry) for cell in column]
                lone |= {Given(span, span.text, (), statement.names[0].text): statement for span in spans}
    # The lone figures of one page may be the columns of a table of one row.
    if lone:
        _add(compared, overlaid(list(lone), [], section[0].origin.cite, side.tables), lone, side)
    return compared


def _is_exhibit(statement: tree.Defining) -> bool:
    return statement.span.start >= exhibits_start(statement.span.file)


def _is_trusted(outcome: Outcome) -> bool:
    """Where the tables differ in shape and in cells too, the fit may be at fault, and the search by lines decides."""
    differing = len(outcome.faults) + len(outcome.homeless)
    is_close = differing * 4 <= len(outcome.found) and not outcome.homeless
    return not differing or all(each.printed.is_plain and (each.has_same_keys or is_close) for each in outcome.overlays)


def _add(compared: Compared, outcome: Outcome, statements: dict[Given, tree.Defining], side: Side) -> None:
    compared.cells += [(statements[given], given, place, "") for given, place in outcome.found.items()]
    compared.cells += [(statements[given], given, "", fault) for given, fault in outcome.faults.items()]
    for given in outcome.homeless:
        table = outcome.overlays[0].printed.table
        place = _in_a_note(given, side, outcome)
        fault = f"the table on {table.where} has nothing under the keys {' | '.join(given.keys)}"
        compared.cells.append((statements[given], given, place, "" if place else fault))


def _in_a_note(given: Given, side: Side, outcome: Outcome) -> str:
    """The place of a line beside the table that has the cell's figure and a word of its keys, if there is one."""
    tables = [overlay.printed.table for overlay in outcome.overlays]
    rows = {(row.page, word.line) for overlay in outcome.overlays for row in overlay.printed.rows for word in row.words}
    pages = {page + step for table in tables for page in table.pages for step in (0, 1)}
    figure, keys = reading(given.text), words(" ".join(given.keys).replace(",", "").replace("otherwise", "other"))
    for at in sorted(side.text.holding.get(figure, ())) if figure else ():
        line = side.text.lines[at]
        if line.page in pages and (line.page, line.number) not in rows and keys & words(line.text.replace(",", "")):
            return line.place
    return ""


def _figures(entries: Iterable[tree.Entry]) -> set[Value]:
    return {cell.reading[0] for entry in entries for column in figures_of(entry) for cell in column}


def lacking(overlays: Sequence[tuple[tree.Defining, Overlay]], entries: Sequence[tree.Entry]) -> Iterator[Check]:
    """A failed check for each printed row that no table has.

    A row is not lacking if the manual has its figures as lone ones, or for an exhibit, has them anywhere.
    """
    lone = _figures(entry for entry in entries if not getattr(entry.statement, "keys", ()))
    anywhere = _figures(entries) if any(_is_exhibit(statement) for statement, _ in overlays) else lone
    claimed: dict[Printed, set[int]] = defaultdict(set)
    for _, overlay in overlays:
        claimed[overlay.printed] |= overlay.claimed
    for statement, overlay in overlays:
        printed, span = overlay.printed, statement.span
        if isinstance(statement, tree.Table) and statement.partial:
            continue  # `rows` revises some rows of a table, and keeps the rest
        others = [set(other.unclaimed_columns()) for _, other in overlays if other.printed is printed]
        for column in () if _is_exhibit(statement) else sorted(set.intersection(*others)):
            heading = " ".join(printed.headings[column])
            detail = f"the manual lacks the column `{heading}` of the table on {printed.table.where}"
            yield Check("row", f"{statement.names[0].text} [{heading}]", "missing", span.file.name, span.line, detail)
        for row in overlay.rows():
            keys, values = printed.texts[row][: printed.keys], printed.texts[row][printed.keys :]
            figures = {value_of(text) for text in values if is_amount(text)}
            has_figures = bool(figures) or any(map(is_amount, printed.texts[0][printed.keys :]))
            is_stated = has_figures and (bool(figures & anywhere) if _is_exhibit(statement) else figures <= lone)
            if row not in claimed[printed] and not is_stated:
                claimed[printed].add(row)
                name = statement.names[0].text + ", …" * (len(statement.names) > 1) + f" [{' | '.join(keys)}]"
                detail = (
                    f"the manual lacks this row of {printed.rows[row].place}: {clipped(str(printed.rows[row]), 160)}"
                )
                yield Check("row", name, "missing", span.file.name, span.line, detail)
