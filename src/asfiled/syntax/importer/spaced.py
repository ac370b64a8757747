"""Finds the columns of a page on which only spaces part them, as in the text of a PDF."""

import re
from collections import Counter
from collections.abc import Sequence

from attrs import frozen

from asfiled.files.documents import Line, unmarked
from asfiled.model.errors import Error
from asfiled.syntax.cells import NO_VALUE
from asfiled.syntax.importer.options import Options
from asfiled.syntax.importer.records import Record, is_numeric, tidy, within_limit

_WORD = re.compile(r"(?:\$ +)?\S+(?: %(?!\S))?")
_CODE = re.compile(r"\([0-9]{1,2}\)")  # as in `Building (1)`
_GAP = re.compile(r"\s{2,}")


@frozen
class _Parted:
    line: Line
    label: str
    figures: list[str]

    @property
    def is_whole(self) -> bool:
        return all(figure.isdigit() or _CODE.fullmatch(figure) for figure in self.figures)


def _parted(line: Line, options: Options, most: int | None = None) -> _Parted:
    """A label, and the figures that end the line. The first word is always part of the label."""
    text = unmarked(line.text)
    words = list(_WORD.finditer(text))
    at = len(words)
    while at > 1 and (
        is_numeric(word := words[at - 1][0]) or word in NO_VALUE or (word in options.replace and at < len(words))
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


def _ends_label(text: str, word: re.Match[str]) -> bool:
    """Whether a whole number lies close to the label, with a wide gap after it."""
    return word[0].isdigit() and not text[word.start() - 2].isspace() and text.startswith("  ", word.end())


def spaced(lines: Sequence[Line], options: Options) -> tuple[list[Record], int | None]:
    """A row is a line that ends in as many figures as most do. Also gives how many cells can be keys, if few can."""
    counts = Counter(len(_parted(line, options).figures) for line in lines)
    width = len(options.columns) or max(counts, key=lambda count: (count * counts[count], count), default=0)
    parts = [_parted(line, options, width) for line in lines]
    full = [part for part in parts if width and len(part.figures) == width]
    if not full:
        raise Error(f"no line ends in {width or 'any'} figures" + "; check --columns" * bool(options.columns))
    within_limit(len(lines) * width)
    whole = sum(part.is_whole for part in full) * 2 > len(full)
    # In a table of decimals, a whole number that ends a line is a page number or the like.
    full = [part for part in full if whole or not part.is_whole or width > 1]
    depth = min(max(len(options.by), 1), max(len(_labels(part.label)) for part in full))
    rows, first = {id(part) for part in full}, parts.index(full[0])
    title, heading = _title(parts[:first], full, depth, options)

    records = []
    for at, part in enumerate(parts):
        keys = _keys(part.label, depth)
        if heading and tidy(part.line.text) == title:
            record = Record.of(part.line, heading)
        elif id(part) in rows:
            record = Record.of(part.line, [*keys, *part.figures])
        elif not any(map(is_numeric, part.figures)) or (part.is_whole and not whole):
            record = Record.of(part.line, _keys(tidy(unmarked(part.line.text)), depth))
        else:
            record = _uneven(part, keys, width, options, inside=at > first)
        records.append(record)
    # A column of figures can be a key only where no label might have held that key instead.
    return records, depth if any(len(part.label.split()) > depth for part in full) else None


def _title(before: list[_Parted], rows: list[_Parted], depth: int, options: Options) -> tuple[str, list[str] | None]:
    """The heading's line and its cells, if a line above the rows has a word for each column."""
    width, above = len(rows[0].figures), [part for part in before if part.label]
    if options.heading is not None:
        above = [part for part in above if part.line.number == options.heading][:1]
    elif rows[0].is_whole and not rows[-1].is_whole:
        return "", None  # the first row of figures may itself be the heading
    last = unmarked(above[-1].line.text).split() if above else []
    if options.by and len(last) == width + len(options.by):
        return tidy(above[-1].line.text), [""] * depth + last[-width:]
    # Where keys are nested, the line just above the first row is likely an outer one.
    for part in above[-2:] if len(options.by) > depth else above[-1:]:
        text = unmarked(part.line.text).strip()
        for cells in (_GAP.split(text), text.split()):
            if len(cells) == width + depth or (len(cells) == width > 1 and options.across):
                return tidy(part.line.text), [""] * (width + depth - len(cells)) + cells
    return "", None


def _uneven(part: _Parted, keys: list[str], width: int, options: Options, inside: bool) -> Record:
    count = len(part.figures)
    found = f"{count} figure{'s' * (count != 1)} where a row has {width}"
    if options.short == "left" and count < width:
        return Record.of(part.line, [*keys, *part.figures])
    if not inside or (options.short == "skip" and count < width):
        return Record.of(part.line, keys, found)
    fix = (
        "and spaces do not show which are missing; give --short skip to leave such lines out, "
        "or --short left to fill them from the left"
        if count < width
        else "so it may belong to another table; choose the table with --lines"
    )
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
