"""Text files, however they were saved."""

import codecs
import io
import re
from contextlib import suppress
from pathlib import Path

from asfiled.model.errors import Error
from asfiled.model.values import quoted

GZIP = b"\x1f\x8b"
DROPPED = "\ufeff\u200b\x1a"  # invisible characters that `decode` leaves out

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
    "": DROPPED,
}
# Python's `surrogateescape` stands these characters in for bytes that are not UTF-8.
_ESCAPED = re.compile("[\udc80-\udcff]")
# What UTF-8 and the code pages of other scripts look like in Windows-1252.
_FOREIGN = re.compile(r"[ÂÃ][^\x00-\x7f]|â€|[^\x00-\x7f\xa0]{4,20}")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:1024:2]), ("utf-16-be", head[0:1024:2])):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return encoding
    return None


class Decoder:
    """Reads a file that starts with `head`. A line that is not UTF-8 is Windows-1252, as files get pasted together.

    Decode it with `encoding` and `errors`, then pass whole lines to `mended`. `warning` says what looked wrong.
    """

    def __init__(self, head: bytes) -> None:
        self.encoding = marked_encoding(head) or "utf-8"
        self.errors = "surrogateescape" if self.encoding.startswith("utf-8") else "strict"
        self._unicode = False
        self._windows = self._foreign = ""

    def mended(self, text: str) -> str:
        if text.isascii():
            return text
        if not _ESCAPED.search(text):
            self._unicode = True
            return text
        return "".join(map(self._line, re.split("([\r\n])", text)))

    def _line(self, line: str) -> str:
        if line.isascii() or not _ESCAPED.search(line):
            self._unicode |= not line.isascii()
            return line
        line = line.encode("utf-8", "surrogateescape").decode("cp1252")
        self._windows = self._windows or line
        if not self._foreign and (foreign := _FOREIGN.search(line)):
            self._foreign = foreign[0]
        return line

    @property
    def warning(self) -> str | None:
        if self._foreign:
            what, example = "the file is not UTF-8 and was", self._foreign
        elif self._unicode and self._windows:
            what, example = "the file mixes encodings, and the lines that are not UTF-8 were", self._windows.strip()
        else:
            return None
        return f"{what} read as Windows-1252, which gives {quoted(example)}; if that is wrong, save it as UTF-8"


def not_text(name: object) -> Error:
    return Error(f"{name} is not text in UTF-8, UTF-16 or Windows-1252")


def damaged_gzip(name: object) -> Error:
    return Error(f"{name} is a gzip file that is damaged or cut short")


def decode(data: bytes, name: str) -> str:
    """The text with plain newlines, spaces and apostrophes."""
    decoder = Decoder(data)
    try:
        text = decoder.mended(data.decode(decoder.encoding, decoder.errors))
    except UnicodeError:
        raise not_text(name) from None
    if "\0" in text:
        raise not_text(name)
    for plain, marks in _PLAIN.items():
        for mark in marks:
            text = text.replace(mark, plain)
    return text


def garbled(data: bytes) -> str | None:
    """A warning, if `decode` may have misread the text."""
    decoder = Decoder(data)
    with suppress(UnicodeError):
        decoder.mended(data.decode(decoder.encoding, decoder.errors))
    return decoder.warning


def unpacked(data: bytes, name: str, limit: int) -> bytes:
    """What a gzipped file holds. Any other is returned as it is."""
    if not data.startswith(GZIP):
        return data
    import gzip
    import zlib

    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise damaged_gzip(name) from None
    if len(data) > limit:
        raise Error(f"{name} unpacks to more than the limit of {limit // 2**20} MiB")
    return data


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
