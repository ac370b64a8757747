"""Text files, however they were saved."""

import codecs
from pathlib import Path

from asfiled.model.errors import Error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = {
    "\n": ("\r\r\n", "\r\n", "\r"),
    " ": "\xa0\u2007\u2009\u202f\f\v",
    "'": "‘’",
    "": "\ufeff\u200b\x1a",
}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:1024:2]), ("utf-16-be", head[0:1024:2])):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return encoding
    return None


def decode(data: bytes, name: str) -> str:
    """The text with plain newlines, spaces and apostrophes. What is not Unicode is read as Windows-1252."""
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            for plain, marks in _PLAIN.items():
                for mark in marks:
                    text = text.replace(mark, plain)
            return text
    raise Error(f"{name} is not text in UTF-8, UTF-16 or Windows-1252")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise Error(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise Error(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))
