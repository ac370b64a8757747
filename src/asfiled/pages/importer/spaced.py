"""Finds the columns of a page on which only spaces part them, as in the text of a PDF."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from attrs import frozen

from asfiled.model.errors import Error
from asfiled.pages.documents import Line, unmarked
from asfiled.pages.importer.options import Options
from asfiled.pages.records import Record, is_numeric, is_value, within_limit
from asfiled.syntax.cells import NO_VALUE

_WORD = re.compile(r"(?:\$ +)?\S+(?: %(?!\S))?")
_CODE = re.compile(r"\([0-9]{1,2}\)")  # as in `Building (1)`
_GAP = re.compile(r"\s{2,}")
_FOLIO = re.compile(r"(?:.*\s)?page", re.IGNORECASE)


@frozen
class _Parted:
    line: Line
    label: str
    figures: list[str]

    @property
    def is_whole(self) -> bool:
        return all(figure.isdigit() or _CODE.fullmatch(figure) for figure in self.figures)

    @property
    def is_folio(self) -> bool:
        return bool(self.figures and self.is_whole and _FOLIO.fullmatch(self.label))

    @property
    def words(self) -> list[str]:
        return unmarked(self.line.text).split()


def _parted(line: Line, options: Options, most: int | None = None) -> _Parted:
    """A label, and the figures that end the line. The first word is always part of the label."""
    text = unmarked(line.text)
    words = list(_WORD.finditer(text))
    at = len(words)
    while at > 1 and (
        is_value(word := words[at - 1][0])
        or word in NO_VALUE
        or (word in options.replace and (at < len(words) or _is_written_value(options.replace[word])))
    ):
        at -= 1
    while at < len(words) and (
        (_CODE.fullmatch(words[at][0]) and words[at - 1][0][-1].isalpha())
        or _ends_label(text, words[at])
        or (most is not None and len(words) - at > most and not re.search(r"[.%]", words[at][0]))
    ):
        at += 1
    label = text[: words[at].start()] if at < len(words) else text
    return _Parted(line, label.strip(), [word[0] for word in words[at:]])


def _is_written_value(cell: str) -> bool:
    return cell in NO_VALUE or is_numeric(cell) or cell.startswith("refer ")


def _ends_label(text: str, word: re.Match[str]) -> bool:
    """Whether a whole number lies close to the label, with a wide gap after it."""
    return word[0].isdigit() and not text[word.start() - 2].isspace() and text.startswith("  ", word.end())


def spaced(lines: Sequence[Line], options: Options) -> tuple[list[Record], int | None]:
    """A row is a line that ends in as many figures as most do. Also gives how many cells can be keys, if few can."""
    counts = Counter(len(_parted(line, options).figures) for line in lines)
    width = len(options.columns) or max(counts, key=lambda count: (count * counts[count], count), default=0)
    parts = [_parted(line, options, width) for line in lines]
    full = [part for part in parts if width and len(part.figures) == width and not part.is_folio]
    if not full:
        raise Error(f"no line ends in {width or 'any'} figures" + "; check --columns" * bool(options.columns))
    within_limit(len(lines) * width)
    whole = sum(bool(re.fullmatch("[0-9,()]+", "".join(part.figures))) for part in full) * 2 > len(full)
    # In a table of decimals, a line of whole numbers may be a footer, or at the top may number the columns.
    full = [part for part in full if whole or not part.is_whole or (part is full[0] and width > 1)]
    depth = min(max(len(options.by), 1), max(len(_labels(part.label)) for part in full))
    rows, first = {id(part) for part in full}, parts.index(full[0])
    title, heading = _title(parts[:first], full, depth, options)

    top = title or (full[0] if full[0].is_whole and not whole else None)
    if top and options.heading is None and len(top.words) > width and top.words[0].lower() not in options.by:
        _check_is_heading(top, parts[: parts.index(top)])
    start = parts.index(top) if top and options.heading is not None else first

    records = []
    for at, part in enumerate(parts):
        keys, inside = _keys(part.label, depth), at > start
        if top and part.words == top.words:
            record = Record.of(part.line, heading or [*keys, *part.figures])
        elif id(part) in rows:
            record = Record.of(part.line, [*keys, *part.figures])
        elif part.is_folio:
            record = Record.of(part.line, keys, "a page number")
        elif _is_label(part, width, whole, inside):
            record = Record.of(part.line, _keys(" ".join(part.words), depth))
        else:
            record = _uneven(part, keys, width, options, inside)
        if len(record.cells) > depth and re.search(r"(?:^|\s)[-−–—]$", part.label):
            raise record.refusal("this dash may be a minus; close it up to its figure, or put tabs between the columns")
        records.append(record)
    if above := top or next((part for part in reversed(parts[:first]) if part.label), None):
        lines_below = [pair for pair in zip(parts[first:], records[first:], strict=True) if pair[0].label]
        _check_one_heading(above, top is not None, lines_below, depth, options)
    # A column of figures can be a key only where no label might have held that key instead.
    return records, depth if any(len(part.label.split()) > depth for part in full) else None


def _has_decimal(words: list[str]) -> bool:
    return any(is_value(word) and re.search(r"\.[0-9]", word) for word in words[1:])


def _is_label(part: _Parted, width: int, whole: bool, inside: bool) -> bool:
    """Whether a line that is no full row holds no figure of the table either."""
    if inside and _has_decimal(part.words):
        return False
    if part.is_whole and not whole:
        return not inside or len(part.figures) != width
    return not any(map(is_numeric, part.figures))


def _check_is_heading(top: _Parted, before: list[_Parted]) -> None:
    """Under a line of as many words, what looks like the heading may be the first row."""
    words = next((part.words for part in reversed(before) if part.label), [])
    if len(words) == len(top.words) and words != top.words and not re.search("[0-9]", "".join(words)):
        raise Record.of(top.line, ()).row_or_heading()


def _check_one_heading(
    top: _Parted, is_heading: bool, below: list[tuple[_Parted, Record]], depth: int, options: Options
) -> None:
    """Refuses rows under a line that is like `top`, the heading or else the line above the first row, but is not it."""
    other, heading = None, top.words
    for (part, record), (_, after) in pairwise(below):
        words = part.words
        if words == heading:
            other = None
        elif len(record.cells) <= depth and not part.is_folio:
            alike = is_heading and len(words) == len(heading) and _has_decimal(words) == _has_decimal(heading)
            signs = [alike, words[0] == heading[0], set(words) == set(heading)]
            may_be_key = len(options.by) > 1 and len(after.cells) > depth
            if sum(signs) > may_be_key:
                other = other or record
        if other and len(after.cells) > depth and unmarked(after.line.text).split() != heading:
            raise other.another_table()


def _title(
    before: list[_Parted], rows: list[_Parted], depth: int, options: Options
) -> tuple[_Parted | None, list[str] | None]:
    """The heading's line and its cells, if a line above the rows has a word for each column."""
    width, above = len(rows[0].figures), [part for part in before if part.label and not part.is_folio]
    if options.heading is not None:
        above = [part for part in above if part.line.number == options.heading][:1]
    elif rows[0].is_whole and not rows[-1].is_whole:
        return None, None  # the first row of figures may itself be the heading
    last = above[-1].words if above else []
    if options.by and len(last) == width + len(options.by):
        return above[-1], _keys(" ".join(last[:-width]), depth) + last[-width:]
    # Where keys are nested, the line just above the first row is likely an outer one.
    for part in above[-2:] if len(options.by) > depth else above[-1:]:
        text = unmarked(part.line.text).strip()
        for cells in (_GAP.split(text), text.split()):
            if len(cells) == width + depth or (len(cells) == width > 1 and options.across):
                return part, [""] * (width + depth - len(cells)) + cells
    return None, None


def _uneven(part: _Parted, keys: list[str], width: int, options: Options, inside: bool) -> Record:
    count = len(part.figures)
    found, skip = (
        f"{count} figure{'s' * (count != 1)} where a row has {width}",
        "give --short skip to leave such lines out",
    )
    if count > width:
        fix = "so it may belong to another table; choose the table with --lines"
    elif count == width:
        found, fix = "whole numbers among decimals", f"so it may be no row; {skip}, or --short left to keep them"
    elif _has_decimal(part.label.split()):
        found, fix = (
            "words after a figure",
            f'so it may be no row; {skip}, or say what they mean with --replace "TEXT=-"',
        )
        count = 0
    else:
        fix = f"and spaces do not show which are missing; {skip}, or --short left to fill them from the left"
    if options.short == "left" and 0 < count <= width:
        return Record.of(part.line, [*keys, *part.figures])
    if not inside or (options.short == "skip" and count <= width):
        return Record.of(part.line, keys, found)
    raise Record.of(part.line, ()).refusal(f"this line has {found}, {fix}")


def _labels(label: str) -> list[str]:
    """Parts a label at wide gaps, or after a code that opens it."""
    if len(parts := _GAP.split(label)) > 1:
        return parts
    return label.split(None, 1) if re.match(r"[0-9]\S* ", label) else [label]


def _keys(label: str, depth: int) -> list[str]:
    """A label with too few parts gives the innermost keys, since a page leaves out the outer ones that repeat."""
    parts = _labels(label)
    if len(parts) > depth:
        return [*parts[: depth - 1], " ".join(parts[depth - 1 :])]
    return [""] * (depth - len(parts)) + parts
