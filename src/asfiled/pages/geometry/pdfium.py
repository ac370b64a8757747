"""Asks PDFium for a page's letters and shapes. A point is a complex number, so that a product turns it."""

from cmath import phase
from collections.abc import Iterator
from ctypes import addressof, c_double, c_float, c_int, c_uint, create_string_buffer
from itertools import pairwise
from typing import Any, NamedTuple

import pypdfium2.raw as raw
from attrs import Factory, define, frozen

from asfiled.model import limits
from asfiled.model.errors import Error

Colour = tuple[int, int, int]
Matrix = tuple[complex, complex, complex]  # where the two axes point, and the origin

_THIN = 3.0  # points; a filled shape no thicker is a line
_LARGE = 300  # points; a picture of this size is no logo
_NESTING = 20  # forms within forms
_HYPHENS = (0x02, 0xAD, 0xFFFE)  # PDFium's marks for a hyphen that ends a line, and the soft hyphen


@frozen(eq=False)
class Run:
    """Letters that were drawn together. `direction` is the way that they read, and `origin` is on their baseline."""

    origin: complex
    direction: complex
    size: float
    bold: bool
    colour: Colour
    invisible: bool


class Letter(NamedTuple):
    """`low` and `high` are opposite corners."""

    text: str
    low: complex
    high: complex
    run: Run
    after_space: bool


@define
class Shapes:
    """Each is two points: the ends of a stroke, or opposite corners of a shaded area or a picture."""

    strokes: list[tuple[complex, complex]] = Factory(list)
    strikes: list[tuple[complex, complex]] = Factory(list)  # areas that a reviewer's annotation strikes out
    shades: list[tuple[complex, complex]] = Factory(list)
    pictures: list[tuple[complex, complex]] = Factory(list)
    ends_in_picture: bool = False  # whether a picture is drawn after the last text


def letters_of(page: Any) -> list[Letter]:
    layer = page.get_textpage()
    handle, box = layer.raw, raw.FS_RECTF()
    letters: list[Letter] = []
    runs: dict[int, Run] = {}
    spaced = True
    for at in range(min(layer.count_chars(), limits.DOCUMENT_CHARACTERS + 1)):
        code = raw.FPDFText_GetUnicode(handle, at)
        text = "-" if code in _HYPHENS else chr(code) if 0 < code < 0xD800 or 0xDFFF < code < 0x110000 else "\ufffd"
        if text.isspace():
            # PDFium makes up spaces of its own, even inside a figure that is drawn in two parts.
            spaced = spaced or not raw.FPDFText_IsGenerated(handle, at)
        elif drawn := raw.FPDFText_GetTextObject(handle, at):
            if (address := addressof(drawn.contents)) not in runs:
                runs[address] = _run(handle, at, drawn)
            raw.FPDFText_GetLooseCharBox(handle, at, box)
            low, high = complex(box.left, box.bottom), complex(box.right, box.top)
            letters.append(Letter(text, low, high, runs[address], spaced))
            spaced = False
    layer.close()
    return letters


def _run(layer: Any, at: int, drawn: Any) -> Run:
    x, y, matrix, font = c_double(), c_double(), raw.FS_MATRIX(), create_string_buffer(128)
    raw.FPDFText_GetCharOrigin(layer, at, x, y)
    raw.FPDFText_GetMatrix(layer, at, matrix)
    raw.FPDFText_GetFontInfo(layer, at, font, len(font), c_int())
    size, mode = raw.FPDFText_GetFontSize(layer, at), raw.FPDFTextObj_GetTextRenderMode(drawn)
    along = complex(matrix.a, matrix.b) * size or 1
    colour, opacity = _colour(raw.FPDFPageObj_GetFillColor, drawn)
    return Run(
        origin=complex(x.value, y.value),
        direction=along / abs(along),
        size=abs(complex(matrix.c, matrix.d) * size) or 1,
        bold=b"bold" in font.value.lower() or mode == raw.FPDF_TEXTRENDERMODE_FILL_STROKE,
        colour=colour,
        invisible=mode == raw.FPDF_TEXTRENDERMODE_INVISIBLE or not opacity,
    )


def quarter_turns(direction: complex) -> float:
    return phase(direction) / phase(1j)


def is_white(colour: Colour) -> bool:
    return min(colour) > 245


def _colour(getter: Any, drawn: Any) -> tuple[Colour, int]:
    red, green, blue, opacity = c_uint(), c_uint(), c_uint(), c_uint(255)
    getter(drawn, red, green, blue, opacity)
    return (red.value, green.value, blue.value), opacity.value


def shapes_of(page: Any) -> Shapes:
    shapes = Shapes()
    objects = (raw.FPDFPage_GetObject(page.raw, at) for at in range(raw.FPDFPage_CountObjects(page.raw)))
    _add_objects(objects, (1, 1j, 0), shapes, 0)
    for at in range(raw.FPDFPage_GetAnnotCount(page.raw)):
        annotation = raw.FPDFPage_GetAnnot(page.raw, at)
        _add_annotation(annotation, shapes)
        raw.FPDFPage_CloseAnnot(annotation)
    return shapes


def _add_objects(objects: Iterator[Any], outer: Matrix, shapes: Shapes, depth: int) -> None:
    for drawn in objects:
        kind = raw.FPDFPageObj_GetType(drawn)
        if kind == raw.FPDF_PAGEOBJ_TEXT:
            shapes.ends_in_picture = False
        elif kind == raw.FPDF_PAGEOBJ_PATH:
            _add_path(drawn, _matrix(drawn, outer), shapes)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            across, up, origin = _matrix(drawn, outer)
            shapes.ends_in_picture |= min(abs(across), abs(up)) > _LARGE
            _add_area([origin, origin + across, origin + up, origin + across + up], shapes.pictures, shapes)
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < _NESTING:
            inner = (raw.FPDFFormObj_GetObject(drawn, at) for at in range(raw.FPDFFormObj_CountObjects(drawn)))
            _add_objects(inner, _matrix(drawn, outer), shapes, depth + 1)
        if len(shapes.strokes) + len(shapes.shades) > limits.PAGE_SHAPES:
            raise Error(f"a page holds more than the limit of {limits.PAGE_SHAPES:,} lines and shapes")


def _matrix(drawn: Any, outer: Matrix) -> Matrix:
    own, (across, up, origin) = raw.FS_MATRIX(), outer
    raw.FPDFPageObj_GetMatrix(drawn, own)
    return own.a * across + own.b * up, own.c * across + own.d * up, own.e * across + own.f * up + origin


def _add_path(drawn: Any, matrix: Matrix, shapes: Shapes) -> None:
    across, up, origin = matrix
    x, y, filled, stroked = c_float(), c_float(), c_int(), c_int()
    raw.FPDFPath_GetDrawMode(drawn, filled, stroked)
    outlines: list[list[tuple[complex, bool]]] = []  # each point, and whether a straight line leads to it
    for at in range(min(raw.FPDFPath_CountSegments(drawn), limits.PAGE_SHAPES * 5)):
        segment = raw.FPDFPath_GetPathSegment(drawn, at)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        kind = raw.FPDFPathSegment_GetType(segment)
        if kind == raw.FPDF_SEGMENT_MOVETO or not outlines:
            outlines.append([])
        outlines[-1].append((x.value * across + y.value * up + origin, kind == raw.FPDF_SEGMENT_LINETO))
        if raw.FPDFPathSegment_GetClose(segment):
            outlines[-1].append((outlines[-1][0][0], True))
    is_shaded = filled.value and not is_white(_colour(raw.FPDFPageObj_GetFillColor, drawn)[0])
    for outline in outlines:
        if stroked.value:
            shapes.strokes += [(start, end) for (start, _), (end, straight) in pairwise(outline) if straight]
        if is_shaded:
            _add_area([point for point, _ in outline], shapes.shades, shapes)


def _add_area(points: list[complex], areas: list[tuple[complex, complex]], shapes: Shapes) -> None:
    xs, ys = [point.real for point in points], [point.imag for point in points]
    low, high = complex(min(xs), min(ys)), complex(max(xs), max(ys))
    width, height = (high - low).real, (high - low).imag
    if min(width, height) > _THIN:
        areas.append((low, high))
    else:
        half = height / 2 * 1j if width > height else width / 2
        shapes.strokes.append((low + half, high - half))


def _add_annotation(annotation: Any, shapes: Shapes) -> None:
    kind = raw.FPDFAnnot_GetSubtype(annotation)
    if kind == raw.FPDF_ANNOT_STRIKEOUT:
        quad, box = raw.FS_QUADPOINTSF(), raw.FS_RECTF()
        count = raw.FPDFAnnot_CountAttachmentPoints(annotation)
        for at in range(count):
            raw.FPDFAnnot_GetAttachmentPoints(annotation, at, quad)
            xs, ys = (quad.x1, quad.x2, quad.x3, quad.x4), (quad.y1, quad.y2, quad.y3, quad.y4)
            shapes.strikes.append((complex(min(xs), min(ys)), complex(max(xs), max(ys))))
        if not count and raw.FPDFAnnot_GetRect(annotation, box):
            shapes.strikes.append((complex(box.left, box.bottom), complex(box.right, box.top)))
    elif kind == raw.FPDF_ANNOT_LINE:
        start, end = raw.FS_POINTF(), raw.FS_POINTF()
        if raw.FPDFAnnot_GetLine(annotation, start, end):
            shapes.strokes.append((complex(start.x, start.y), complex(end.x, end.y)))
