"""Picks the best of many faults, on a sample of risks."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from asfiled.audit.faults import Fault
from asfiled.audit.trials import Bench, Trial
from asfiled.book.columns.arrays import Rows

_BUDGET = 12_000  # rows in one run of trials
_FINALISTS = 6


@frozen
class Guess:
    """A fault, and the `bits` that it takes to state it. Its `rivals` did just as well.

    It `is_free` if it holds a fitted value that is too unlike the filed one to be a slip of the finger.
    """

    fault: Fault
    bits: float = 0
    is_free: bool = False
    rivals: tuple[Fault, ...] = ()


@frozen
class Score:
    """It `is_perfect` if it leaves no risk wrong."""

    guess: Guess
    savings: float
    is_perfect: bool


def screened(bench: Bench, trials: Sequence[Trial]) -> list[Guess]:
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


def ranked(bench: Bench, guesses: Sequence[Guess]) -> list[Score]:
    """Those that save more than they cost on all the bench's risks, the best first."""
    fits = bench.tried([(guess.fault, np.arange(bench.part.size)) for guess in guesses])
    scores = [
        Score(guess, round(float(bench.savings(fit).sum()), 6), bool(fit.right.all()))
        for guess, fit in zip(guesses, fits, strict=True)
    ]
    worthwhile = (score for score in scores if score.savings > score.guess.bits)
    return sorted(worthwhile, key=lambda score: score.guess.bits - score.savings)
