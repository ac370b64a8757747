"""Drafts an input for each key of some imported tables, so that nobody has to type their choices."""

import re
from collections import defaultdict
from collections.abc import Iterable
from textwrap import fill

from asfiled.model import tree, types
from asfiled.pages.importer.spelling import CODES, parsed, quoted_text
from asfiled.syntax.cells import key_type


def inputs_for(texts: Iterable[str], without: str | None) -> str:
    """`without` is a key that needs no input, since formulas add up over it."""
    cells: dict[str, list[str]] = defaultdict(list)
    declared: dict[str, types.Type] = {}
    for table in (statement for text in texts for statement in parsed(text) if isinstance(statement, tree.Table)):
        for key, axis, column in zip(table.keys, table.axes, table.texts, strict=False):
            cells[key.text] += column
            declared |= {key.text: axis.type} if axis.type else {}
    lines = [f"input {key}: {declared.get(key) or _type(found)}" for key, found in cells.items() if key != without]
    opening = "# An input for each key of the tables. Move this file up beside them, and edit it as the manual needs."
    wrapped = (
        fill(line, 116, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False) for line in lines
    )
    return "\n".join([opening, "", *wrapped]).replace("\0", " ") + "\n"


def _type(cells: list[str]) -> str:
    own = set(cells) - {"any"}
    found = key_type(cells)
    if not isinstance(found, types.Choice):
        return "count" if all(map(str.isdigit, own)) else str(found)
    if all(CODES.fullmatch(cell) for cell in own):
        widths = {len(code) for cell in own for code in re.findall("[0-9]+", cell)}
        return f"code of {widths.pop()} digits" if len(widths) == 1 else "code"
    # A choice is kept on one line.
    return "one of " + ", ".join(quoted_text(str(value), always=True).replace(" ", "\0") for value in found.values)
