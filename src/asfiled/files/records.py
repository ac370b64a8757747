"""The records of CSV and its kin, one at a time. A bad line spoils no other."""

import csv
import io
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import TextIO

from asfiled.files.text import Decoder
from asfiled.model import limits
from asfiled.model.errors import Error

SEPARATORS = ",;\t|"


class Records:
    """Yields each record's cells, and its fault if it has one. `lines` are those of the latest record."""

    def __init__(self, file: TextIO, separator: str, name: object, decoder: Decoder | None = None) -> None:
        self._file, self.separator, self._name, self._decoder = file, separator, name, decoder
        self._ahead: deque[str] = deque()
        self.lines: list[str] = []

    def block(self, size: int) -> str:
        """The next whole lines, of about that many characters, for a quicker reader to try."""
        text = "".join(self._ahead) + self._whole(self._file.read(size) + self._line())
        self._ahead.clear()
        return text

    def within(self, block: str) -> Iterator[tuple[list[str], str | None]]:
        """The records that start in the latest block."""
        self._ahead.extend(io.StringIO(block))
        for record in self:
            yield record
            if not self._ahead:
                return

    def _line(self) -> str:
        line = self._file.readline(limits.BOOK_LINE_CHARACTERS + 1)
        if len(line) > limits.BOOK_LINE_CHARACTERS:
            raise Error(f"{self._name} has a line of more than {limits.BOOK_LINE_CHARACTERS:,} characters")
        return line

    def _whole(self, text: str) -> str:
        text = self._decoder.mended(text) if self._decoder else text
        # DOS ended a file with a mark of its own.
        return text if not text or text[-1] == "\n" else text.rstrip("\x1a") + "\n"

    def _lines(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._whole(self._line()):
            self.lines.append(line)
            yield line

    def __iter__(self) -> Iterator[tuple[list[str], str | None]]:
        reader = partial(csv.reader, delimiter=self.separator, skipinitialspace=True)
        while True:
            self.lines.clear()
            try:
                for cells in reader(self._lines(), strict=True):
                    yield cells, None
                    self.lines.clear()
                return
            except csv.Error:
                line, *following = self.lines
            self._ahead.extendleft(reversed(following))
            del self.lines[1:]
            try:
                cells = next(reader([line]))
            except csv.Error:
                yield [line[:-1]], f"a cell of more than {csv.field_size_limit():,} characters"
                continue
            if cells[-1].endswith("\n"):
                yield line[:-1].split(self.separator), "a quotation mark that is never closed"
            else:
                yield cells, None
