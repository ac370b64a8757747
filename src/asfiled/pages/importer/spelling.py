"""Writes a page's cells as a rule file's cells, keeping each figure as it is displayed."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from asfiled.model import redlines, tree
from asfiled.model.errors import Error, File, clipped
from asfiled.model.values import is_date, is_figure
from asfiled.pages.importer.options import Options
from asfiled.pages.records import Record, is_marked, is_numeric
from asfiled.syntax.cells import NO_VALUE
from asfiled.syntax.formatter import INDENT, aligned_rows
from asfiled.syntax.parser import parse

CODES = re.compile(r"[0-9]+(?:(?:, | \.\. )[0-9]+)*")  # a key cell that holds only codes of digits

_AMOUNT = r"\$?[0-9]{1,30}(?:,[0-9]{3}){0,9}(?:\.[0-9]{1,30})?%?"
_RANGE = re.compile(rf"({_AMOUNT}) ?(?:[-–—]|\.\.|to) ?({_AMOUNT})")
_PAIR = re.compile(r"([0-9]{1,30})-([0-9]{1,30})")
_BAND = re.compile(rf"(?:over {_AMOUNT} )?up to {_AMOUNT}|over {_AMOUNT}", re.IGNORECASE)
# What the rule language would read as a list, a range, a refusal or a ruled line.
_SPECIAL = re.compile(r'[,|"“”…]|\.\.|^#|^(?:over|up to|refer)\b|---', re.IGNORECASE)
_THOUSANDS = re.compile(r"[^.,]*,[0-9]{3}[^0-9.,]*")


def name_of(heading: str) -> str:
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode().lower())
    return "_".join(words)


def table_text(opening: str, rows: Sequence[Sequence[str]]) -> str:
    return "\n".join([opening, *(INDENT + line for line in aligned_rows(rows))]) + "\n"


def parsed(text: str) -> list[tree.Statement]:
    """What was written, read back, since a name or a replacement that the user gave may be no rule text."""
    statements, faults = parse(File("the table", text))
    if faults:
        cause = "\n".join([faults[0].message, *faults[0].spans[0].excerpt()])
        raise Error(f"the table does not read back; check the names and replacements given: {cause}")
    return statements


def replacement(old: str, new: str) -> str:
    """The option, quoted so that a shell leaves a `$` alone."""
    pair = f"{old}={new}"
    return "--replace " + (shlex.quote(pair) if re.search(r'[$"`\\]', pair) else f'"{pair}"')


def quoted_text(text: str, always: bool = False) -> str:
    if not always and not _SPECIAL.search(text):
        return text
    return '"' + re.sub('["“”]', "''", text) + '"'


def key_cells(texts: Sequence[str], options: Options) -> list[str]:
    """One key's cells. `10-1234` may be a code, so a wide range must start at 0 or 1 or adjoin another key."""
    numbers = [found for text in set(texts) if (found := re.findall("[0-9]{1,30}", text.replace(",", "")))]
    starts, ends = ({int(found[at]) for found in numbers} for at in (0, -1))

    def is_code(text: str) -> bool:
        if not (pair := _PAIR.fullmatch(text)):
            return False
        low, high = map(int, pair.groups())
        return not (high - low < 100 or low <= 1 or ends & {low - 1, low} or starts & {high, high + 1})

    return [options.replace.get(text) or (text if is_code(text) else _key_cell(text)) for text in texts]


def _key_cell(text: str) -> str:
    """`1-25` is a range and `001, 005` a list. Any other text is one value."""
    if not text or is_figure(text) or is_date(text):
        return _figure(text) or "any"
    if _BAND.fullmatch(text):
        return text.lower()
    members = [_member(member) for member in text.split(", ")]
    return ", ".join(members) if all(members) else quoted_text(text)


def _member(text: str) -> str:
    if not (match := _RANGE.fullmatch(text)):
        return text if text.isascii() and text.isdigit() else ""
    low, high = (Decimal(re.sub("[$,%]", "", end)) for end in match.groups())
    return " .. ".join(match.groups()) if low < high else ""


def _figure(text: str) -> str:
    return text.replace(" ", "") if is_figure(text) else text


def value_cell(text: str, numeric: bool, semicolons: bool, row: Record, options: Options) -> str:
    """`numeric` is whether the column is one of figures."""
    if text in options.replace:
        return options.replace[text]
    if text in NO_VALUE or not text.strip("-"):
        return "-"
    if options.decimal == "comma" and is_numeric(swapped := text.translate(str.maketrans(",.", ".,"))):
        text = swapped
    elif (
        options.decimal is None
        and "," in text
        and is_numeric(text)
        and not redlines.halves(text)
        and (not is_figure(text) or (semicolons and _THOUSANDS.fullmatch(text)))
    ):
        raise row.refusal(f"the comma in `{text}` may be a decimal point; give --decimal comma or --decimal point")
    if is_figure(text):
        return _figure(text)
    if pair := _redline(text):
        if not options.redline:
            raise row.refusal(
                f"`{text}` looks like a redline of {pair[0]} and {pair[1]}; "
                "say which is meant with --redline first or --redline second"
            )
        return pair[redlines.SIDES.index(options.redline)]
    if numeric or is_marked(text):
        shown = clipped(text)
        raise row.refusal(f"`{shown}` is not a figure; say what it means, as in {replacement(shown, '-')}")
    return text if is_date(text) else quoted_text(text)


def _redline(text: str) -> tuple[str, ...] | None:
    """In a cell of its own, a redline may have a space between its figures."""
    words = text.split(" ")
    return tuple(words) if len(words) == 2 and all(map(is_figure, words)) and "." in text else redlines.halves(text)
