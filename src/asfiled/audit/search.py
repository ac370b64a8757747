"""Finds the faults that account for a book's differences, one at a time, the most telling first.

Faults are proposed on a sample of the risks, and are accepted only by rating the whole book again with them.
"""

from collections.abc import Callable, Iterable, Sequence
from math import log2

import numpy as np
from attrs import evolve, frozen

from asfiled.audit.calendar import Calendar
from asfiled.audit.faults import Fault, Passing, Undo, WrongEdition, with_fault
from asfiled.audit.fitting import fitted
from asfiled.audit.printed import Cells
from asfiled.audit.ranking import Guess, ranked, screened
from asfiled.audit.suspects import Suspects, wrong_editions
from asfiled.audit.trials import Bench, Fit
from asfiled.book.columns.arrays import ALL, Floats, Mask, Rows, spread
from asfiled.book.rows.editions import editions_of

MOST_CAUSES = 40

_WRONG, _RIGHT, _COUNTER = 500, 700, 150  # risks of a sample: that differ, that match, and that told against a guess
_ENOUGH = 20  # differing risks, to sample one edition alone
_FEW = 5  # risks, which may lie together in time by chance
_RIVALS = 3  # that are checked on the whole book
_ATTEMPTS = 4  # to mend a guess that the whole book faults
_PATIENCE = 3  # faults in a row that may bring charges nearer and yet reproduce no more than chance would


@frozen(eq=False)
class Finding:
    """A fault, the risks that it `explains`, and how far it `moves` each risk. Its `rivals` fit just as well."""

    fault: Fault
    explains: Mask
    moves: Floats
    rivals: tuple[Fault, ...]


class Search:
    """`progress` is told how far it has gone, from 0 to 1."""

    def __init__(self, filed: Bench, progress: Callable[[float], object]) -> None:
        self._filed, self._progress, self._cells = filed, progress, Cells()
        self._random, self._passes = np.random.default_rng(0), 0
        self._rated: dict[tuple[Fault, ...], Bench] = {(): filed}
        self._editions = spread(editions_of(filed.part).codes, filed.part.size)
        self._calendar = Calendar(filed.part)
        self._guesses: dict[Fault, Guess] = {}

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
                idle = 0 if self._is_telling(better.faults[-1], book.fit, *step) else idle + 1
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
        """Risks that tell against a guess join the sample, for the next guess."""
        right, best, most, tried = book.fit.right, None, 1.0, set[Fault]()
        risks = np.concatenate([self._some(sampled & ~right, _WRONG), self._some(sampled & right, _RIGHT)])
        risks = self._random.permutation(risks)
        for _ in range(_ATTEMPTS):
            guess = self._proposed(book, risks)
            if not guess or guess.fault in tried:
                break
            tried.add(guess.fault)
            guess = self._dated(book, guess)
            self._guesses[guess.fault], after = guess, self._whole(with_fault(book.faults, guess.fault))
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

    def _proposed(self, book: Bench, risks: Rows) -> Guess | None:
        """The best guess for those risks."""
        sample = book.among(risks)
        suspects = Suspects(sample, self._cells)
        scores = ranked(sample, screened(sample, suspects.trials))
        if not scores or not scores[0].is_perfect:
            undone = [Guess(Undo(fault.subject)) for fault in book.faults]
            scores = ranked(sample, [*(score.guess for score in scores), *undone, *fitted(sample, suspects.dials)])
        if not scores:
            return None
        guess, fault = scores[0].guess, scores[0].guess.fault
        if isinstance(fault, Undo):
            return guess
        if isinstance(fault, WrongEdition):
            # Only the whole book shows on which day it ended.
            fault = next(wrong_editions(book, fault.subject), fault)
            ways = [fault, evolve(fault, thorough=True)] if suspects.asks_other_rates else [fault]
            fault = max(ways, key=lambda way: self._whole(with_fault(book.faults, way)).fit.right.sum())
        rivals = tuple(score.guess.fault for score in scores[1:] if score.savings == scores[0].savings)
        return Guess(fault, guess.bits + log2(1 + suspects.count), guess.is_free, rivals[:_RIVALS])

    def _dated(self, book: Bench, guess: Guess) -> Guess:
        """Limited to a time, if the risks that contradict it all lie outside the dates of those that it explains."""
        right = self._whole(with_fault(book.faults, guess.fault)).fit.right
        hits, broken = right & ~book.fit.right, book.fit.right & ~right
        if min(hits.sum(), broken.sum()) < _FEW or isinstance(guess.fault, WrongEdition | Undo):
            return guess
        periods = self._calendar.periods_of(hits)
        if (broken & self._calendar.within(periods)).any():
            return guess
        fault, *rivals = (Passing(each, periods) for each in (guess.fault, *guess.rivals))
        return Guess(fault, guess.bits + 2 * log2(1 + np.ptp(self._calendar.days)), guess.is_free, tuple(rivals))

    def _step(self, faults: Sequence[Fault], at: int) -> tuple[Mask, Mask]:
        """The risks that one fault moves, after those before it; and those of them that are explained in the end."""
        moved = self._whole(faults[: at + 1]).fit.moved_from(self._whole(faults[:at]).fit)
        return moved, moved & self._whole(faults).fit.right & ~self._filed.fit.right

    def _doubtful(self, faults: Sequence[Fault]) -> Fault | None:
        """One that changes risks which matched, whose hits could be chance, or that is needless."""
        filed, steps = self._filed, [self._step(faults, at) for at in range(len(faults))]
        if (broken := filed.fit.right & ~self._whole(faults).fit.right).any():
            return faults[int(np.argmax([(moved & broken).sum() / max(hits.sum(), 1) for moved, hits in steps]))]
        for at in reversed(range(len(faults))):
            if not self._is_telling(faults[at], self._whole(faults[:at]).fit, *steps[at]):
                return faults[at]
        return self._needless(faults, [hits for _, hits in steps]) if len(faults) > 1 else None

    def _needless(self, faults: Sequence[Fault], hits: Sequence[Mask]) -> Fault | None:
        """One that the others do as well without: a rough guess, whose place a later fault has taken."""
        together = self._whole(faults)
        trials = [(Undo(fault.subject), self._some(some, _COUNTER)) for fault, some in zip(faults, hits, strict=True)]
        for fault, fit in zip(faults, together.tried(trials), strict=True):
            others = [other for other in faults if other is not fault]
            if fit.right.all() and (self._whole(others).fit.right >= together.fit.right).all():
                return fault
        return None

    def _is_telling(self, fault: Fault, before: Fit, moved: Mask, hits: Mask) -> bool:
        """Whether its hits tell more than it takes to state, and are far more than chance gives on what it moves."""
        guess = self._guesses[fault]
        # A hit tells which risk differs, and by how much.
        which = log2(len(moved) / max((~before.right).sum(), 1))
        told = which + np.log2(1 + 2 * np.nan_to_num(abs(before.gaps[moved])) / self._filed.unit)
        if told[hits[moved]].sum() <= guess.bits or (guess.is_free and hits.sum() < 2):
            return False
        # Other faults may hide many hits. But a value that is free has no claim to that excuse.
        least = 0.5 if guess.is_free else np.clip(8 * np.mean(2.0**-told), 0.2, 0.5)
        return bool(hits.sum() >= least * moved.sum())

    def _finding(self, faults: Sequence[Fault], at: int) -> Finding:
        fault, together = faults[at], self._whole(faults)
        moves = abs(self._whole(faults[: at + 1]).fit.gaps - self._whole(faults[:at]).fit.gaps)
        rivals = []
        for rival in self._guesses[fault].rivals:
            instead = self._pass([*faults[:at], rival, *faults[at + 1 :]])
            if (instead.fit.right == together.fit.right).all():
                rivals.append(rival)
        return Finding(fault, self._step(faults, at)[1], moves, tuple(rivals))
