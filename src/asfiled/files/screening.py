"""Looks at a book's columns as wholes, for what no single row would show."""

from collections.abc import Iterable, Mapping

import polars as pl
from attrs import frozen

from asfiled.files import columns
from asfiled.files.codes import Codes
from asfiled.files.conventions import Reading, frame_readings
from asfiled.files.rows import unnamed
from asfiled.model.types import Type


@frozen
class Screen:
    """Finds the rows of a frame that have a doubtful cell or a damaged id. A file's reader finds its own.

    `types` are those of the columns that are read, and `ids` the columns that tell policies or items apart.
    """

    types: Mapping[str, Type]
    ids: tuple[str, ...]

    def readings(self, rows: pl.DataFrame, distinct: Mapping[str, pl.Series]) -> Mapping[str, Reading]:
        """A column whose `distinct` cells are known, and show nothing, is not looked through."""
        silent = {name for name, cells in distinct.items() if not columns.evidence_in(cells, self.types[name])}
        return frame_readings(
            {name: {} if name in silent else columns.evidence_in(rows[name], type) for name, type in self.types.items()}
        )

    def marked(self, rows: pl.DataFrame, readings: Mapping[str, Reading] | None = None) -> pl.DataFrame:
        """The rows with their faults. `readings` are those of the whole book, if these rows are only a part."""
        if readings is None:
            readings = self.readings(rows, {})
        faults = [found for heading in self.ids for found in columns.damaged_ids(rows[heading])]
        faults += [found for heading, reading in readings.items() for found in columns.doubtful(rows[heading], reading)]
        return columns.with_faults(rows, faults)


class CodeWatch:
    """Is shown a book's rows, and keeps a warning for each input with codes that a spreadsheet may have damaged.

    `headings` and `constants` go by the name of their input.
    """

    def __init__(self, codes: Codes, headings: Mapping[str, str], constants: Mapping[str, object]) -> None:
        self._codes = codes
        self._names = {heading: name for name, heading in headings.items() if codes.is_input(name)}
        self._found = {name: codes.warning(name, [value]) for name, value in constants.items()}

    def see(self, rows: pl.DataFrame) -> None:
        for heading in self._names:
            cells = unnamed(rows[heading])
            if cells.dtype.is_numeric() or cells.dtype in (pl.String, pl.Categorical, pl.Enum):
                self.see_column(heading, cells.unique(maintain_order=True))

    def see_column(self, heading: str, distinct: Iterable[object]) -> None:
        if not self._found.get(name := self._names[heading]):
            self._found[name] = self._codes.warning(name, distinct)

    @property
    def headings(self) -> list[str]:
        return list(self._names)

    @property
    def warnings(self) -> list[str]:
        return list(filter(None, self._found.values()))
