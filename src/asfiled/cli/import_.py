"""Turn a table in a PDF, a workbook, a CSV file, or a Markdown or tab-separated paste into a rule-file table.
The table goes to standard output, and each line that was not used to standard error."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Container, Sequence
from pathlib import Path

from attrs import evolve, frozen

from asfiled.files.output import replacing
from asfiled.files.sheets import ShownSheet, shown_sheet
from asfiled.files.text import garbled, read_bytes, unpacked
from asfiled.files.workbooks import is_workbook
from asfiled.model import limits, redlines
from asfiled.model.errors import Error, clipped, printable
from asfiled.pages.documents import Line, text_document
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.pdfs import Folder, Pages
from asfiled.pages.importer.text import Imported, import_lines, import_records
from asfiled.pages.pdf import Pdf, is_pdf, opened
from asfiled.pages.records import Record, tidy

_DRAFT = "_draft/inputs.rules"  # in a folder that is no part of the manual
_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:(-)\s*([0-9]{1,9})?)?\s*")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a PDF, workbook, CSV or text file, or - for standard input")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="write a new rule file, or with --all a folder"
    )
    add = parser.add_argument_group("where the table is").add_argument
    add("--sheet", help="a workbook's sheet")
    add("--pages", metavar="N-M", help="a PDF's pages, such as 4 or 4-7,9")
    add("--table", type=int, metavar="N", help="which of the tables on those pages, as --list numbers them")
    add("--list", action="store_true", help="list a PDF's tables, with their pages, sizes and titles")
    add("--all", action="store_true", help="write each of a PDF's tables to a file in the folder that -o names")
    add("--lines", metavar="N-M", help="lines or sheet rows, such as 10-40,45-; reads each page of a PDF as text")
    add = parser.add_argument_group("what to call things").add_argument
    add("--by", metavar="KEY,…", help="the keys down the side")
    add("--across", metavar="KEY", help="the key along the top of a grid")
    add("--name", help="the name of a grid, or of a lone column")
    add("--type", help="the type of the values, such as 'per $100'")
    add("--columns", metavar="A,B,…", help="names or grid keys for the columns; part them with | if one has a comma")
    add("--replace", action="append", default=[], metavar="OLD=NEW", help="write NEW for each cell that reads OLD")
    add = parser.add_argument_group("what a page may leave in doubt").add_argument
    add("--heading", type=int, metavar="LINE", help="the heading's line, or 0 if there is none")
    add("--redline", choices=redlines.SIDES, help="which figure of .035.036 is meant")
    add("--earlier", action="store_true", help="read a PDF's redline as it was before: struck text, and none inserted")
    add("--trust-ocr", action="store_true", help="read a scan's OCR text, and list the figures that are in doubt")
    add("--blank", choices=["above", "any"], help="what a blank key after a filled one means")
    add("--short", choices=["skip", "left"], help="what to do with a line of text that has too few figures")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of the values")


def run(args: Namespace) -> int:
    options, piped = _options(args), args.file == "-"
    _check_output(args)
    name, limit = "the input" if piped else args.file, limits.DOCUMENT_BYTES
    data = unpacked(sys.stdin.buffer.read(limit) if piped else read_bytes(Path(name), limit), name, limit)
    if args.sheet and not is_workbook(data):
        raise Error(f"{name} is not a workbook, so it has no sheets")
    if is_pdf(data):
        with opened(data, name) as pdf:
            return _from_pdf(pdf, args, options)
    if args.pages:
        raise Error(f"{name} is not a PDF, so it has no pages; choose with {'--sheet and ' * is_workbook(data)}--lines")
    if given := _given(args, "table", "list", "all", "earlier", "trust_ocr"):
        raise Error(f"{given} is for a PDF, and {name} is not one")
    chosen = _numbers(args.lines or "1-", "--lines")
    if is_workbook(data):
        return _write(_from_sheet(shown_sheet(data, name, args.sheet), chosen, options), args)
    lines = [line for line in text_document(data, name).lines if line.number in chosen]
    imported = import_lines(lines, options, name.lower().removesuffix(".gz").endswith((".csv", ".tsv")))
    return _write(evolve(imported, notes=[f"warning: {warning}" for warning in [garbled(data)] if warning]), args)


def _given(args: Namespace, *names: str) -> str:
    """The first of these options that was given."""
    given = (name for name in names if getattr(args, name) is not None and getattr(args, name) is not False)
    return next((f"--{name.replace('_', '-')}" for name in given), "")


def _check_output(args: Namespace) -> None:
    if args.all and (given := _given(args, "table", "list", "by", "name", "columns", "type")):
        raise Error(f"{given} is for one table, so it cannot go with --all")
    if args.all and not args.output:
        raise Error("--all writes a file for each table; name their folder with -o")
    if args.all and args.output.exists() and (not args.output.is_dir() or any(args.output.iterdir())):
        raise Error(f"{args.output} exists; choose a new or an empty folder")
    if not args.all and args.output and args.output.exists():
        raise Error(f"{args.output} exists; choose a new file, or append with >>")


def _from_sheet(sheet: ShownSheet, chosen: Container[int], options: Options) -> Imported:
    rows = [row for row in sheet.rows if row.number in chosen]
    records = [
        Record(Line("  ".join(row.cells), row.number), row.cells, row.spread, "hidden" * row.hidden) for row in rows
    ]
    notes = [*sheet.notes, *(note for row in rows if not row.hidden for note in row.notes)]
    return evolve(import_records(records, options), notes=notes)


def _from_pdf(pdf: Pdf, args: Namespace, options: Options) -> int:
    by_line = _given(args, "lines", "heading")
    if by_line and (given := _given(args, "table", "list", "all", "earlier")):
        raise Error(f"{by_line} reads a PDF as lines of text, so it cannot go with {given}")
    chosen = _numbers(args.lines or "1-", "--lines")
    pages = Pages(pdf, _numbers(args.pages, "--pages") if args.pages else None)
    if args.list:
        print(printable("\n".join(pages.listing() or ["no table was found"])))
        _report(pages.notes)
        return 0
    if args.all:
        return _write_all(pages.all(options), args.output)
    # Where nothing lines up, a user who names the columns can still have a table from the text.
    is_described = not pages.tables and _given(args, "by", "columns", "name") and not _given(args, "table", "earlier")
    if by_line or is_described:
        return _write(pages.as_text(chosen, options, insist=bool(args.lines)), args)
    return _write(pages.one(args.table, options), args)


def _write(imported: Imported, args: Namespace) -> int:
    if args.output:
        with replacing(args.output) as draft:
            draft.write_text(imported.text, "utf-8")
    else:
        print(imported.text, end="", flush=True)
    unused = [f"{line.place} not used ({why}): {clipped(tidy(line.text), 70)}" for line, why in imported.unused]
    _report([*unused, *imported.notes, f"rows imported: {imported.rows:,}; lines not used: {len(unused):,}"])
    return 0


def _write_all(folder: Folder, path: Path) -> int:
    """A table that is refused fails the run, but the others are written."""
    if not folder.files:
        raise Error("\n".join(["no table could be imported", *folder.refused]))
    (path / _DRAFT).parent.mkdir(parents=True, exist_ok=True)
    for name, text in (folder.files | {_DRAFT: folder.inputs}).items():
        with replacing(path / name) as draft:
            draft.write_text(text, "utf-8")
    _report(
        [
            *folder.notes,
            f"an input for each key is drafted in {path / _DRAFT}",
            *folder.refused,
            f"tables imported: {len(folder.files):,}; refused: {len(folder.refused):,}",
        ]
    )
    return 1 if folder.refused else 0


def _report(notes: Sequence[str]) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)


def _options(args: Namespace) -> Options:
    replace = {}
    for pair in args.replace:
        old, equals, new = map(tidy, pair.partition("="))
        if not (old and equals and new):
            raise Error(f'--replace takes OLD=NEW, as in "N/A=-", not `{pair}`')
        replace[old] = new
    plain = ("name", "type", "across", "heading", "redline", "blank", "short", "decimal", "earlier", "trust_ocr", "all")
    given = {name: getattr(args, name) for name in plain}
    return Options(by=_listed(args.by), columns=_listed(args.columns), replace=replace, **given)


def _listed(text: str | None) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split("|" if "|" in text else ",")) if text else ()


@frozen
class _Numbers:
    spans: list[range]

    def __contains__(self, number: object) -> bool:
        return any(number in span for span in self.spans)


def _numbers(text: str, option: str) -> _Numbers:
    spans = []
    for part in text.split(","):
        match = _SPAN.fullmatch(part)
        span = match and range(int(match[1]), int(match[3] or (sys.maxsize if match[2] else match[1])) + 1)
        if not span:
            raise Error(f"{option} takes numbers and ranges, as in 10-40,45, not `{text}`")
        spans.append(span)
    return _Numbers(spans)
