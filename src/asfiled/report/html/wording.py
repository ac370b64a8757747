"""Names and remarks from a rule file, for someone who does not read one."""

import re

from markupsafe import Markup

from asfiled.model.errors import printable

_NAME_OR_TEXT = re.compile(r'"[^"]*"|“[^”]*”|\w+')


def words(name: str) -> str:
    """`loss_cost` reads "loss cost", and `B2_1` reads "B2‑1", with a hyphen that is no minus sign."""
    return re.sub(r"(?<=[^\W_])_(?=[^\W_])", " ", re.sub(r"(?<=\d)_(?=\d)", "\u2011", name))


def spoken(formula: str) -> str:
    """With its names in words."""
    return _NAME_OR_TEXT.sub(lambda found: found[0] if found[0][0] in '"“' else words(found[0]), formula)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def prose(text: str) -> Markup:
    """A remark, whose `names` are set apart."""
    parts = re.split(r"`([^`]+)`", printable(text))
    return Markup().join(Markup("<var>{}</var>").format(part) if at % 2 else part for at, part in enumerate(parts))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
