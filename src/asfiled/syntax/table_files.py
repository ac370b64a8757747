"""Reads the rows of a table that are kept in a CSV file or a workbook."""

import re
from itertools import accumulate
from pathlib import Path

from attrs import define, field

from asfiled.files.text import read_bytes
from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, Error, File, Span, suggestion
from asfiled.model.lazy import Lazy
from asfiled.syntax.parser import with_rows
from asfiled.syntax.rows import Lines, Malformed

_NOT_IN_A_NAME = re.compile(r"\W+")

Row = tuple[int, tuple[str, ...]]  # with its line in the file


@define
class TableFiles:
    """The files of one manual, which must lie inside `home`. Messages name them from `top`.

    It keeps what it has read, so a pickled manual needs no files.
    """

    home: Path
    top: Path
    read: dict[tuple[Path, str], tuple[str, bytes]] = field(factory=dict)

    def filled(self, statements: list[tree.Statement], folder: Path, faults: list[Diagnostic]) -> list[tree.Statement]:
        """The statements of a rule file in `folder`, each table with the rows of the file that it names."""
        found: list[tree.Statement] = []
        for statement in statements:
            if isinstance(statement, tree.Table) and statement.file:
                try:
                    statement = with_rows(statement, self._lines(statement, statement.file, folder, faults), faults)
                except Malformed as fault:
                    faults.append(fault.diagnostic)
                    statement = tree.Defining(span=statement.span, names=statement.names)
            found.append(statement)
        return found

    def _lines(self, table: tree.Table, file: tree.TableFile, folder: Path, faults: list[Diagnostic]) -> Lines:
        # Only a manual that has such a file pays for the readers.
        from asfiled.files.tables import read_table

        try:
            if (folder, file.path) not in self.read:
                self.read[folder, file.path] = self._bytes(folder, file.path)
            name, data = self.read[folder, file.path]
            found = read_table(data, name, file.sheet)
        except Error as error:
            raise Malformed(str(error), file.span) from None
        if not 1 < len(found.rows) <= limits.TABLE_ROWS + 1:
            raise Malformed(f"{name} must hold a heading and from 1 to {limits.TABLE_ROWS:,} rows", file.span)
        name += f" (sheet {file.sheet})" if file.sheet else ""
        faults += [Diagnostic(f"{name}, line {line}: {text}", (file.span,), "warning") for line, text in found.warnings]
        return _as_lines(name, _named(table, found.rows))

    def _bytes(self, folder: Path, text: str) -> tuple[str, bytes]:
        try:
            path = (folder / text.replace("\\", "/")).resolve()
            if not path.is_relative_to(self.home.resolve()):
                raise Error(f"`{text}` is outside the manual's folder; move it inside")
            if not path.is_file():
                beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
                raise Error(f"there is no file `{text}`{suggestion(path.name, beside)}")
        except (OSError, ValueError, RuntimeError):
            raise Error(f"there is no file `{text}`") from None
        return path.relative_to(self.top.resolve()).as_posix(), read_bytes(path, limits.RULE_FILE_BYTES)


def _as_name(heading: str) -> str:
    """`Base Rate: money` becomes `base_rate: money`."""
    words, colon, type = heading.partition(":")
    return _NOT_IN_A_NAME.sub("_", words.lower()).strip("_") + colon + type


def _named(table: tree.Table, rows: list[Row]) -> list[Row]:
    """Headings become names. A table that names one column of the file leaves the others unread."""
    (line, heading), body = rows[0], rows[1:]
    wanted = {_as_name(name.text): name.text for name in (*table.keys, *table.names)}
    names = [wanted.get(_as_name(text), text if table.across else _as_name(text)) for text in heading]
    if table.across or not table.names or table.names[0].text not in names:
        return [(line, tuple(names)), *body]
    kept = [at for at, name in enumerate(names) if name in wanted.values()]
    return [(number, tuple(cells[at] for at in kept)) for number, cells in [(line, tuple(names)), *body]]


def _as_lines(name: str, rows: list[Row]) -> Lines:
    """The rows as a rule file would have them, so that a message can quote one, under its line in the file."""
    cells = [[f" {cell} ".replace("\n", " ") for cell in row] for _, row in rows]
    lines = [f"|{'|'.join(row)}|\n" for row in cells]
    file, starts = File(name, "".join(lines)), [0, *accumulate(map(len, lines))]
    return Lines(cells, Lazy(len(rows), lambda at: Span(file, starts[at], starts[at + 1] - 1, rows[at][0])))
