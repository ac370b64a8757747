"""The zip archive of an .xlsx, .xlsb or .ods workbook, and the XML in it."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from asfiled.model import limits
from asfiled.model.errors import Error

# Valid XML at which calamine cuts a value short: CDATA, a comment, or a digit written as a character reference.
_RARE = re.compile(rb"<!|&#(?:x0*[23][0-9a-fA-F]|0*(?:4[3-9]|5[0-7]));")


class Archive:
    """`data` is the archive as calamine should be given it."""

    def __init__(self, data: bytes, name: str) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), name)
            # A declared size may be false. Reading stops there, and then fails the checksum of a part that holds more.
            parts = {part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()}
        rewritten = {part: _canonical(xml) for part, xml in parts.items() if _holds_cells(part) and _is_rare(xml)}
        parts |= rewritten
        self.data = _packed(parts) if rewritten else data
        self._parts = {part.lower().replace("\\", "/"): content for part, content in parts.items()}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def __getitem__(self, part: str) -> bytes:
        return self._parts[part.lower()]

    def tree(self, part: str) -> ElementTree.Element:
        """The root of a part, which is empty if there is no such part."""
        return ElementTree.fromstring(_without_entities(self[part]) if part in self else "<none/>")

    def links(self, part: str) -> dict[str, str]:
        """The parts that a part refers to, by the ids that it uses for them."""
        folder, file = posixpath.split(part)
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in self.tree(f"{folder}/_rels/{file}.rels")}
        return {id: posixpath.normpath(posixpath.join(folder, to)).lstrip("/") for id, to in targets.items()}

    def parse(self, part: str, parser: expat.XMLParserType) -> None:
        """For a part that is too large to hold as a tree."""
        parser.ParseFile(io.BytesIO(_without_entities(self[part])))


def check_size(size: int, name: object) -> None:
    if size > (limit := limits.WORKBOOK_BYTES):
        raise Error(f"{name} unpacks to more than the limit of {limit // 2**20} MiB; save it as CSV")


def _holds_cells(part: str) -> bool:
    return part.lower().endswith(".xml") and any(word in part.lower() for word in ("sheet", "strings", "content.xml"))


def _is_rare(xml: bytes) -> bool:
    return (b"<!" in xml or b"&#" in xml) and _RARE.search(xml) is not None


def _without_entities(xml: bytes) -> bytes:
    """An entity could unpack to any size, and no spreadsheet program writes one."""
    if b"<!ENTITY" in xml:
        raise ValueError("it declares an XML entity")
    return xml


def _canonical(xml: bytes) -> bytes:
    return ElementTree.canonicalize(from_file=io.BytesIO(_without_entities(xml))).encode()


def _packed(parts: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return packed.getvalue()
