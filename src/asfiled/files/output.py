"""Writes a file whole or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from asfiled.model.errors import Error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields an empty temporary file, which takes the place of `path` only if the block ends well.

    A link is followed, and an earlier file's permissions are kept.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise Error(f"cannot write {path}: it is not a file")
    # In the same folder, because a rename is atomic only within one file system.
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        temporary.touch(exist_ok=False)
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from None
    try:
        if target.exists():
            # The draft is as private as the earlier file. It stays writable, or Windows could not remove it.
            temporary.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):  # Windows refuses while the file is open, which must not hide why the block ended
            temporary.chmod(stat.S_IWUSR | stat.S_IRUSR)
            temporary.unlink()


def _unwritable(path: Path, error: Exception) -> Error:
    return Error(f"cannot write {path}: {getattr(error, 'strerror', None) or error}")
