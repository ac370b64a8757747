"""Makes a `Page` from what is drawn: sets it upright, joins letters into words, and finds what is struck out."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from attrs import evolve

from asfiled.pages.geometry.page import Box, Page, Rule, Word, joined, lines_of, touches
from asfiled.pages.geometry.pdfium import Letter, Run, is_white, letters_of, quarter_turns, shapes_of

_STAMP = 300  # characters that a filing system may print over a scanned page
_STRIKE = (0.14, 0.52)  # how far above the baseline a line strikes a letter out, in parts of the type's size
_UNDERLINE = (-0.3, 0.05)
_OVERSTRIKES = "\u0335\u0336"  # characters that strike out the one before
_LEADER = re.compile(r"[.·_…]{4,}|…[.…]+")
_SPECK = re.compile(r"[.,'`‘’·|_]+")
_TYPED_RULE = re.compile(r"[-=_─═]{4,}")


class Upright:
    """Turns a PDF's points so that most of the page's text reads from left to right, and y runs down."""

    def __init__(self, letters: Sequence[Letter]) -> None:
        turns = [quarter_turns(letter.run.direction) for letter in letters[:: len(letters) // 500 + 1]] or [0]
        ((most, _),) = Counter(round(turn) % 4 for turn in turns).most_common(1)
        # A scan is seldom quite straight.
        skew = median(turn - round(turn) for turn in turns if round(turn) % 4 == most)
        self.turn: complex = 1j ** -(most + skew)

    def point(self, point: complex) -> complex:
        return (point * self.turn).conjugate()

    def box(self, corners: tuple[complex, complex]) -> Box:
        one, other = map(self.point, corners)
        (left, right), (top, bottom) = sorted((one.real, other.real)), sorted((one.imag, other.imag))
        return Box(left, top, right, bottom)


def read_page(drawn: Any, number: int) -> Page:
    letters, shapes = letters_of(drawn), shapes_of(drawn)
    upright = Upright(letters)
    pictures = [upright.box(corners) for corners in shapes.pictures]
    covered = sum((box.right - box.left) * (box.bottom - box.top) for box in pictures)
    is_picture = covered * 2 >= drawn.get_width() * drawn.get_height()
    unseen = sum(letter.run.invisible for letter in letters)
    has_ocr = bool(pictures) and (unseen > _STAMP or unseen * 2 > len(letters))
    # Some scanners put their text behind the picture, and not in invisible ink.
    has_ocr = has_ocr or (is_picture and shapes.ends_in_picture and bool(letters))
    if is_picture and not has_ocr and len(letters) < _STAMP:
        return Page(number, [], is_scan=True)
    if has_ocr:
        return _scan(number, letters, upright)
    letters = _visible(letters, upright, pictures + [upright.box(corners) for corners in shapes.shades])

    levels, uprights, slashes = [], [], []
    for box in map(upright.box, shapes.strokes):
        width, height = box.right - box.left, box.bottom - box.top
        if height <= min(width, 1 + width / 100):
            levels.append(Rule((box.top + box.bottom) / 2, box.left, box.right))
        elif width <= 1 + height / 100:
            uprights.append(Rule((box.left + box.right) / 2, box.top, box.bottom))
        else:
            slashes.append(box)
    marks = _Marks(joined(levels, 0.3), [upright.box(corners) for corners in shapes.strikes])
    words = list(_words(letters, upright, marks))
    typed = {word for word in words if _TYPED_RULE.fullmatch(word.text)}
    borders = marks.borders(words) + [Rule(word.middle, word.left, word.right) for word in typed]
    words = [part for word in words if word not in typed for part in _without_leaders(word)]
    _lower_footnote_marks(words)
    return Page(number, _numbered(lines_of(words)), joined(borders), joined(uprights), slashes)


def _scan(number: int, letters: list[Letter], upright: Upright) -> Page:
    """OCR may set each word level although its line slopes, sizes it by eye, and reads specks as marks."""

    def words() -> list[Word]:
        return [word for word in _words(letters, upright, _Marks([], [])) if not _SPECK.fullmatch(word.text)]

    pairs = [pair for pair in pairwise(words()) if pair[1].left - pair[0].left > 3 * pair[0].size]
    slopes = [(b.base - a.base) / (b.left - a.left) for a, b in pairs if abs(b.base - a.base) < a.size / 2]
    slope = complex(1, sum(slopes) / len(slopes) if slopes else 0)
    upright.turn *= slope / abs(slope)
    lines = lines_of(words(), slack=0.6)
    for line in lines:
        base, size = median(word.base for word in line), median(word.size for word in line)
        for word in line:
            word.base, word.size, word.bold, word.monospaced = base, size, False, False
    return Page(number, _numbered(lines), is_scan=True, turn=upright.turn)


def _visible(letters: list[Letter], upright: Upright, grounds: list[Box]) -> list[Letter]:
    """Leaves out what a reader does not see, such as white on white, and a pale watermark."""
    usual = median(letter.run.size for letter in letters) if letters else 0

    def shows(run: Run) -> bool:
        if is_white(run.colour):
            origin = upright.point(run.origin)
            return any(ground.holds(origin.real + 1, origin.imag - 1) for ground in grounds)
        return not run.invisible and not (run.size > 2.5 * usual and max(run.colour) > 120)

    shown = {run for run in {letter.run for letter in letters} if shows(run)}
    return [letter for letter in letters if letter.run in shown]


class _Marks:
    """Tells the lines that strike out or underline text from those that border it."""

    def __init__(self, levels: list[Rule], strikes: list[Box]) -> None:
        self._levels, self._strikes = levels, strikes
        self._heights = [rule.at for rule in levels]
        self._striking: set[Rule] = set()

    def near(self, base: float, size: float, heights: tuple[float, float]) -> list[Rule]:
        low, high = (base - size * height for height in heights)
        return self._levels[bisect_left(self._heights, high) : bisect_right(self._heights, low)]

    def strikes(self, rules: list[Rule], x: float, y: float) -> bool:
        through = [rule for rule in rules if rule.reaches(x)]
        self._striking.update(through)
        return bool(through) or any(box.holds(x, y) for box in self._strikes)

    def borders(self, words: list[Word]) -> list[Rule]:
        """Marks the words that are underlined. An underline starts and ends with its words, and a border does not."""
        above: dict[Rule, list[Word]] = {}
        for word in words:
            for rule in self.near(word.base, word.size, _UNDERLINE):
                if rule.reaches(word.centre):
                    above.setdefault(rule, []).append(word)
        for rule, found in above.items():
            spare = rule.end - rule.start - sum(word.right - word.left for word in found)
            if spare < found[0].size * 0.4 * len(found):
                for word in found:
                    word.inserted = True
        return [rule for rule in self._levels if rule not in self._striking]


def _words(letters: list[Letter], upright: Upright, marks: _Marks) -> Iterator[Word]:
    words: list[Word] = []
    sideways: list[Letter] = []
    underlined = False
    widths: dict[float, dict[str, float]] = {}  # of a few letters in each size of type
    for run, drawn in groupby(letters, key=lambda letter: letter.run):
        turns = quarter_turns(run.direction * upright.turn)
        if abs(turns) > 0.1:
            if abs(turns - round(turns)) < 0.1:  # anything else is a watermark
                sideways += drawn
            continue
        base, size, coloured = upright.point(run.origin).imag, run.size, max(run.colour) - min(run.colour) > 80
        through, known = marks.near(base, size, _STRIKE), widths.setdefault(size, {})
        beneath = marks.near(base, size, _UNDERLINE)
        for text, low, high, _, after_space in drawn:
            left, right = (low * upright.turn).real, (high * upright.turn).real
            if right < left:
                left, right = right, left
            known[text] = right - left
            struck = marks.strikes(through, (left + right) / 2, base - size * 0.3)
            was_underlined, underlined = underlined, any(rule.reaches((left + right) / 2) for rule in beneath)
            last = words[-1] if words else None
            if last and text in _OVERSTRIKES:
                last.struck = True
            elif (
                last
                and not after_space
                and touches(last.right, left, size)
                and abs(last.base - base) < size * 0.08
                and (last.struck, last.inserted, was_underlined) == (struck, coloured, underlined)
            ):
                last.text += text
                last.right = right
            else:
                words.append(Word(text, left, right, base, size, run.bold, False, struck, coloured, False, after_space))
    # A typewriter gives a narrow letter as much room as any other.
    typed = {size for size, known in widths.items() if min(known.values()) > 0.57 * size}
    for word in words:
        word.monospaced = word.size in typed
    yield from words
    for _, line in groupby(sideways, key=lambda letter: round(upright.point(letter.run.origin).real)):
        yield _turned(list(line), upright)


def _turned(letters: list[Letter], upright: Upright) -> Word:
    boxes = [upright.box((letter.low, letter.high)) for letter in letters]
    text = "".join(" " * letter.after_space + letter.text for letter in letters).strip()
    middle, run = (boxes[0].top + boxes[-1].bottom) / 2, letters[0].run
    return Word(text, boxes[0].left, boxes[0].right, middle, run.size, run.bold, turned=True)


def _without_leaders(word: Word) -> Iterator[Word]:
    """The parts of a word on either side of a row of dots that leads the eye along a line."""
    if len(word.text) < 2 or not (dots := _LEADER.search(word.text)):
        yield word
        return
    before, after = word.text[: dots.start()], word.text[dots.end() :]
    letter = min(word.size * (0.6 if word.monospaced else 0.5), (word.right - word.left) / max(len(before + after), 1))
    if before:
        yield evolve(word, text=before, right=word.left + letter * len(before))
    if after:
        yield evolve(word, text=after, left=word.right - letter * len(after), after_space=True)


def _lower_footnote_marks(words: list[Word]) -> None:
    """A raised footnote mark joins its line after a `^`, so that it is not taken for a digit."""
    by_base = sorted(words, key=lambda word: word.base)
    bases, usual = [word.base for word in by_base], max((word.size for word in words), default=0)
    for mark in (word for word in words if len(word.text) <= 4 and word.size < 0.95 * usual and not word.turned):
        below = by_base[bisect_left(bases, mark.base + mark.size * 0.1) : bisect_right(bases, mark.base + mark.size)]
        for word in below:
            if mark.size < 0.95 * word.size and -0.2 < (mark.left - word.right) / word.size < 0.35:
                mark.text = mark.text if mark.text in ("st", "nd", "rd", "th", "*", "**") else "^" + mark.text
                mark.base, mark.left, mark.size, mark.after_space = word.base, word.right, word.size, False
                break


def _numbered(lines: list[list[Word]]) -> list[list[Word]]:
    lines = list(filter(None, map(_without_spaced_leaders, lines)))
    for number, line in enumerate(lines, 1):
        for word in line:
            word.line = number
        for before, word in pairwise(line):
            word.glued = not word.after_space and touches(before.right, word.left, word.size)
    return lines


def _without_spaced_leaders(line: list[Word]) -> list[Word]:
    runs = [list(run) for _, run in groupby(line, key=lambda word: word.text == ".")]
    return [word for run in runs if run[0].text != "." or len(run) < 4 for word in run]
