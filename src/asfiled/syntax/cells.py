"""Reads a table's cells, by the type of their column."""

import re
from collections.abc import Container, Iterable, Sequence
from itertools import filterfalse
from typing import Literal

from asfiled.model import limits, numbers, types
from asfiled.model.index import Increment, KeyCell, Range
from asfiled.model.program import Refer
from asfiled.model.types import Choice, Code, Date, Quantity, Type
from asfiled.model.values import Unreadable, Value, fold, is_date, is_figure, quoted
from asfiled.syntax.bands import Ends, basic_ends, printed_ends

NO_VALUE = ("", "-", "–", "—")

_WILD = {"any": KeyCell(wild="any"), "otherwise": KeyCell(wild="otherwise")}
_REFER = re.compile(r'refer\s*["“”](.*)["“”]')
# A comma inside a figure, as in 1,000, does not part a list.
_MEMBER = re.compile(r'\s*(?:"[^"]*"|“[^”]*”|(?:[^,]|(?<=[0-9]),(?=[0-9]{3}(?![0-9])))+)')
_LIST_COMMA = re.compile(r",(?:(?<![0-9],)|(?![0-9]{3}(?![0-9])))")
_PADDED = re.compile(r"\n0[0-9]+\n")
_PREFIX = re.compile(r"([0-9]+)(?:\*+|[xX]+)")
_EACH = re.compile(r"(?:for )?each add(?:itional|'?l)\b\.?", re.IGNORECASE)
_STEP = re.compile(
    r"(?: (?P<step>[$0-9.,%]*[0-9%]))?,?"
    r"(?: (?P<whole>or (?:any )?(?:part|fraction|portion)(?: thereof)?)| (?P<pro_rata>pro rata))?(?:,? add)?",
    re.IGNORECASE,
)


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] in '"“”' and text[-1] in '"“”' else text


def _members(text: str) -> list[str]:
    if "," not in text or not _LIST_COMMA.search(text):
        return [text]
    return [member.strip() for member in _MEMBER.findall(text) if member.strip()]


def _ends(member: str, ordered: bool) -> Ends | None:
    if member != unquoted(member) and member.count('"') < 4:
        return None
    return printed_ends(member) if ordered else basic_ends(member)


def read_key(text: str, type: Type) -> KeyCell:
    if not text:
        raise Unreadable("a key cell cannot be empty; repeat the value, or write `any`")
    if text in _WILD:
        return _WILD[text]
    if isinstance(type, Choice) and (whole := type.find(text)) is not None:
        return KeyCell((whole,))
    if text.lower() in _WILD and not isinstance(type, Code):
        return _WILD[text.lower()]
    if isinstance(type, Quantity) and text[0] in "eEfF" and (each := _EACH.match(text)):
        return KeyCell(wild="otherwise", each=_increment(" ".join(text.split())[each.end() :], type))
    if isinstance(type, Code):
        members = _members(text.replace(",", ", "))
    else:
        members = [text] if "," not in text or (not isinstance(type, Quantity) and is_date(text)) else _members(text)
    if not members:
        raise Unreadable(f"{quoted(text)} names no value")
    if isinstance(type, Quantity | Date):
        return _banded(members, type)
    values: list[Value] = []
    for member in members:
        values += _listed(member, type)
        if len(values) > limits.RANGE_VALUES:
            raise _too_many()
    return KeyCell(tuple(dict.fromkeys(values)))


def _banded(members: list[str], type: Quantity | Date) -> KeyCell:
    values, ranges = [], []
    for member in members:
        if ends := _ends(member, ordered=True):
            ranges.append(_range(member, type, ends))
        else:
            values.append(_one(member, type))
    return KeyCell(tuple(dict.fromkeys(values)) if values else (), tuple(ranges))


def _increment(text: str, type: Quantity) -> Increment:
    match = _STEP.fullmatch(text)
    step = None if not match else type.read(match["step"]) if match["step"] else None if type.money else numbers.ONE
    if not match or not step:
        raise Unreadable("write `each additional $5,000`, which `or part` or `pro rata` may follow")
    part: Literal["", "whole", "pro rata"] = "whole" if match["whole"] else "pro rata" if match["pro_rata"] else ""
    return Increment(step, part)


def _one(text: str, type: Type) -> Value:
    try:
        return type.read(unquoted(text))
    except Unreadable as error:
        forms = "; a band is `a .. b`, `up to b`, `under b`, `over a`, `over a up to b`, `a to under b` or `a and over`"
        raise Unreadable(f"{error}{forms if isinstance(type, Quantity) else ''}") from None


def _too_many() -> Unreadable:
    return Unreadable(f"the ranges of one table may stand for {limits.RANGE_VALUES:,} values")


def _range(text: str, type: Quantity | Date, ends: Ends) -> Range:
    low = None if ends.low is None else type.read(ends.low)
    high = None if ends.high is None else type.read(ends.high)
    if low is not None and high is not None and (high <= low if ends.over or ends.under else high < low):  # type: ignore[operator]
        raise Unreadable(f"the range {quoted(text)} is empty")
    return Range(low, high, ends.over, ends.under)


def _listed(member: str, type: Type) -> list[Value]:
    """The choices or codes that one member of a cell stands for."""
    ends = _ends(member, ordered=isinstance(type, Choice) and bool(type.unit))
    if isinstance(type, Code) and (prefix := _PREFIX.fullmatch(member)) and len(prefix[1]) < (type.digits or 0):
        ends = Ends(prefix[1].ljust(type.digits or 0, "0"), prefix[1].ljust(type.digits or 0, "9"))
    if isinstance(type, Code) and type.digits and (printed := _ends(member, ordered=True)):
        # Both ends need all their digits, or the ZIP code 07102-9876 would be a range.
        ends = printed if all(len(end) == type.digits for end in printed[:2] if end) else ends
    if not ends or (isinstance(type, Choice) and type.find(member) is not None):
        return [_one(member, type)]
    values: list[Value]
    if isinstance(type, Choice) and type.unit:
        band = _range(member, type.unit, ends)
        values = [value for value in type.values if value in band]
    elif isinstance(type, Choice) and not type.open:
        first, last = (None if end is None else type.values.index(type.read(unquoted(end))) for end in ends[:2])
        values = list(type.values[0 if first is None else first + ends.over : None if last is None else last + 1])
    else:
        values = _codes(member, type, ends)
    if not values:
        raise Unreadable(f"the range {quoted(member)} is empty")
    return values


def _codes(text: str, type: Type, ends: Ends) -> list[Value]:
    edges = [str(type.read(unquoted(end))) for end in ends[:2] if end is not None]
    width = len(edges[0])
    if not all(edge.isascii() and edge.isdigit() and len(edge) == width <= 30 for edge in edges):
        raise Unreadable(f"{quoted(text)} is not a range of codes with one number of digits; quote it if it is text")
    first = 0 if ends.low is None else int(edges[0]) + ends.over
    last = 10**width - 1 if ends.high is None else int(edges[-1]) - ends.under
    if last - first >= limits.RANGE_VALUES:
        raise _too_many()
    return [str(code).zfill(width) for code in range(first, last + 1)]


def key_type(texts: Iterable[str], ordered: bool = False) -> Type:
    """The type of a key that no input or formula declares, from its cells.

    Cells such as `under 25` are words, unless the key is known to be `ordered` or they cannot be.
    """
    cells = [text for text in dict.fromkeys(texts) if text and text not in _WILD]
    members = [member for text in cells for member in _members(text)]
    if plain := _ordered_type(members, ordered=False):
        return plain
    words = Choice(spellings(unquoted(member) for member in members if not _ends(member, False)), open=True)
    if ordered or not all(_reads_as(member, words) for member in members if _ends(member, False)):
        bands = [member for text in cells if not _EACH.match(text) for member in _members(text)]
        return _ordered_type(bands, ordered=True) or words
    return words


def _ordered_type(members: list[str], ordered: bool) -> Type | None:
    edges = [edge for member in members for edge in (_ends(member, ordered) or (member,))[:2] if edge]
    if edges and all(map(is_date, edges)):
        return types.DATE
    return _figure_type(edges) if all(map(is_figure, edges)) else None


def _figure_type(figures: Sequence[str]) -> Quantity | None:
    """`None` if one is padded with zeros, as a code is."""
    lines = "\n".join(["", *figures, ""])
    return None if _PADDED.search(lines) else types.MONEY if "$" in lines else types.FACTOR


def _reads_as(member: str, type: Type) -> bool:
    try:
        _listed(member, type)
    except Unreadable:
        return False
    return True


def spellings(words: Iterable[str]) -> tuple[Value, ...]:
    first: dict[str, str] = {}
    for word in words:
        first.setdefault(fold(word), word)
    return tuple(first.values())


def value_type(texts: Sequence[str], known: Container[str] = ()) -> Type:
    """The type of a column that declares none. Most cells decide, so that a mistyped figure is an error.

    The `known` texts are figures.
    """
    words = {text for text in set(filterfalse(known.__contains__, texts)) if not is_figure(text)}
    blanks = {text for text in words if text in NO_VALUE or _is_refer(text)}
    cells = [text for text in texts if text not in blanks] if blanks else texts
    figures = [text for text in texts if text not in words] if words else texts
    if not cells:
        return types.ANYTHING
    if len(figures) * 2 >= len(cells) and (type := _figure_type(figures)):
        return type if type.money else Quantity(bare="number")
    if sum(map(is_date, cells)) * 2 >= len(cells):
        return types.DATE
    if all(fold(text) in ("yes", "no") for text in cells):
        return types.YES_NO
    return Choice(spellings(map(unquoted, cells)))


def _is_refer(text: str) -> re.Match[str] | None:
    return _REFER.fullmatch(text) if text.startswith("refer") else None


def read_value(text: str, type: Type) -> Value | Refer | None:
    if text in NO_VALUE:
        return None
    if match := _is_refer(text):
        return Refer(match[1])
    if isinstance(type, Quantity) and fold(text) in ("n/a", "na", "none"):
        raise Unreadable(f'{quoted(text)} is not a number; write `-` for no value, or `refer "why"`')
    return type.read(unquoted(text))
