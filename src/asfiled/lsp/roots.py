"""Which manual a rule file belongs to. A command is told that, but an editor only opens a file."""

import re
from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from pathlib import Path

_TITLE = re.compile(r'^manual\s+["“”]', re.MULTILINE)
_FILING = re.compile(r'^filing\s+["“”]', re.MULTILINE)
_NAMED = re.compile(r'(?:^use|^extends|\blist\s+of)\s+["“”](?:\./)?([^"“”\n]*?)(?:\.rules)?["“”]', re.MULTILINE)
_DECLARED = re.compile(r"^(input|output)\s+(\w+)\s*[:=]", re.MULTILINE)
_WHOLE = re.compile(r"^(?:manual|extends|output)\s", re.MULTILINE)
_ENTRIES = 500  # of a folder, looked at for subfolders
_DEPTH = 5  # folders looked at, from the file's own upward

Texts = Callable[[Path], dict[Path, str]]  # the rule files that lie directly in a folder


def manuals_of(file: Path, texts: Texts) -> list[Path]:
    """The file's own manual, and then any that holds that one in a `_folder`."""
    found = [file if _is_collection(texts(file.parent)) else _folder(file.parent, texts) or file]
    for folder in islice(file.parents, _DEPTH):
        if folder.name.startswith("_") and texts(folder.parent):
            found.append(_folder(folder.parent, texts) or folder.parent)
    return list(dict.fromkeys(found))


def _is_collection(beside: dict[Path, str]) -> bool:
    """Whether the files of a folder are each a manual."""
    if sum(bool(_TITLE.search(text)) for text in beside.values()) > 1:
        return True
    if {path.stem for path in beside} & {name for text in beside.values() for name in _NAMED.findall(text)}:
        return True
    if _has(_TITLE, beside) or _has(_FILING, beside):
        return False
    # Where nothing says that the files are one manual, two that each have outputs and share a name are not.
    declared = [set(_DECLARED.findall(text)) for text in beside.values()]
    whole = [names for names in declared if any(keyword == "output" for keyword, _ in names)]
    return sum(map(len, whole)) > len(set().union(*whole))


def _folder(start: Path, texts: Texts) -> Path | None:
    """The nearest folder with a `manual` line, or else the nearest that is no part of another. `None` for one file."""
    folders = list(islice((start, *start.parents), _DEPTH))
    for folder in takewhile(lambda folder: folder == start or not _is_collection(texts(folder)), folders):
        if folder.name.startswith("_"):
            return folder
        # A filing may give its manual a new title.
        if _has(_TITLE, texts(folder)) and not (_has(_FILING, texts(folder)) and _has(_TITLE, texts(folder.parent))):
            return folder
    root = start
    for folder in folders:
        if _is_part(texts(folder)) and texts(folder.parent) and not _is_collection(texts(folder.parent)):
            root = folder.parent
        elif _has(_FILING, texts(folder)):
            root = folder.parent if sum(_has(_FILING, files) for files in _inner(folder.parent, texts)) > 1 else folder
        if root == folder and texts(folder):
            break
    return root if root != start or len(texts(start)) > 1 or any(map(_is_part, _inner(start, texts))) else None


def _has(line: re.Pattern[str], files: dict[Path, str]) -> bool:
    return any(map(line.search, files.values()))


def _is_part(files: dict[Path, str]) -> bool:
    """Whether a folder's files are a filing, or have nothing to rate on their own."""
    return _has(_FILING, files) or (bool(files) and not _has(_WHOLE, files))


def _inner(folder: Path, texts: Texts) -> Iterator[dict[Path, str]]:
    return (texts(path) for path in islice(folder.glob("[!._]*"), _ENTRIES) if path.is_dir())
