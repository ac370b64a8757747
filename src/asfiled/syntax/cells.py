"""Reads a table's cells, by the type of their column."""

import re
from collections.abc import Iterable

from asfiled.model import limits, types
from asfiled.model.index import KeyCell, Range
from asfiled.model.program import Refer
from asfiled.model.types import Choice, Code, Date, Quantity, Type
from asfiled.model.values import Unreadable, Value, fold, is_date, is_figure, quoted

NO_VALUE = ("", "-", "–", "—")

_REFER = re.compile(r'refer\s*["“”](.*)["“”]')
_OVER = re.compile(r"(?:over (?P<low>.+?))?(?:(?:^| )up to (?P<high>.+))?", re.IGNORECASE)
# A comma inside a figure, as in 1,000, does not part a list.
_MEMBER = re.compile(r'\s*(?:"[^"]*"|“[^”]*”|(?:[^,]|(?<=[0-9]),(?=[0-9]{3}(?![0-9])))+)')
_AND_OVER = re.compile(r"([$0-9.][^ ]*?)(?: ?\+| and over| or more)", re.IGNORECASE)
_PADDED = re.compile(r"0[0-9]+")


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] in '"“”' and text[-1] in '"“”' else text


def _members(text: str) -> list[str]:
    if "," not in text:
        return [text]
    return [member.strip() for member in _MEMBER.findall(text) if member.strip()]


def _ends(member: str) -> tuple[str | None, str | None, bool] | None:
    """The low and high ends of a range as written, and whether the low one is left out."""
    if member != unquoted(member) and member.count('"') < 4:
        return None
    low, dots, high = member.replace("…", "..").replace("... ", ".. ").partition("..")
    if dots:
        # In `0...5` the third dot could be a decimal point, so it is left to be refused.
        return low.strip(), f".{high}" if high.startswith(".") else high.strip(), False
    if member[-1] in "rReE+" and (match := _AND_OVER.fullmatch(member)):
        return match[1], None, False
    if member[:1] in "oOuU" and (match := _OVER.fullmatch(" ".join(member.split()))):
        return match["low"], match["high"], True
    return None


def read_key(text: str, type: Type) -> KeyCell:
    if not text:
        raise Unreadable("a key cell cannot be empty; repeat the value, or write `any`")
    if text in ("any", "otherwise"):
        return KeyCell(wild="any" if text == "any" else "otherwise")
    if isinstance(type, Choice) and (whole := type.find(text)) is not None:
        return KeyCell((whole,))
    if text.lower() in ("any", "otherwise") and not isinstance(type, Code):
        return read_key(text.lower(), type)
    values: list[Value] = []
    ranges: list[Range] = []
    members = [text] if is_date(text) else _members(text.replace(",", ", ") if isinstance(type, Code) else text)
    for member in members:
        ends = _ends(member)
        if not ends or (isinstance(type, Choice) and type.find(member) is not None):
            values.append(_one(member, type))
        elif isinstance(type, Quantity | Date):
            ranges.append(_range(member, type, *ends))
        else:
            values += _spelt_out(member, type, *ends)
        if len(values) > limits.RANGE_VALUES:
            raise _too_many()
    if not members:
        raise Unreadable(f"{quoted(text)} names no value")
    return KeyCell(tuple(dict.fromkeys(values)), tuple(ranges))


def _one(text: str, type: Type) -> Value:
    try:
        return type.read(unquoted(text))
    except Unreadable as error:
        forms = "; a band is `a .. b`, `up to b`, `over a`, `over a up to b` or `a and over`"
        raise Unreadable(f"{error}{forms if isinstance(type, Quantity) else ''}") from None


def _too_many() -> Unreadable:
    return Unreadable(f"the ranges of one table may stand for {limits.RANGE_VALUES:,} values")


def _range(text: str, type: Quantity | Date, low: str | None, high: str | None, over: bool) -> Range:
    band = Range(None if low is None else type.read(low), None if high is None else type.read(high), over)
    if band.low is not None and band.high is not None and band.high not in band:
        raise Unreadable(f"the range {quoted(text)} is empty")
    return band


def _spelt_out(text: str, type: Type, low: str | None, high: str | None, over: bool) -> list[Value]:
    """A range of choices or codes, as the values in it."""
    values: list[Value]
    if isinstance(type, Choice) and type.unit:
        band = _range(text, type.unit, low, high, over)
        values = [value for value in type.values if value in band]
    elif isinstance(type, Choice) and not type.open:
        first = 0 if low is None else type.values.index(type.read(unquoted(low))) + over
        values = list(type.values[first : None if high is None else type.values.index(type.read(unquoted(high))) + 1])
    else:
        ends = [str(type.read(unquoted(end))) for end in (low, high) if end is not None]
        width = len(ends[0])
        if not all(end.isascii() and end.isdigit() and len(end) == width <= 30 for end in ends):
            raise Unreadable(
                f"{quoted(text)} is not a range of codes with one number of digits; quote it if it is text"
            )
        first, last = (
            0 if low is None else int(ends[0]) + over,
            10**width - 1 if high is None else int(ends[-1]),
        )
        if last - first >= limits.RANGE_VALUES:
            raise _too_many()
        values = [str(code).zfill(width) for code in range(first, last + 1)]
    if not values:
        raise Unreadable(f"the range {quoted(text)} is empty")
    return values


def key_type(texts: Iterable[str]) -> Type:
    """The type of a key that no input or formula declares, from its cells."""
    members = [m for text in dict.fromkeys(texts) if text not in ("any", "otherwise", "") for m in _members(text)]
    ends = [end for member in members for end in (_ends(member) or (member,))[:2] if end]
    if ends and all(map(is_date, ends)):
        return types.DATE
    if all(is_figure(end) and not _PADDED.fullmatch(end) for end in ends):
        return types.MONEY if any("$" in end for end in ends) else types.FACTOR
    return Choice(spellings(unquoted(member) for member in members if not _ends(member)), open=True)


def spellings(words: Iterable[str]) -> tuple[Value, ...]:
    first: dict[str, str] = {}
    for word in words:
        first.setdefault(fold(word), word)
    return tuple(first.values())


def value_type(texts: Iterable[str]) -> Type:
    """The type of a column that declares none. Most cells decide, so that a mistyped figure is an error."""
    cells = [text for text in texts if text not in NO_VALUE and not _REFER.fullmatch(text)]
    figures = [text for text in cells if is_figure(text)]
    if not cells:
        return types.ANYTHING
    if len(figures) * 2 >= len(cells) and not any(map(_PADDED.fullmatch, figures)):
        return types.MONEY if any("$" in text for text in figures) else Quantity(bare="number")
    if sum(map(is_date, cells)) * 2 >= len(cells):
        return types.DATE
    if all(fold(text) in ("yes", "no") for text in cells):
        return types.YES_NO
    return Choice(spellings(map(unquoted, cells)))


def read_value(text: str, type: Type) -> Value | Refer | None:
    if text in NO_VALUE:
        return None
    if text.startswith("refer") and (match := _REFER.fullmatch(text)):
        return Refer(match[1])
    if fold(text) in ("n/a", "na", "none") and isinstance(type, Quantity):
        raise Unreadable(f'{quoted(text)} is not a number; write `-` for no value, or `refer "why"`')
    return type.read(unquoted(text))
