"""The requests and notifications of the protocol, answered from a `Project`."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from weakref import WeakKeyDictionary

from lsprotocol import types as lsp
from pygls import uris
from pygls.lsp.server import LanguageServer

from asfiled.lsp.completion import completions
from asfiled.lsp.hover import hover
from asfiled.lsp.names import Names, Symbol, Word
from asfiled.lsp.positions import Lines
from asfiled.lsp.project import Project, Snapshot
from asfiled.model.errors import Diagnostic, Error, File, Span, printable
from asfiled.syntax.formatter import realigned

_PAUSE = 0.03  # seconds without a change before a check starts, so that keys typed during one do not each cause another
_REST = 0.5  # and before the exhibits of other files are checked
_START = lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0))


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("asfiled", _version(), text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self.project = Project()
        self._uris: dict[Path, str] = {}  # as the editor spells them
        self._lines: WeakKeyDictionary[File, Lines] = WeakKeyDictionary()
        self._edited: set[Path] = set()  # since the last check
        self._published: set[Path] = set()
        self._check: asyncio.TimerHandle | None = None

    # Files and places

    def change(self, uri: str, is_open: bool = True, is_edit: bool = False) -> None:
        if path := path_of(uri):
            if is_edit:
                self._edited.add(path)
            self._uris[path] = uri
            self._lines.clear()
            self.project.change(path, self.workspace.get_text_document(uri).source if is_open else None)
            self.check_soon()

    def lines(self, file: File, path: Path | None = None) -> Lines:
        if file not in self._lines:
            path = path or self.project.buffers.path_of(file)
            shown = self.project.buffers.unsaved.get(path) if path else None
            self._lines[file] = Lines(file.text, shown, self.workspace.position_codec)
        return self._lines[file]

    def uri(self, path: Path) -> str:
        return self._uris.get(path) or path.as_uri()

    def locations(self, spans: Iterable[Span]) -> list[lsp.Location]:
        places = {self.project.place(span): span for span in spans}
        return [lsp.Location(self.uri(path), self.range(span)) for (path, _), span in places.items() if path]

    def range(self, span: Span) -> lsp.Range:
        return self.lines(span.file).range(span.start, span.end)

    def opened(self, uri: str) -> tuple[Names, File] | None:
        path = path_of(uri)
        return self.project.opened(path) if path else None

    def word(self, uri: str, position: lsp.Position) -> tuple[Word | None, Symbol | None]:
        if not (opened := self.opened(uri)):
            return None, None
        names, file = opened
        word = names.word_at(file, self.lines(file).offset(position))
        return word, names.symbol(word) if word else None

    # Diagnostics

    def check_soon(self, pause: float = _PAUSE) -> None:
        if self._check:
            self._check.cancel()
        self._check = asyncio.get_running_loop().call_later(pause, self._check_now)

    def _check_now(self) -> None:
        """Most of a filed manual is exhibits, so after an edit those of other files wait until the typing stops."""
        snapshots = self.project.snapshots()
        for snapshot in snapshots:
            if snapshot.diagnostics is None or (snapshot.skipped and not self._edited):
                snapshot.check(self._edited or None)
        self._edited = set()
        self._publish(snapshots)
        if any(snapshot.skipped for snapshot in snapshots):
            self.check_soon(_REST)

    def _publish(self, snapshots: list[Snapshot]) -> None:
        found: dict[Path, list[lsp.Diagnostic]] = defaultdict(list)
        for snapshot in snapshots:
            for path, diagnostic in (
                pair for fault in snapshot.diagnostics or () for pair in self._placed(fault, snapshot)
            ):
                if diagnostic not in found[path]:
                    found[path].append(diagnostic)
        waiting = {path for snapshot in snapshots for path in snapshot.skipped}
        # The open files come last, so that a client which waits for one of them has the rest.
        for path in sorted({*found, *self._published, *self.project.buffers.unsaved} - waiting, key=self._is_open):
            self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(self.uri(path), found[path]))
        self._published = {path for path, diagnostics in found.items() if diagnostics} | (self._published & waiting)

    def _is_open(self, path: Path) -> bool:
        return path in self.project.buffers.unsaved

    def _placed(self, fault: Diagnostic, snapshot: Snapshot) -> list[tuple[Path, lsp.Diagnostic]]:
        """At the fault's first place within the manual. One with no place in a rule file tops each open file."""
        severity = lsp.DiagnosticSeverity.Error if fault.severity == "error" else lsp.DiagnosticSeverity.Warning
        placed = [(path, span) for span in fault.spans if (path := self.project.buffers.path_of(span.file))]
        # A table that is kept in a file has its faults there.
        elsewhere = "".join(f" ({span})" for span in fault.spans if not self.project.buffers.path_of(span.file))
        diagnostic = lsp.Diagnostic(_START, printable(fault.message + elsewhere), severity, source="asfiled")
        if not placed:
            return [(path, diagnostic) for path in self.project.buffers.unsaved if path.is_relative_to(snapshot.root)]
        path, span = next((pair for pair in placed if pair[0].is_relative_to(snapshot.root)), placed[0])
        others = self.locations(other for _, other in placed if other is not span)
        diagnostic.range = self.range(span)
        diagnostic.related_information = [lsp.DiagnosticRelatedInformation(other, "and here") for other in others]
        return [(path, diagnostic)]


def path_of(uri: str) -> Path | None:
    """`None` for a buffer that has no name yet."""
    path = uris.to_fs_path(uri) if uri.startswith("file:") else None
    return Path(path).resolve() if path else None


def _version() -> str:
    try:
        return version("asfiled")
    except PackageNotFoundError:
        return "unknown"


server = Server()


@server.feature(lsp.INITIALIZE)
def initialize(server: Server, params: lsp.InitializeParams) -> None:
    options = params.initialization_options
    home = path_of(params.root_uri or "") or Path.cwd()
    stated = options.get("manuals") if isinstance(options, dict) else None
    server.project.stated = [(home / str(name)).resolve() for name in stated] if isinstance(stated, list) else []


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def did_open(server: Server, params: lsp.DidOpenTextDocumentParams) -> None:
    server.project.forget()
    server.change(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def did_change(server: Server, params: lsp.DidChangeTextDocumentParams) -> None:
    server.change(params.text_document.uri, is_edit=True)


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def did_close(server: Server, params: lsp.DidCloseTextDocumentParams) -> None:
    server.change(params.text_document.uri, is_open=False)


@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def did_save(server: Server, params: lsp.DidSaveTextDocumentParams) -> None:
    server.project.forget()
    server.check_soon()


@server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def did_change_on_disk(server: Server, params: lsp.DidChangeWatchedFilesParams) -> None:
    server.project.forget()
    server.check_soon()


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
def describe(server: Server, params: lsp.HoverParams) -> lsp.Hover | None:
    word, symbol = server.word(params.text_document.uri, params.position)
    if not word or not (text := hover(word, symbol)):
        return None
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text), server.range(word.span))


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def definition(server: Server, params: lsp.DefinitionParams) -> list[lsp.Location] | None:
    _, symbol = server.word(params.text_document.uri, params.position)
    return server.locations(symbol.definitions) if symbol else None


@server.feature(lsp.TEXT_DOCUMENT_REFERENCES)
def references(server: Server, params: lsp.ReferenceParams) -> list[lsp.Location] | None:
    word, symbol = server.word(params.text_document.uri, params.position)
    if not word or not symbol:
        return None
    spans = server.project.references(word.span.text, symbol)
    return server.locations(span for span, defines in spans if params.context.include_declaration or not defines)


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=[".", '"']))
def complete(server: Server, params: lsp.CompletionParams) -> list[lsp.CompletionItem] | None:
    if not (opened := server.opened(params.text_document.uri)):
        return None
    names, file = opened
    offers, start, end = completions(names, file, server.lines(file).offset(params.position))
    replaced = server.lines(file).range(start, end)
    return [
        lsp.CompletionItem(
            offer.text,
            kind=offer.kind,
            detail=offer.detail or None,
            sort_text=f"0{at:06}" if offer.kind == lsp.CompletionItemKind.EnumMember else f"1{offer.text}",
            text_edit=lsp.TextEdit(replaced, offer.text),
        )
        for at, offer in enumerate(offers)
    ]


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def align(server: Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
    """As `asfiled fmt` does. A file that does not parse is left alone."""
    if not (path := path_of(params.text_document.uri)):
        return None
    try:
        file = File(path.name, server.project.buffers.text(path))
        changed = realigned(file)
    except Error:
        return None
    lines = server.lines(file, path)
    return [lsp.TextEdit(lines.whole_line(number - 1), text) for number, text in sorted(changed.items())]
