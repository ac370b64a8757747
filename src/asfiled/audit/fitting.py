"""Finds the number that another system holds in the place of a filed one.

Many places are tried together. Each round narrows the value of every dial that is left, drops the least promising,
and spends what that saves on more risks for the others.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from math import floor, log2, log10

import numpy as np
from attrs import define, frozen

from asfiled.audit.faults import Fault
from asfiled.audit.ranking import Guess
from asfiled.audit.trials import Bench, Fit
from asfiled.book.columns.arrays import Floats, Rows
from asfiled.model import numbers

_LADDER = ("0", "0.5", "0.9", "0.97", "1", "1.03", "1.1", "1.5", "3", "12")  # first guesses, as shares of a dial's size
_PROBED = 10  # differing risks that the ladder is tried on
_ROUNDS = ((12, 20), (30, 8), (80, 6), (120, 6))  # the differing risks that each dial is tried on, and how many go on
_ENOUGH = 40  # risks that a value must reproduce, all of them, to be settled on
_EXTRA_PLACES = 3  # beyond those that are printed


@frozen(eq=False)
class Dial:
    """A number that is `filed`, and the `fault` of holding another. Only the `readers` among the risks depend on it.

    `size` is that of a likely value, since the filed one may be zero.
    """

    fault: Callable[[Decimal], Fault]
    filed: Decimal
    size: Decimal
    readers: Rows

    @property
    def places(self) -> int:
        return max(numbers.places_of(self.filed), 0)

    def guess(self, value: Decimal) -> Guess:
        """Of values that fit equally, the one with fewest digits changed takes least to state."""
        places = max(numbers.places_of(value), self.places)
        steps = abs(float(value) - float(self.filed)) * 10**places
        old, new = (format(each, f"030.{places}f") for each in (self.filed, value))
        changed = sum(a != b for a, b in zip(old, new, strict=False))
        bits = log2(1 + 2 * steps) + 2 * (places - self.places) + changed / 10
        return Guess(self.fault(value), bits, is_free=changed > 2 or places > self.places)


@define(eq=False)
class _Search:
    """One dial's progress. Its next values are multiples of 10 to the power of `-places`, around `centre`."""

    dial: Dial
    wrong: Rows
    right: Rows
    centre: float = 0
    places: int = 0
    savings: float = -np.inf
    best: Sequence[Decimal] = ()
    is_settled: bool = False

    def values(self) -> list[Decimal]:
        printed = self.dial.places
        grids = [(self.places, range(-5, 6))] + [(printed, range(-1, 2))] * (self.places != printed)
        steps = ((round(self.centre * 10**places) + offset, places) for places, offsets in grids for offset in offsets)
        values = (_spelt(numbers.EXACT.scaleb(Decimal(count), -places), printed) for count, places in steps)
        return list(dict.fromkeys([*self.best[:1], *values]))

    def risks(self, count: int) -> Rows:
        return np.concatenate([self.wrong[:count], self.right[: count // 2 + 1]])

    def learn(self, bench: Bench, risks: Rows, values: Sequence[Decimal], fits: Sequence[Fit]) -> None:
        is_right = bench.fit.right[risks]
        # Each risk that is tried stands for so many of the dial's readers.
        weights = np.where(is_right, len(self.right) / max(is_right.sum(), 1), len(self.wrong) / (~is_right).sum())
        saved = (bench.bits(bench.fit[risks]) - bench.bits(Fit.stacked(fits))) @ weights
        scores = saved - [self.dial.guess(value).bits for value in values]
        order = np.argsort(-scores, kind="stable").tolist()
        top = order[0]
        self.best = [values[at] for at in order if saved[at] >= saved[top] - 1e-6][:3]
        is_exact, was_coarse = bool(fits[top].right.all()), self.places < self.dial.places
        self.savings, moved = float(scores[top]), abs(float(values[top]) - self.centre) * 10**self.places
        self.centre, self.is_settled = (
            float(values[top]),
            is_exact and len(risks) >= min(len(self.wrong) + len(self.right), _ENOUGH),
        )
        if moved < 4 and (was_coarse or not is_exact):
            self.places = min(self.places + 1, self.dial.places + _EXTRA_PLACES)
        self.is_settled &= not was_coarse


def _spelt(value: Decimal, places: int) -> Decimal:
    """With the printed places, and more only if it needs them."""
    needed = numbers.places_of(numbers.EXACT.normalize(value))
    return numbers.as_decimal(numbers.EXACT.quantize(value, numbers.step_of(max(needed, places))))


def fitted(bench: Bench, dials: Sequence[Dial]) -> list[Guess]:
    """The most promising dials at their best values. The bench's risks must be in random order."""
    searches = [
        _Search(dial, *(dial.readers[bench.fit.right[dial.readers] == side] for side in (0, 1))) for dial in dials
    ]
    searches = _roughly(bench, [search for search in searches if len(search.wrong)])
    for count, kept in _ROUNDS:
        plans = [(search, search.risks(count), search.values()) for search in searches if not search.is_settled]
        fits = iter(bench.tried([(each.dial.fault(value), risks) for each, risks, values in plans for value in values]))
        for search, risks, values in plans:
            search.learn(bench, risks, values, [next(fits) for _ in values])
        searches = sorted((search for search in searches if search.savings > 0), key=lambda s: -s.savings)[:kept]
        if not searches or searches[0].is_settled:
            break
    return [each.dial.guess(value) for each in searches for value in each.best]


def _roughly(bench: Bench, searches: list[_Search]) -> list[_Search]:
    """Starts each search where most of a few differing risks would be right. One that moves no risk is dropped."""
    ladders = [[numbers.EXACT.multiply(search.dial.size, Decimal(rung)) for rung in _LADDER] for search in searches]
    pairs = list(zip(searches, ladders, strict=True))
    fits = iter(
        bench.tried([(each.dial.fault(value), each.wrong[:_PROBED]) for each, rungs in pairs for value in rungs])
    )
    found = []
    for search, ladder in pairs:
        roots = _roots(np.array(ladder, float), np.array([next(fits).gaps for _ in ladder]))
        if len(roots):
            # The closest half of them, since the other risks may have other faults.
            half = len(roots) // 2 + 1
            start = int((roots[half - 1 :] - roots[: len(roots) - half + 1]).argmin())
            search.centre, spread = (
                float(np.median(roots[start : start + half])),
                roots[start + half - 1] - roots[start],
            )
            spread = max(spread, 10.0 ** -(search.dial.places + 1))
            search.places = min(-floor(log10(spread)), search.dial.places + 1)
            found.append(search)
    return found


def _roots(values: Floats, gaps: Floats) -> Floats:
    """For each risk, a column of `gaps`, the value at which its gap closes, by a straight line. In order."""
    before, after = gaps[:-1], gaps[1:]
    with np.errstate(all="ignore"):
        shares = before / (before - after)
        roots = values[:-1, None] + shares * np.diff(values)[:, None]
        # A step that holds the root is best, and failing that, the one that comes nearest.
        outside = np.where(np.isfinite(roots), np.maximum(abs(shares - 0.5), 0.5), np.inf)
    found = roots[outside.argmin(axis=0), np.arange(gaps.shape[1])]
    return np.sort(found[np.isfinite(found) & (abs(found) < 1e15)])
