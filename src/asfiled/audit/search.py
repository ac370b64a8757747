"""Finds the faults that account for a book's differences, one at a time, the most telling first.

Faults are proposed on a sample of the risks, and are accepted only by rating the whole book again with them.
"""

from collections.abc import Callable, Iterable, Sequence
from math import log2

import numpy as np
from attrs import evolve, frozen

from asfiled.audit.calendar import Calendar
from asfiled.audit.faults import Fault, Passing, Undo, WrongEdition, with_fault
from asfiled.audit.fitting import Guess, fitted
from asfiled.audit.printed import Cells
from asfiled.audit.suspects import Suspects, wrong_editions
from asfiled.audit.trials import Bench, Trial
from asfiled.book.columns.arrays import ALL, Floats, Mask, Rows, spread
from asfiled.book.rows.editions import editions_of

MOST_CAUSES = 40

_WRONG, _RIGHT, _COUNTER = 500, 700, 150  # risks of a sample: that differ, that match, and that told against a guess
_BUDGET = 12_000  # rows in one run of trials
_ENOUGH = 20  # differing risks, to sample one edition alone
_FEW = 5  # risks, which may lie together in time by chance
_FINALISTS, _RIVALS = 6, 3
_ATTEMPTS = 4  # to mend a guess that the whole book faults
_PATIENCE = 3  # faults in a row that may bring charges nearer and yet reproduce no more than chance would


@frozen(eq=False)
class Finding:
    """A fault, the risks that it `explains`, and how far it `moves` each risk. Its `rivals` fit just as well."""

    fault: Fault
    explains: Mask
    moves: Floats
    rivals: tuple[Fault, ...]


@frozen
class _Score:
    guess: Guess
    savings: float
    is_perfect: bool


class Search:
    """`progress` is told how far it has gone, from 0 to 1."""

    def __init__(self, filed: Bench, progress: Callable[[float], object]) -> None:
        self._filed, self._progress, self._cells = filed, progress, Cells()
        self._random, self._passes = np.random.default_rng(0), 0
        self._rated: dict[tuple[Fault, ...], Bench] = {(): filed}
        self._editions = spread(editions_of(filed.part).codes, filed.part.size)
        self._calendar = Calendar(filed.part)
        self._costs: dict[Fault, float] = {}  # the bits that it takes to state each
        self._rivals: dict[Fault, list[Fault]] = {}

    def findings(self) -> list[Finding]:
        """Together they change no risk that matched, and each reproduces the charges of the risks that it explains."""
        book, idle = self._filed, 0
        for _ in range(2 * MOST_CAUSES):
            if book.fit.right.all() or idle == _PATIENCE or len(book.faults) == MOST_CAUSES:
                break
            if (better := self._improved(book)) is None:
                break
            if len(better.faults) > len(book.faults):
                step = better.fit.moved_from(book.fit), better.fit.right & ~book.fit.right
                idle = 0 if self._is_telling(better.faults[-1], *step) else idle + 1
            book = better
            self._rated = {faults: each for faults, each in self._rated.items() if faults == book.faults[: len(faults)]}
        faults = book.faults
        while (doubtful := self._doubtful(faults)) is not None:
            faults = tuple(fault for fault in faults if fault is not doubtful)
        return [self._finding(faults, at) for at in range(len(faults))]

    def _whole(self, faults: Iterable[Fault]) -> Bench:
        if (faults := tuple(faults)) not in self._rated:
            self._rated[faults] = self._pass(faults)
        return self._rated[faults]

    def _pass(self, faults: Sequence[Fault]) -> Bench:
        """How many passes it will take is not known, so each counts for a third of what is left."""
        self._passes += 1
        return self._filed.rated_with(faults, lambda done: self._progress(1 - (2 / 3) ** (self._passes - 1 + done)))

    def _some(self, risks: Mask, count: int) -> Rows:
        found = np.flatnonzero(risks)
        return self._random.choice(found, min(count, len(found)), replace=False)

    def _improved(self, book: Bench) -> Bench | None:
        """With the one more fault, or one fewer, that saves most.

        The first sample is from the edition with most differences, between their first date and their last. That
        takes fewest runs, and shows a fault that held only for a time.
        """
        wrong, editions = ~book.fit.right, self._editions
        worst = editions == np.bincount(editions[wrong]).argmax()
        worst &= self._calendar.within(self._calendar.periods_of(worst & wrong))
        alone = not worst.all() and (worst & wrong).sum() >= _ENOUGH
        return (alone and self._improved_among(book, worst)) or self._improved_among(book, ALL)

    def _improved_among(self, book: Bench, sampled: Mask) -> Bench | None:
        right, best, most, tried = book.fit.right, None, 1.0, set[Fault]()
        risks = np.concatenate([self._some(sampled & ~right, _WRONG), self._some(sampled & right, _RIGHT)])
        risks = self._random.permutation(risks)
        for _ in range(_ATTEMPTS):
            guess = self._proposed(book, risks)
            if not guess or guess.fault in tried:
                break
            tried.add(guess.fault)
            after = self._whole(with_fault(book.faults, fault := guess.fault))
            if passing := self._passing(book, after, fault):
                after = self._whole(with_fault(book.faults, fault := passing))
            if (saved := book.savings(after.fit).sum() - guess.bits) > most:
                best, most = after, saved
            missed = after.fit.moved_from(book.fit) & ~after.fit.right
            missed[risks] = False
            # Risks that other faults touch are missed whatever the guess, so a few such do not tell against it.
            is_sound = not (missed & right).any() and (after.fit.right & ~right).sum() > missed.sum()
            if is_sound or not missed.any():
                break
            counter = np.concatenate([self._some(missed & right, _COUNTER), self._some(missed & ~right, _COUNTER)])
            risks = np.concatenate([self._random.permutation(counter), risks])
        return best

    def _passing(self, book: Bench, after: Bench, fault: Fault) -> Passing | None:
        """The fault for a time, if the risks that contradict it all lie outside the dates of those that it explains."""
        hits, broken = after.fit.right & ~book.fit.right, book.fit.right & ~after.fit.right
        if hits.sum() < _FEW or broken.sum() < _FEW or isinstance(fault, WrongEdition | Undo):
            return None
        periods = self._calendar.periods_of(hits)
        if (broken & self._calendar.within(periods)).any():
            return None
        passing = Passing(fault, periods)
        self._costs[passing] = self._costs[fault] + 2 * log2(1 + np.ptp(self._calendar.days))
        self._rivals[passing] = [Passing(rival, periods) for rival in self._rivals[fault]]
        return passing

    def _proposed(self, book: Bench, risks: Rows) -> Guess | None:
        """The best guess for those risks. Its cost and its rivals are noted."""
        sample = book.among(risks)
        suspects = Suspects(sample, self._cells)
        ranked = _ranked(sample, _screened(sample, suspects.trials))
        if not ranked or not ranked[0].is_perfect:
            undone = [Guess(Undo(fault.subject)) for fault in book.faults]
            ranked = _ranked(sample, [*(score.guess for score in ranked), *undone, *fitted(sample, suspects.dials)])
        if not ranked:
            return None
        guess = ranked[0].guess
        if isinstance(guess.fault, WrongEdition):
            # Only the whole book shows on which day it ended.
            fault = next(wrong_editions(book, guess.fault.subject), guess.fault)
            ways = [fault, evolve(fault, thorough=True)] if suspects.asks_other_rates else [fault]
            guess = Guess(max(ways, key=lambda way: self._whole(with_fault(book.faults, way)).fit.right.sum()))
        self._costs[guess.fault] = log2(1 + suspects.count) + guess.bits
        self._rivals[guess.fault] = [each.guess.fault for each in ranked[1:] if each.savings == ranked[0].savings]
        return guess

    def _step(self, faults: Sequence[Fault], at: int) -> tuple[Mask, Mask]:
        """The risks that one fault moves, after those before it; and those of them that are explained in the end."""
        moved = self._whole(faults[: at + 1]).fit.moved_from(self._whole(faults[:at]).fit)
        return moved, moved & self._whole(faults).fit.right & ~self._filed.fit.right

    def _doubtful(self, faults: Sequence[Fault]) -> Fault | None:
        """One that changes risks which matched, or whose hits could be chance."""
        filed, steps = self._filed, [self._step(faults, at) for at in range(len(faults))]
        if (broken := filed.fit.right & ~self._whole(faults).fit.right).any():
            return faults[int(np.argmax([(moved & broken).sum() / max(hits.sum(), 1) for moved, hits in steps]))]
        return next(
            (
                fault
                for fault, step in zip(faults[::-1], steps[::-1], strict=True)
                if not self._is_telling(fault, *step)
            ),
            None,
        )

    def _is_telling(self, fault: Fault, moved: Mask, hits: Mask) -> bool:
        """Whether its hits tell more than it takes to state, and are far more than chance gives on what it moves."""
        filed = self._filed
        # A hit tells which risk differs, and by how much.
        told = log2(filed.part.size / (~filed.fit.right).sum()) + np.log2(
            1 + 2 * abs(filed.fit.gaps[moved]) / filed.unit
        )
        if told[hits[moved]].sum() <= self._costs[fault]:
            return False
        return bool(hits.sum() >= min(0.5, 8 * np.mean(2.0**-told)) * moved.sum())

    def _finding(self, faults: Sequence[Fault], at: int) -> Finding:
        fault, together = faults[at], self._whole(faults)
        moves = abs(self._whole(faults[: at + 1]).fit.gaps - self._whole(faults[:at]).fit.gaps)
        rivals = []
        for rival in self._rivals[fault][:_RIVALS]:
            instead = self._pass([*faults[:at], rival, *faults[at + 1 :]])
            if (instead.fit.right == together.fit.right).all():
                rivals.append(rival)
        return Finding(fault, self._step(faults, at)[1], moves, tuple(rivals))


def _screened(bench: Bench, trials: Sequence[Trial]) -> list[Guess]:
    """The few that do best, in their own order. Each round tries far fewer, on as many more risks."""
    sides: dict[int, tuple[Rows, Rows]] = {}
    for _, risks in trials:
        if id(risks) not in sides:
            sides[id(risks)] = risks[~bench.fit.right[risks]], risks[bench.fit.right[risks]]
    left = [(fault, *sides[id(risks)]) for fault, risks in trials if len(sides[id(risks)][0])]
    while len(left) > _FINALISTS:
        count = max(_BUDGET * bench.part.size // bench.part.height // len(left) // 3, 3)
        picks = [(fault, np.concatenate([wrong[: 2 * count], right[:count]])) for fault, wrong, right in left]
        scores = []
        for (_, wrong, right), (_, risks), fit in zip(left, picks, bench.tried(picks), strict=True):
            saved, split = bench.savings(fit, risks), min(len(wrong), 2 * count)
            scores.append(saved[:split].mean() * len(wrong) + saved[split:].sum() / count * max(len(right), count))
        order = np.argsort(-np.round(scores, 6), kind="stable")[: max(len(left) // 16, _FINALISTS)]
        left = [left[at] for at in sorted(order) if scores[at] > 0]
    return [Guess(fault) for fault, _, _ in left]


def _ranked(bench: Bench, guesses: Sequence[Guess]) -> list[_Score]:
    """Those that save more than they cost on all the bench's risks, the best first."""
    fits = bench.tried([(guess.fault, np.arange(bench.part.size)) for guess in guesses])
    scores = [
        _Score(guess, round(float(bench.savings(fit).sum()), 6), bool(fit.right.all()))
        for guess, fit in zip(guesses, fits, strict=True)
    ]
    worthwhile = (score for score in scores if score.savings > score.guess.bits)
    return sorted(worthwhile, key=lambda score: score.guess.bits - score.savings)
