"""Turn a table in a workbook, CSV file, Markdown or tab-separated paste, or the text of a PDF into a rule-file
table. The table goes to standard output, and each line that was not used to standard error."""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import frozen

from asfiled.files.output import replacing
from asfiled.files.text import read_bytes
from asfiled.model import limits, redlines
from asfiled.model.errors import Error, clipped, printable
from asfiled.pages.documents import Line, document_of
from asfiled.pages.importer import Imported, Options, Record, import_lines, import_records
from asfiled.pages.importer.records import tidy

_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:(-)\s*([0-9]{1,9})?)?\s*")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an .xlsx, .csv, .pdf or text file, or - for standard input")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="write a new rule file")
    add = parser.add_argument_group("where the table is").add_argument
    add("--sheet", help="a workbook's sheet")
    add("--pages", metavar="N-M", help="a PDF's pages, such as 4 or 4-7,9")
    add("--lines", metavar="N-M", help="lines or sheet rows, such as 10-40,45-; in a PDF, of each page")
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
    add("--blank", choices=["above", "any"], help="what a blank key after a filled one means")
    add("--short", choices=["skip", "left"], help="what to do with a line of text that has too few figures")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of the values")


def run(args: Namespace) -> int:
    if args.output and args.output.exists():
        raise Error(f"{args.output} exists; choose a new file, or append with >>")
    imported, notes = _imported(args, _options(args))
    if args.output:
        with replacing(args.output) as draft:
            draft.write_text(imported.text, "utf-8")
    else:
        print(imported.text, end="", flush=True)
    for line, why in imported.unused:
        notes.append(f"{line.place} not used ({why}): {clipped(tidy(line.text), 70)}")
    notes.append(f"rows imported: {imported.rows:,}; lines not used: {len(imported.unused):,}")
    print(printable("\n".join(notes)), file=sys.stderr)
    return 0


def _options(args: Namespace) -> Options:
    replace = {}
    for pair in args.replace:
        old, equals, new = map(tidy, pair.partition("="))
        if not (old and equals and new):
            raise Error(f'--replace takes OLD=NEW, as in "N/A=-", not `{pair}`')
        replace[old] = new
    plain = ("name", "type", "across", "heading", "redline", "blank", "short", "decimal")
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


def _imported(args: Namespace, options: Options) -> tuple[Imported, list[str]]:
    """The table, and notes on what could not be seen."""
    path, piped, chosen = Path(args.file), args.file == "-", _numbers(args.lines or "1-", "--lines")
    data = sys.stdin.buffer.read(limits.DOCUMENT_BYTES) if piped else read_bytes(path, limits.DOCUMENT_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Error(f"{path} is an old .xls workbook or has a password; save it as a plain .xlsx")
    if data.startswith(b"PK\x03\x04") and not piped:
        from asfiled.files.sheets import read_sheet

        if args.pages:
            raise Error(f"{path} is a workbook, so it has no pages; choose with --sheet and --lines")
        rows, hidden = read_sheet(path, args.sheet)
        records = [
            Record(Line("  ".join(row.cells), row.number), row.cells, row.spread, "hidden" * row.hidden)
            for row in rows
            if row.number in chosen
        ]
        return import_records(records, options), [f"column {letter} not used (hidden)" for letter in hidden]
    if args.sheet:
        raise Error(f"{path} is not a workbook, so it has no sheets")
    pages = _numbers(args.pages, "--pages") if args.pages else None
    document = document_of(data, "the input" if piped else args.file, pages)
    lines = [line for line in document.lines if line.number in chosen]
    notes = [f"page {page} not used (a scan)" for page in document.scans]
    return import_lines(lines, options, path.suffix.lower() in (".csv", ".tsv")), notes
