"""Reads a whole column's plainly written cells at once, which is most of the cost of loading a large table.

Each function gives what `syntax.cells` would, and leaves to it any cell that is not plain.
"""

import re
from collections.abc import Collection
from decimal import Decimal

from asfiled.model.index import KeyCell, Range
from asfiled.model.types import FACTOR, Code, Quantity, Type
from asfiled.syntax.bands import Ends, printed_ends

_DIGITS = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3}){1,5}|[0-9]{1,18})(?:\.[0-9]{1,18})?"
_FIGURE = {False: re.compile(f"({_DIGITS})"), True: re.compile(rf"(\$?{_DIGITS})")}  # by whether `$` is allowed
_LINE = re.compile(rf"^\$?{_DIGITS}$", re.MULTILINE)


def plain_figures(texts: Collection[str]) -> dict[str, Decimal]:
    """The values of those such as `1.05` and `$1,250`."""
    return _numbers(_LINE.findall("\n".join(texts)))


def _numbers(figures: Collection[str]) -> dict[str, Decimal]:
    digits = "\n".join(figures).replace("$", "").replace(",", "").split()
    return dict(zip(figures, map(Decimal, digits), strict=True))


def takes_plain_figures(type: Type, texts: Collection[str]) -> bool:
    """Whether no plain figure among the cells can be wrong for the type."""
    any_size = isinstance(type, Quantity) and not type.whole and not type.step
    return any_size and ("$" not in "".join(texts) or type != FACTOR)


def plain_keys(texts: Collection[str], type: Type) -> dict[str, KeyCell]:
    if isinstance(type, Code):
        return {t: KeyCell((t,)) for t in texts if t.isdigit() and t.isascii() and type.digits in (None, len(t))}
    if not isinstance(type, Quantity) or not texts:
        return {}
    if takes_plain_figures(type, texts) and _LINE.match(next(iter(texts))):
        lone = plain_figures(texts)
        if len(lone) == len(texts):
            return {text: KeyCell((figure,)) for text, figure in lone.items()}
    # With each figure written as 1, the cells have few shapes, and the words of each shape are read once.
    pieces = _FIGURE[type != FACTOR].split("\n".join(texts))
    shapes, numbers = "1".join(pieces[::2]).split("\n"), _numbers(dict.fromkeys(pieces[1::2]))
    figures = list(map(numbers.__getitem__, pieces[1::2]))
    forms = {shape: _form(shape) for shape in set(shapes)}
    found, at = {}, 0
    for text, shape in zip(texts, shapes, strict=True):
        first, at = at, at + shape.count("1")
        if shape == "1":
            found[text] = KeyCell((figures[first],))
        elif (form := forms[shape]) and (at - first == 1 or figures[first] < figures[at - 1]):
            low, high = figures[first] if form.low else None, figures[at - 1] if form.high else None
            found[text] = KeyCell((), (Range(low, high, form.over, form.under),))
    return found


def _form(shape: str) -> Ends | None:
    ends = printed_ends(shape) if shape and "," not in shape and '"' not in shape else None
    return ends if ends and {*ends[:2]} <= {"1", None} and ends[:2].count("1") == shape.count("1") > 0 else None
