"""Align the tables of rule files, in place. Comments, the spelling of figures and every other line stay as
they are. A file that does not parse is reported and left alone."""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asfiled.files.output import replacing
from asfiled.files.text import decode, marked_encoding, read_bytes
from asfiled.model import limits
from asfiled.model.errors import Error, File, ManualError, printable
from asfiled.syntax.formatter import realigned
from asfiled.syntax.library import locate, rule_files

_LINE_END = re.compile(r"(\r{0,2}\n|\r)")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a .rules file, a folder or a bundled name")
    parser.add_argument("--check", action="store_true", help="change nothing, and exit 1 if a file would change")


def run(args: Namespace) -> int:
    # Unlike a manual to be read, a file to be rewritten is looked for in the working folder first.
    roots = [Path(text) if text and Path(text).exists() else locate(text) for text in args.paths]
    paths = dict.fromkeys(path for root in roots for path in _files(root))
    changed = unusable = 0
    for path in paths:
        try:
            if _align(path, args.check):
                changed += 1
                print(printable(f"{'would align' if args.check else 'aligned'} {path}"))
        except Error as error:
            unusable += 1
            print(error if isinstance(error, ManualError) else printable(f"error: {error}"), file=sys.stderr)
    print(f"{changed:,} of {len(paths):,} files {'would change' if args.check else 'changed'}")
    return 2 if unusable else 1 if changed and args.check else 0


def _files(root: Path) -> list[Path]:
    """A manual leaves out its `_folders`, which are manuals of their own, but they are aligned with it."""
    inner = [folder for folder in sorted(root.rglob("_*")) if next(folder.rglob("*.rules"), None)]
    return [path for folder in (root, *inner) for path in rule_files(folder)]


def _align(path: Path, check: bool) -> bool:
    data = read_bytes(path, limits.RULE_FILE_BYTES)
    lines = realigned(File(str(path), decode(data, str(path))))
    if lines and not check:
        with replacing(path) as draft:
            draft.write_bytes(_with_lines(data, lines))
    return bool(lines)


def _with_lines(data: bytes, lines: dict[int, str]) -> bytes:
    """The file with these lines replaced, in its own encoding and with its own line ends."""
    encoding = marked_encoding(data) or "utf-8"
    pieces = _LINE_END.split(data.decode(encoding, "surrogateescape"))
    for number, line in lines.items():
        at = 2 * (number - 1)
        # A line that is not UTF-8 was read as Windows-1252, and is written back so.
        pieces[at] = line.encode("cp1252").decode("ascii", "surrogateescape") if _NOT_UTF8.search(pieces[at]) else line
    return "".join(pieces).encode(encoding, "surrogateescape")
