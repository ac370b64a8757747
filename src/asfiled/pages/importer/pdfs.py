"""Imports from a PDF: one table, or all of them. It says what on the pages was not used."""

import re
from collections.abc import Container, Sequence

from attrs import evolve, frozen

from asfiled.model.errors import Error, clipped
from asfiled.pages.documents import Line, lines_of_pdf
from asfiled.pages.geometry.page import Page, text_of
from asfiled.pages.importer.inputs import inputs_for
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.printed import Written, title_name, write_table
from asfiled.pages.importer.spelling import name_of, quoted_text
from asfiled.pages.importer.text import Imported, import_lines
from asfiled.pages.pdf import Pdf, listed
from asfiled.pages.tables.cells import Table, is_folio
from asfiled.pages.tables.finding import tables_of
from asfiled.pages.tables.scanned import doubtful_figures


@frozen
class Folder:
    """Each table that could be written, by the name of its file; each that could not, with the cause; and notes."""

    files: dict[str, str]
    refused: list[str]
    notes: list[str]
    inputs: str = ""


class Pages:
    """The chosen pages of a PDF, and their tables."""

    def __init__(self, pdf: Pdf, chosen: Container[int] | None) -> None:
        self._pdf = pdf
        self.pages = pdf.pages(chosen)
        self.tables = tables_of(self.pages)
        self.notes = [f"page {page.number} not used (a scan)" for page in self.pages if page.is_scan and not page.lines]

    def listing(self) -> list[str]:
        lines = []
        for number, table in enumerate(self.tables, 1):
            rows, columns = len(table.rows), len(table.headings)
            size = f"{rows:,} row{'s' * (rows != 1)}, {columns} column{'s' * (columns != 1)}"
            title = ", ".join(filter(None, [table.label, table.title])) or "(no title)"
            heading = ", ".join(levels[-1] for levels in table.headings if levels) or str(table.rows[0])
            marks = " (OCR)" * table.is_scan + " (struck out)" * all(word.struck for word in table.words)
            lines.append(
                f"{number:>3}  {table.where:<14} {size:<22} {clipped(title, 80)}{marks}: {clipped(heading, 50)}"
            )
        return lines

    def one(self, number: int | None, options: Options) -> Imported:
        """The table of that number, or the only one."""
        where, count = listed(page.number for page in self.pages), len(self.tables)
        if not count:
            raise Error(f"no table was found on {where} of {self._pdf.name}")
        if (number is None and count > 1) or (number is not None and not 1 <= number <= count):
            found = f"there {'is 1 table' if count == 1 else f'are {count} tables'} on {where}"
            raise Error("\n".join([f"{found}; choose one with --table N", *self.listing()]))
        table = self.tables[(number or 1) - 1]
        written = self._written(table, options)
        notes = [*self.notes, *written.notes, *self._beyond(table)]
        return Imported(written.text, written.rows, self._unused([(table, written)], everything=True), notes)

    def all(self, options: Options) -> Folder:
        """Names start with the table's title, so that the files load together as one manual."""
        folder, done, taken = Folder({}, [], list(self.notes)), [], set[str]()
        for number, table in enumerate(self.tables, 1):
            name = title_name(table) or f"table_{number}"
            name += f"_{number}" * (name in taken)
            taken.add(name)
            try:
                written = self._written(table, options, name)
            except Error as error:
                folder.refused.append(f"table {number} ({table.cite}) not imported: {error}")
                continue
            stem = name_of(f"{table.label} {name}").replace("_", "-")
            cite = f"cite {quoted_text(table.cite, always=True)}\n\n"
            folder.files[f"{number:0{len(str(len(self.tables)))}}-{stem}.rules"] = cite + written.text
            folder.notes.extend(f"table {number}: {note}" for note in written.notes)
            done.append((table, written))
        unused = self._unused(done, everything=False)
        folder.notes.extend(f"{line.place} not used ({why}): {clipped(line.text, 70)}" for line, why in unused)
        return evolve(folder, inputs=inputs_for(folder.files.values(), without=options.across))

    def as_text(self, chosen: Container[int], options: Options, insist: bool) -> Imported:
        """The pages as lines of text, which show neither what is struck out nor what OCR misread."""
        scans = [page.number for page in self.pages if page.is_scan and page.lines and not options.trust_ocr]
        struck = [page.number for page in self.pages if any(word.struck for word in page.words) and not options.redline]
        risks = [f"the text of {listed(scans)} is an OCR layer over a scan, and may be misread"] * bool(scans)
        risks += [f"some text of {listed(struck)} is struck out, and lines of text do not show which"] * bool(struck)
        if risks and not insist:
            raise Error(risks[0])
        lines = [line for line in lines_of_pdf(self._pdf, self.pages).lines if line.number in chosen]
        return evolve(import_lines(lines, options), notes=[*self.notes, *(f"warning: {risk}" for risk in risks)])

    def _written(self, table: Table, options: Options, prefix: str = "") -> Written:
        notes = self._ocr_notes(table, options) if table.is_scan else []
        written = write_table(table, options, prefix)
        left_out = dict(written.left_out)
        words = [word for row in table.rows if row not in left_out for word in row.words]
        if options.earlier:
            notes.append("this is the earlier edition: struck text is read, and underlined or coloured text is not")
        elif struck := sum(word.struck for word in words):
            notes.append(f"struck-out text is left out of the cells, in {struck:,} place{'s' * (struck > 1)}")
        return evolve(written, notes=notes + written.notes)

    def _ocr_notes(self, table: Table, options: Options) -> list[str]:
        """Refuses a scan's text, unless its picture bears out every figure or the user trusts it."""
        doubtful = doubtful_figures(table, self._pdf)
        scan = f"{table.where} of {self._pdf.name}: the text is an OCR layer over a scan"
        if not doubtful:
            return [f"warning: {scan}; each digit matches the picture, but read the words against the page"]
        if options.trust_ocr:
            return [f"warning: {scan}; check these against the page", *(f"doubtful figure on {at}" for at in doubtful)]
        raise Error(
            f"{scan}, and the picture does not bear out {len(doubtful):,} of its figures; use the filer's own PDF, "
            "or give --trust-ocr and correct by hand each figure that is then listed"
        )

    def _beyond(self, table: Table) -> list[str]:
        """Warns if the table runs onto a page that was not chosen."""
        chosen, notes = {page.number for page in self.pages}, []
        ends = ((table.grids[0].page, table.pages[0] - 1), (table.grids[-1].page, table.pages[-1] + 1))
        for page, number in ends:
            if number not in chosen and 1 <= number <= self._pdf.length:
                pair = sorted([page, self._pdf.page(number)], key=lambda page: page.number)
                own = set(table.words)
                if any(len(other.pages) > 1 and not own.isdisjoint(other.words) for other in tables_of(pair)):
                    notes.append(f"warning: the table is on page {number} too, which --pages leaves out")
        return notes

    def _unused(self, done: Sequence[tuple[Table, Written]], everything: bool) -> list[tuple[Line, str]]:
        """What is in no table; or if not `everything`, the figures that are, apart from titles and page numbers."""
        found = [(Line(str(row), row.line, row.page), why) for _, written in done for row, why in written.left_out]
        used = {word for table in self.tables for word in table.words}
        headings = {word for table in self.tables for grid in table.grids for row in grid.heading for word in row.words}
        for table, _ in done if everything else ():
            repeats = [row for grid in table.grids if grid.page.number != table.pages[0] for row in grid.heading[:1]]
            found += [(Line(str(row), row.line, row.page), "repeats the heading") for row in repeats]
        titles = " ".join(table.cite for table in self.tables)
        seen = set()
        for page in self.pages:
            for line in _lines_without(page, used, headings):
                is_furniture = is_folio(line.text) or line.text in titles
                has_figure = bool(re.search("[0-9]", line.text)) and not is_furniture
                if line.text not in seen and (has_figure or everything):
                    found.append((line, "its figures are in no cell" if has_figure else "no part of a table"))
                    seen.add(line.text)
        return sorted(found, key=lambda item: (item[0].page, item[0].number))


def _lines_without(page: Page, *taken: Container[object]) -> list[Line]:
    rest = ([word for word in line if not any(word in each for each in taken)] for line in page.lines)
    return [Line(text_of(line), line[0].line, page.number) for line in rest if line]
