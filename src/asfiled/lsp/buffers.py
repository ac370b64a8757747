"""Rule files as the editor has them, saved or not."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from weakref import WeakKeyDictionary

from asfiled.files.text import decode, read_text
from asfiled.model import limits
from asfiled.model.errors import Diagnostic, Error, File
from asfiled.model.tree import Statement
from asfiled.syntax.library import Reader

Parsed = tuple[list[Statement], list[Diagnostic]]


class Buffers(Reader):
    """`unsaved` holds the text of each open file. A file is parsed again only if its text has changed.

    `seen` gathers the paths that are read.
    """

    def __init__(self) -> None:
        self.unsaved: dict[Path, str] = {}
        self.seen: set[Path] = set()
        self._files: dict[tuple[Path, str], File] = {}
        self._paths: WeakKeyDictionary[File, Path] = WeakKeyDictionary()
        self._parsed: dict[File, dict[object, Parsed]] = {}

    def text(self, path: Path) -> str:
        """With plain newlines and spaces, as the checker reads it."""
        if path not in self.unsaved:
            return read_text(path, limits.RULE_FILE_BYTES)
        data = self.unsaved[path].encode("utf-8-sig", "replace")
        if len(data) > limits.RULE_FILE_BYTES:
            raise Error(f"{path} is larger than the limit of {limits.RULE_FILE_BYTES // 2**20} MiB")
        return decode(data, str(path))

    def texts(self, folder: Path) -> dict[Path, str]:
        """The rule files that lie directly in a folder, apart from any that cannot be read."""
        found = {}
        for path in {*folder.glob("[!.~]*.rules"), *(path for path in self.unsaved if path.parent == folder)}:
            with suppress(Error):
                found[path] = self.text(path)
        return found

    def path_of(self, file: File) -> Path | None:
        return self._paths.get(file)

    def locate(self, manual: str | PathLike[str], folder: Path | None) -> Path:
        return Path(manual) if Path(manual) in self.unsaved else super().locate(manual, folder)

    def paths(self, root: Path) -> list[Path]:
        """With the files that have never been saved."""
        inside = [path for path in self.unsaved if path.is_relative_to(root) and not path.exists()]
        new = [path for path in inside if not any(part[0] in "._" for part in path.relative_to(root).parts[:-1])]
        return [*super().paths(root), *new] if root.is_dir() else [root]

    def file(self, path: Path, name: str) -> File:
        path = path.resolve()
        self.seen.add(path)
        text, file = self.text(path), self._files.get((path, name))
        if file is None or file.text != text:
            if file:
                del self._parsed[file]
            file = self._files[path, name] = File(name, text)
            self._paths[file], self._parsed[file] = path, {}
        return file

    def parse(self, file: File, start: int, end: int | None, checks: bool) -> Parsed:
        known = self._parsed.get(file, {})
        if (start, end, checks) not in known:
            known[start, end, checks] = super().parse(file, start, end, checks)
        statements, faults = known[start, end, checks]
        return list(statements), list(faults)
