"""Cuts a line at its wide gaps and its upright rules, into the phrases that may be cells."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from attrs import frozen

from asfiled.model.values import is_figure
from asfiled.pages.geometry.page import Page, Rule, Word, text_of
from asfiled.pages.tables.cells import DASHES, Cell, is_entry

HALF_LINE = 0.85  # in parts of the type's size; baselines that are closer are not one under the other

_SPACE = {False: 0.52, True: 0.95}  # the widest gap within a phrase, in parts of the type's size; True if monospaced
_PUNCTUATED = re.compile(r"[.,$%]")


@frozen(eq=False)
class Phrase:
    cell: Cell
    left: float
    right: float

    @property
    def text(self) -> str:
        return self.cell.text

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2


@frozen(eq=False)
class Strip:
    """A line of the page, as phrases. If some of them wrap, `top` is its first baseline and `base` its last."""

    phrases: tuple[Phrase, ...]
    top: float
    base: float
    size: float

    @property
    def text(self) -> str:
        return " ".join(phrase.text for phrase in self.phrases)

    @property
    def words(self) -> list[Word]:
        return [word for phrase in self.phrases for word in phrase.cell.words]

    @property
    def is_bold(self) -> bool:
        return all(phrase.cell.is_bold for phrase in self.phrases)

    @property
    def middle(self) -> float:
        return (self.top + self.base) / 2 - self.size * 0.3

    def gap(self, above: "Strip") -> float:
        """From the last baseline of the one above to this one's first."""
        return self.top - above.base


def strips_of(page: Page, taken: Iterable[Word] = ()) -> list[Strip]:
    """The page's lines, without the words that are `taken`."""
    gone = set(taken)
    lines = ([word for word in line if word not in gone and not word.turned] for line in page.lines)
    runs: list[list[Strip]] = []
    for line in filter(None, lines):
        strip = Strip(phrases_of(line, page.uprights), line[0].base, line[0].base, max(word.size for word in line))
        if runs and strip.gap(runs[-1][-1]) < HALF_LINE * min(strip.size, runs[-1][-1].size):
            runs[-1].append(strip)
        else:
            runs.append([strip])
    return [strip for run in runs for strip in _as_one(run)]


def _as_one(run: list[Strip]) -> list[Strip]:
    """Lines half a line apart are one, if they are a row of figures and the cells that wrap above and below it."""
    if not 1 < len(run) <= 5:
        return run
    stacks: list[list[Phrase]] = []
    for phrase in sorted((phrase for strip in run for phrase in strip.phrases), key=lambda phrase: phrase.left):
        if stacks and phrase.left < max(each.right for each in stacks[-1]):
            stacks[-1].append(phrase)
        else:
            stacks.append([phrase])
    figures = [stack for stack in stacks[1:] if any(is_entry(phrase.text) for phrase in stack)]
    lines = [[phrase.cell.words[0].line for phrase in stack] for stack in stacks]
    row = {phrase.cell.words[0].line for phrase in figures[-1]} if figures else set()
    is_headed = any(
        len(stack) > 1 and is_entry(p.text) and p.cell.words[0].line in row for stack in figures for p in stack
    )
    if not figures or is_headed or any(len(set(each)) < len(each) for each in lines):
        return run
    cells = [
        Cell.of(sorted((w for phrase in stack for w in phrase.cell.words), key=lambda w: w.line)) for stack in stacks
    ]
    phrases = tuple(Phrase(cell, cell.left, cell.right) for cell in cells)
    return [Strip(phrases, run[0].top, run[-1].base, max(strip.size for strip in run))]


def phrases_of(line: Sequence[Word], uprights: Sequence[Rule] = ()) -> tuple[Phrase, ...]:
    walls = [rule.at for rule in uprights if rule.reaches(line[0].middle)]
    groups = [[line[0]]]
    for before, word in pairwise(line):
        if any(before.centre < wall < word.centre for wall in walls) or _are_apart(before, word):
            groups.append([])
        groups[-1].append(word)
    # An accountant sets a minus at the far side of its cell, which only the rules can show.
    cells = [[*run] for _, run in groupby(groups, key=lambda group: sum(wall < group[0].centre for wall in walls))]
    for sign, figure in (cell for cell in cells if walls and len(cell) == 2 and is_sign_apart(*cell)):
        sign.extend(figure)
        groups.remove(figure)
    return tuple(Phrase(Cell.of(group), group[0].left, group[-1].right) for group in groups)


def is_sign_apart(first: Sequence[Word], second: Sequence[Word]) -> bool:
    return text_of(first) in DASHES and is_figure(text_of(second))


def _are_apart(before: Word, word: Word) -> bool:
    if word.glued or (before.text in ("$", "($", "-$") and (is_figure(word.text) or word.text in DASHES)):
        return False  # an accountant sets the `$` at the far side of its column
    gap = (word.left - before.right) / max(word.size, before.size)
    if before.struck != word.struck:
        return gap > _SPACE[word.monospaced] + 0.3
    figures = all(is_figure(each.text) and _PUNCTUATED.search(each.text) for each in (before, word))
    return figures or gap > _SPACE[word.monospaced]


def rule_between(page: Page, top: float, bottom: float, x: float) -> Rule | None:
    return next((rule for rule in page.levels if top < rule.at < bottom and rule.reaches(x)), None)
