"""Between the checker's offsets and the protocol's lines and columns."""

import re
from bisect import bisect_right
from itertools import accumulate

from lsprotocol.types import Position, Range
from pygls.workspace import PositionCodec

from asfiled.files.text import DROPPED

_LINE_END = re.compile(r"\r\n|\r|\n")


class Lines:
    """`text` is a file as the checker read it, and `shown` as the editor has it, with any invisible characters."""

    def __init__(self, text: str, shown: str | None, codec: PositionCodec) -> None:
        self._text, self._codec = text, codec
        lines = text.split("\n")
        self._starts = [0, *accumulate(len(line) + 1 for line in lines)]
        self._shown = lines if shown is None else _LINE_END.split(shown)

    def _columns(self, line: int) -> list[int]:
        """The editor's column for each character that the checker kept, and then for the end of the line."""
        shown = self._shown[line] if line < len(self._shown) else ""
        columns = [0, *accumulate(map(self._codec.client_num_units, shown))]
        return [column for column, character in zip(columns, shown + "\n", strict=True) if character not in DROPPED]

    def offset(self, position: Position) -> int:
        if position.line >= len(self._starts) - 1:
            return len(self._text)
        before = sum(column < position.character for column in self._columns(position.line)[:-1])
        return min(self._starts[position.line] + before, len(self._text))

    def position(self, offset: int) -> Position:
        line = bisect_right(self._starts, min(offset, len(self._text))) - 1
        columns = self._columns(line)
        return Position(line, columns[min(offset - self._starts[line], len(columns) - 1)])

    def range(self, start: int, end: int) -> Range:
        return Range(self.position(start), self.position(end))

    def whole_line(self, line: int) -> Range:
        return Range(Position(line, 0), Position(line, self._columns(line)[-1]))
