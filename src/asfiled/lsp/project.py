"""The manuals that an editor has files of open, each checked again when one of its files changes."""

from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

from asfiled.check.editions import check_everything
from asfiled.check.layers import Layers
from asfiled.lsp.buffers import Buffers
from asfiled.lsp.names import Names, Symbol
from asfiled.lsp.roots import manuals_of
from asfiled.model.errors import Diagnostic, Error, File, Span
from asfiled.syntax.library import Library


class Snapshot:
    """One manual as its files stand. `read` are the files that it depends on, in any manual."""

    def __init__(self, root: Path, buffers: Buffers) -> None:
        self.root, self._buffers, self._library = root, buffers, Library(reader=buffers)
        self.read: set[Path] = set()
        self.skipped: set[Path] = set()
        self.diagnostics: list[Diagnostic] | None = None

    def check(self, edited: Collection[Path] | None = None) -> None:
        """Finds its `diagnostics`. Given the `edited` files, the exhibits of the others are `skipped`."""
        self._buffers.seen, self.skipped = self.read, set()

        def is_wanted(file: File) -> bool:
            if edited is None or not (path := self._buffers.path_of(file)) or path in edited:
                return True
            self.skipped.add(path)
            return False

        try:
            self.diagnostics = check_everything(str(self.root), self._library, is_wanted)
        except Error as error:
            self.diagnostics = [Diagnostic(str(error))]

    @cached_property
    def _names(self) -> Names | None:
        try:
            return Names(Layers(self._library, self._library.open(self.root), {}))
        except Error:
            return None

    @property
    def names(self) -> Names | None:
        self._buffers.seen = self.read
        return self._names


class Project:
    """`stated` are the manuals that the user has named, which spares guessing which one a file belongs to."""

    def __init__(self) -> None:
        self.buffers = Buffers()
        self.stated: list[Path] = []
        self._roots: dict[Path, list[Path]] = {}
        self._snapshots: dict[Path, Snapshot] = {}

    def change(self, path: Path, text: str | None) -> None:
        """Takes a file's new text, or `None` if it is now what the disk holds."""
        if text is None:
            self.buffers.unsaved.pop(path, None)
        else:
            self.buffers.unsaved[path] = text
        self._roots.clear()
        self._snapshots = {
            root: each
            for root, each in self._snapshots.items()
            if path not in each.read and not path.is_relative_to(root)
        }

    def forget(self) -> None:
        """For when any file may have changed on the disk."""
        self._roots.clear()
        self._snapshots.clear()

    def snapshots_of(self, path: Path) -> list[Snapshot]:
        if path not in self._roots:
            stated = sorted((root for root in self.stated if path.is_relative_to(root)), reverse=True)
            self._roots[path] = stated or manuals_of(path, self.buffers.texts)
        return [self._snapshots.setdefault(root, Snapshot(root, self.buffers)) for root in self._roots[path]]

    def snapshots(self) -> list[Snapshot]:
        return list({each.root: each for path in self.buffers.unsaved for each in self.snapshots_of(path)}.values())

    def opened(self, path: Path) -> tuple[Names, File] | None:
        """The file as its manual has read it."""
        for names in filter(None, (snapshot.names for snapshot in self.snapshots_of(path))):
            for file in names.entries:
                if self.buffers.path_of(file) == path:
                    return names, file
        return None

    def references(self, text: str, symbol: Symbol) -> Iterator[tuple[Span, bool]]:
        """The words that mean any definition of the symbol, in the open manuals and in those that they draw on.

        With each comes whether it is itself a definition.
        """
        family = set(map(self.place, symbol.family))
        for names in self._manuals():
            for word in names.mentions(text):
                if (found := names.symbol(word)) and family.intersection(map(self.place, found.family)):
                    yield word.span, self.place(word.span) in map(self.place, found.family)

    def place(self, span: Span) -> tuple[Path | None, int]:
        """The same for a span in each manual that has read the file."""
        return self.buffers.path_of(span.file), span.start

    def _manuals(self) -> Iterator[Names]:
        pending, seen = [names for each in self.snapshots() if (names := each.names)], set()
        for names in pending:
            if (files := frozenset(map(self.buffers.path_of, names.layers.source.files))) not in seen:
                seen.add(files)
                layers = names.layers
                others = (layers.base, *(used for _, used in layers.uses), *layers.lists.values())
                pending += (Names(other) for other in others if other)
                yield names
