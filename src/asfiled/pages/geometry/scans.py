"""Checks a scan's OCR text against its picture. It reads nothing anew: it asks whether like digits look alike.

Each blot of ink under a figure is compared with the average shape of every digit on the page. A `4` that OCR read
as `3` looks like the page's other fours, and so is in doubt.
"""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import dist
from statistics import median
from typing import Any

from attrs import frozen

from asfiled.pages.geometry.page import Box, Page, Word
from asfiled.pages.geometry.pdfium import quarter_turns

_PIXELS = 3300  # along the longer side, which is 300 to the inch on letter paper
_INK = re.compile(rb"[\x00-\x9f]+")
_MOST_RUNS = 600_000  # of ink; a page with more is a photograph
_ACROSS, _DOWN = 8, 10  # the squares in which a shape's ink is measured
_FEWEST = 3  # examples of a digit that it takes to know its shape
_FARTHEST = 2.0  # from the average shape

Stroke = tuple[int, int, int]  # a row of pixels, and where ink starts and ends on it
Shape = list[float]


@frozen(eq=False)
class Blot:
    """Ink that hangs together, in pixels."""

    strokes: list[Stroke]
    left: int
    right: int
    top: int
    bottom: int


@frozen
class Doubts:
    """The figures that the picture does not bear out, and where it has letters that OCR did not read."""

    words: frozenset[Word]
    unread: tuple[complex, ...]

    def unread_in(self, box: Box) -> int:
        return sum(box.holds(point.real, point.imag) for point in self.unread)


def doubts_of(drawn: Any, page: Page) -> Doubts:
    figures = [word for word in page.words if re.search("[0-9]", word.text)]
    scale = _PIXELS / max(drawn.get_size())
    turns = round(quarter_turns(1 / page.turn)) % 4
    bitmap = drawn.render(scale, rotation=(turns * 90 - drawn.get_rotation()) % 360, grayscale=True)
    corners = bitmap.get_posconv(drawn)
    origin, across, down = (complex(*corners.to_page(*pixel)) for pixel in ((0, 0), (1000, 0), (0, 1000)))

    def on_page(blot: Blot) -> complex:
        x, y = (blot.left + blot.right) / 2000, (blot.top + blot.bottom) / 2000
        return ((origin + (across - origin) * x + (down - origin) * y) * page.turn).conjugate()

    size = median(word.size for word in page.words) * scale
    blots = [blot for blot in _blots(bytes(bitmap.buffer), bitmap.stride, bitmap.width) if _is_type(blot, size)]
    under: dict[Word, list[Blot]] = defaultdict(list)
    unread = []
    bases = [line[0].base for line in page.lines]
    for blot in blots:
        point = on_page(blot)
        near = page.lines[max((at := bisect(bases, point.imag)) - 1, 0) : at + 1]
        word = min((word for line in near for word in line), key=lambda word: _distance(word, point))
        if _distance(word, point) < 0.45 * word.size:
            under[word].append(blot)
        elif blot.bottom - blot.top > 0.5 * size and blot.right - blot.left > 0.15 * size:
            unread.append(point)

    read = {word: list(_shapes(word.text, under[word])) for word in figures}
    usual = _usual([pair for pairs in read.values() for pair in pairs])
    sure = {word for word, pairs in read.items() if all(_is_like(*pair, usual) for pair in pairs)}
    return Doubts(frozenset(figures) - sure, tuple(unread))


def _distance(word: Word, point: complex) -> float:
    across = max(word.left - point.real, point.real - word.right, 0)
    return across + max(abs(point.imag - word.middle) - 0.25 * word.size, 0)


def _is_type(blot: Blot, size: float) -> bool:
    """Neither a speck nor a ruled line."""
    width, height = blot.right - blot.left, blot.bottom - blot.top
    return min(width, height) > 0.04 * size and max(width, height) > 0.08 * size and max(width / 2, height) < 2.5 * size


def _blots(pixels: bytes, stride: int, width: int) -> list[Blot]:
    strokes: list[Stroke] = []
    owners: list[int] = []  # for each stroke, another of its blot, or itself

    def owner(at: int) -> int:
        while owners[at] != at:
            owners[at] = owners[owners[at]]
            at = owners[at]
        return at

    above = 0
    for row, start in enumerate(range(0, len(pixels), stride)):
        first = len(strokes)
        for ink in _INK.finditer(pixels, start, start + width):
            left, right = ink.start() - start, ink.end() - start
            owners.append(len(strokes))
            while above < first and strokes[above][2] < left:
                above += 1
            touching = above
            while touching < first and strokes[touching][1] <= right:
                owners[owner(touching)] = len(strokes)
                touching += 1
            strokes.append((row, left, right))
        above = first
        if len(strokes) > _MOST_RUNS:
            return []
    groups = defaultdict(list)
    for at, stroke in enumerate(strokes):
        groups[owner(at)].append(stroke)
    return list(map(_blot, groups.values()))


def _blot(strokes: list[Stroke]) -> Blot:
    rows, lefts, rights = zip(*strokes, strict=True)
    return Blot(strokes, min(lefts), max(rights), min(rows), max(rows) + 1)


def _letters(blots: list[Blot]) -> list[Blot]:
    """Blots that stand over each other are one letter, as in `%` or a broken digit."""
    letters: list[Blot] = []
    for blot in sorted(blots, key=lambda blot: blot.left):
        last = letters[-1] if letters else None
        if last and last.right - blot.left > 0.6 * min(blot.right - blot.left, last.right - last.left):
            letters[-1] = _blot(last.strokes + blot.strokes)
        else:
            letters.append(blot)
    return letters


def _halves(blot: Blot) -> list[Blot]:
    """Two letters that touch, cut where there is least ink."""
    margin = (blot.right - blot.left) // 5 + 1
    places = range(blot.left + margin, blot.right - margin)
    if not places:
        return [blot]
    cut = min(places, key=lambda x: sum(left <= x < right for _, left, right in blot.strokes))
    before = [(row, left, min(right, cut)) for row, left, right in blot.strokes if left < cut]
    return [_blot(before), _blot([(row, max(left, cut), right) for row, left, right in blot.strokes if right > cut])]


def _shapes(text: str, blots: list[Blot]) -> Iterator[tuple[str, Shape | None]]:
    """Each digit and `$` with its shape. A mark that the ink does not match has none."""
    letters = _letters(blots)
    for _ in range(min(len(text) - len(letters), 2) if letters else 0):
        widest = max(letters, key=lambda blot: blot.right - blot.left)
        letters[(at := letters.index(widest)) : at + 1] = _halves(widest)
    if len(letters) != len(text):
        yield text, None
        return
    digits = [blot for char, blot in zip(text, letters, strict=True) if char.isdigit()]
    base, height = median(blot.bottom for blot in digits), median(blot.bottom - blot.top for blot in digits)
    for char, blot in zip(text, letters, strict=True):
        if char.isdigit() or char == "$":
            yield char, _shape(blot)
        elif char in ".,-":
            is_small, drops = blot.bottom - blot.top < 0.6 * height, blot.bottom - base > 0.09 * height
            if not is_small or drops != (char == ","):
                yield char, None


def _shape(blot: Blot) -> Shape:
    """The share of ink in each square of a frame that is centred on the blot, and as tall."""
    height = blot.bottom - blot.top
    side = height / _DOWN
    start = (blot.left + blot.right - side * _ACROSS) / 2
    shape = [0.0] * (_ACROSS * _DOWN)
    rows = [0] * _DOWN
    for row in range(height):
        rows[row * _DOWN // height] += 1
    for row, left, right in blot.strokes:
        down = (row - blot.top) * _DOWN // height
        low, high = (left - start) / side, (right - start) / side
        for across in range(max(int(low), 0), min(int(high) + 1, _ACROSS)):
            shape[down * _ACROSS + across] += max(min(high, across + 1) - max(low, across), 0) / rows[down]
    return _blurred(_blurred(shape, 1), _ACROSS)


def _blurred(shape: Shape, step: int) -> Shape:
    """Spreads each square's ink to its neighbours, so that a shift of a pixel matters little."""
    padded = [0.0] * step + shape + [0.0] * step
    return [
        (before + 3 * own + after) / 5 for before, own, after in zip(padded, shape, padded[2 * step :], strict=False)
    ]


def _usual(examples: Sequence[tuple[str, Shape | None]]) -> dict[str, Shape]:
    """Each digit's usual shape. Unless all ten are known, one might be read as another throughout."""
    shapes: dict[str, list[Shape]] = defaultdict(list)
    for char, shape in examples:
        shapes[char] += [shape] if shape else []
    usual = {
        char: list(map(median, zip(*found, strict=True))) for char, found in shapes.items() if len(found) >= _FEWEST
    }
    return usual if usual.keys() >= set("0123456789") else {}


def _is_like(char: str, shape: Shape | None, usual: dict[str, Shape]) -> bool:
    if shape is None or char not in usual:
        return False
    own = dist(shape, usual[char])
    return own < _FARTHEST and all(own < dist(shape, other) for key, other in usual.items() if key != char)
