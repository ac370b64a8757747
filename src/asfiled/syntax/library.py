"""Finds a manual's rule files, and those of the manuals that it names."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from asfiled.files.bundled import MANUALS, bundled_manuals
from asfiled.files.text import read_text
from asfiled.model import limits
from asfiled.model.errors import Diagnostic, Error, File, Span, suggestion
from asfiled.model.tree import Directive, Entry, Origin, Statement
from asfiled.syntax.parser import exhibits_start, parse
from asfiled.syntax.table_files import TableFiles


class Reader:
    """How rule files are found, read and parsed. An editor's gives unsaved text, and parses only what has changed."""

    def locate(self, manual: str | os.PathLike[str], folder: Path | None) -> Path:
        return locate(manual, folder)

    def paths(self, root: Path) -> list[Path]:
        return rule_files(root)

    def file(self, path: Path, name: str) -> File:
        return File(name, read_text(path, limits.RULE_FILE_BYTES))

    def parse(self, file: File, start: int, end: int | None, checks: bool) -> tuple[list[Statement], list[Diagnostic]]:
        return parse(file, start, end, checks)


@frozen(eq=False, slots=False)
class Source:
    """One manual's statements. `files` gives each file's folder and layer."""

    name: str
    entries: tuple[Entry, ...]
    diagnostics: tuple[Diagnostic, ...]
    files: dict[File, tuple[Path, Origin]]
    root_filing: str
    checks: bool
    tables: TableFiles
    reader: Reader

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds only the text, so that any later release can open it."""
        return {field: getattr(self, field) for field in ("name", "files", "root_filing", "checks", "tables")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        folders = {file: folder for file, (folder, _) in state["files"].items()}
        tables = state.get("tables") or TableFiles(Path(), Path())
        source = _parsed(state["name"], Path(), folders, state.get("checks", True), tables, Reader())
        self.__dict__.update(source.__dict__, root_filing=state["root_filing"])

    def is_part_of(self, other: "Source") -> bool:
        """Whether it is that manual, or lies in one of its `_folders`."""
        return f"{self.name}/".startswith(f"{other.name}/")

    @cached_property
    def exhibits(self) -> tuple[list[Entry], list[Diagnostic]]:
        """The statements from each file's first `exhibit` on, parsed when first wanted."""
        entries, diagnostics = [], []
        for file, (folder, origin) in self.files.items():
            statements, faults = self.reader.parse(file, exhibits_start(file), None, True)
            diagnostics += faults
            entries += _cited(self.tables.filled(statements, folder, diagnostics), origin)
        return entries, diagnostics


class Library:
    """Reads each manual once. It remembers what each name led to, so a pickled one needs no files."""

    _reader = Reader()  # also for one that was pickled without any

    def __init__(self, checks: bool = True, reader: Reader | None = None) -> None:
        self._checks, self._reader = checks, reader or Reader()
        self._by_path: dict[Path, Source] = {}
        self._by_mention: dict[tuple[Path, str], Source] = {}

    def open(self, manual: str | os.PathLike[str], folder: Path | None = None) -> Source:
        """A bundled name, or a folder or file. `folder` is where the rule file that names it lies."""
        mention = (folder or Path(), os.fspath(manual))
        if mention not in self._by_mention:
            path = self._reader.locate(manual, folder)
            if path not in self._by_path:
                self._by_path[path] = _read(path, self._checks, self._reader)
            self._by_mention[mention] = self._by_path[path]
        return self._by_mention[mention]

    def from_text(self, name: str, text: str) -> Source:
        """A manual of one file, which names other files from the working folder."""
        here = Path.cwd()
        return _parsed(
            name, here, {File(f"{name}.rules", text): here}, self._checks, TableFiles(here, here), self._reader
        )


def locate(manual: str | os.PathLike[str], folder: Path | None = None) -> Path:
    """A bundled name comes first, so that its meaning does not depend on the working folder."""
    if manual in bundled_manuals():
        return MANUALS / manual
    text = os.fspath(manual)
    try:
        for path in (Path(folder or "", text), Path(folder or "", f"{text}.rules")) if text else ():
            if path.exists():
                return path.resolve()
    except (OSError, ValueError):
        pass
    near = suggestion(text, bundled_manuals()) or f"; the bundled manuals are {', '.join(bundled_manuals())}"
    raise Error(f"`{text}` is not a bundled manual, a folder or a rule file{near}")


def rule_files(root: Path, ending: str = ".rules") -> list[Path]:
    """Leaves out hidden files, editors' lock files, and `_folders`, which hold manuals of their own."""
    if not root.is_dir():
        return [root] * (ending == ".rules")
    found = [
        path
        for path in root.rglob("*")
        if path.name.lower().endswith(ending)
        and not any(part.startswith((".", "~$")) for part in path.relative_to(root).parts)
        and not any(part.startswith("_") for part in path.relative_to(root).parts[:-1])
        and not path.is_dir()
    ]
    if not found and ending == ".rules":
        raise Error(f"{root} holds no .rules files")
    return sorted(found, key=lambda path: (len(path.parts), path.parts))


def _read(root: Path, checks: bool, reader: Reader) -> Source:
    top = root.parent
    while top != top.parent and root.relative_to(top).parts[0].startswith("_"):
        top = top.parent  # a manual in a `_folder` is named with the one that holds it
    name = root.relative_to(top).as_posix().removesuffix("" if root.is_dir() else root.suffix)
    folders = {reader.file(path, path.relative_to(top).as_posix()): path.parent for path in reader.paths(root)}
    home = root if root.is_dir() else root.parent
    outermost = top if home == top else top / home.relative_to(top).parts[0]
    source = _parsed(name, home, folders, checks, TableFiles(outermost, top), reader)
    notepad = [File(path.relative_to(top).as_posix(), "") for path in rule_files(root, ".rules.txt")]
    unread = [Diagnostic("this file is not read until its name ends in .rules", (Span(f, 0, 0, 1),)) for f in notepad]
    return evolve(source, diagnostics=(*source.diagnostics, *unread))


def _parsed(
    name: str, home: Path, folders: dict[File, Path], checks: bool, tables: TableFiles, reader: Reader
) -> Source:
    """`home` is the manual's own folder, and `folders` gives that of each file."""
    parsed: dict[File, list[Statement]] = {}
    diagnostics: list[Diagnostic] = []
    filings: dict[Path, Directive] = {}
    for file, folder in folders.items():
        statements, faults = reader.parse(file, 0, exhibits_start(file), checks)
        diagnostics += faults
        parsed[file] = tables.filled(statements, folder, diagnostics)
        for line in statements:
            if isinstance(line, Directive) and line.keyword == "filing":
                first = filings.setdefault(folder, line)
                if (first.text, first.effective, first.renewal) != (line.text, line.effective, line.renewal):
                    message = "a folder holds one filing; move the other to a folder of its own"
                    diagnostics.append(Diagnostic(message, (line.span, first.span)))

    entries: list[Entry] = []
    files = {}
    for file, folder in folders.items():
        filing = next((filings[above] for above in (folder, *folder.parents) if above in filings), None)
        origin = Origin(name, "", None, "")
        if filing:
            origin = evolve(origin, filing=filing.text, effective=filing.effective, renewal=filing.renewal)
        entries += _cited(parsed[file], origin)
        files[file] = (folder, origin)
    root_filing = filings[home].text if home in filings else ""
    return Source(name, tuple(entries), tuple(diagnostics), files, root_filing, checks, tables, reader)


def _cited(statements: list[Statement], origin: Origin) -> list[Entry]:
    entries = []
    for statement in statements:
        if isinstance(statement, Directive) and statement.keyword in ("cite", "exhibit"):
            origin = evolve(origin, cite=f"Exhibit {statement.name}" if statement.name else statement.text)
        entries.append(Entry(statement, origin))
    return entries
