"""Measures how well faults account for what some risks were charged.

The measure is in bits: those that it would take to write down what is still wrong. A fault earns its place if it
saves more bits than it takes to state, which keeps a coincidence on a few risks from passing for a cause.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import partial
from math import ceil

import numpy as np
import polars as pl
from attrs import evolve, frozen

from asfiled.audit.altered import Choices, Layer, rated, taken
from asfiled.audit.faults import Fault
from asfiled.book.columns.arrays import Floats, Mask, Rows, spread
from asfiled.book.columns.coded import constant
from asfiled.book.columns.numbers import guarded
from asfiled.book.columns.operations import applied
from asfiled.book.columns.vectors import Vector, coded, kind_of, numeric
from asfiled.book.rows.parts import Part
from asfiled.model.numbers import ZERO

_SLICE, _THREADS = 2**17, 8  # rows in one run, and runs at once
_MISS = 8  # bits for any difference, however small: an exact hit tells far more than a near one
_REFUSED = 2.0**20  # units of difference, which stand for a risk that a fault leaves with no premium

Trial = tuple[Fault, Rows]  # a fault, and the risks to try it on


@frozen
class Tolerance:
    """An `amount`, or if it is a `share`, that much of the filed amount."""

    amount: Decimal = ZERO
    share: bool = False

    def allows(self, gap: Vector, filed: Vector) -> Mask:
        if not self.amount:
            return coded(applied("==", gap, constant(ZERO))).where(bool)
        most = applied("*", _size(filed), constant(self.amount)) if self.share else constant(self.amount)
        return coded(applied("<=", _size(gap), most)).where(bool)


def _size(vector: Vector) -> Vector:
    return applied("max", vector, applied("-", constant(ZERO), vector))


def floats(vector: Vector) -> Floats:
    """NaN where there is no value."""
    if kind_of(vector):
        with guarded():
            return numeric(vector).estimates
    values = coded(vector)
    return np.array([np.nan if value is None else float(value) for value in values.values.items]).take(values.codes)


@frozen(eq=False)
class Fit:
    """For each risk, whether rating gives what was charged, which is decided exactly; and roughly by how much more."""

    right: Mask
    gaps: Floats

    @classmethod
    def stacked(cls, fits: Sequence["Fit"]) -> "Fit":
        """A line for each, of fits of the same risks."""
        return cls(np.array([fit.right for fit in fits]), np.array([fit.gaps for fit in fits]))

    def __getitem__(self, risks: Rows | slice) -> "Fit":
        return Fit(self.right[risks], self.gaps[risks])

    def moved_from(self, other: "Fit") -> Mask:
        moved: Mask = (self.right != other.right) | ~np.isclose(self.gaps, other.gaps, 1e-7, 0, equal_nan=True)
        return moved


@frozen(eq=False)
class Bench:
    """Risks and what they were `charged`. Rated with the `faults` that are already suspected, they give `fit`.

    `unit` is the least difference that tells anything: a dollar, a cent, or the tolerance.
    """

    part: Part
    output: str
    charged: Vector
    tolerance: Tolerance
    unit: float
    fit: Fit
    faults: tuple[Fault, ...] = ()

    def among(self, risks: Rows) -> "Bench":
        return evolve(self, part=taken(self.part, risks), charged=self.charged.taken(risks), fit=self.fit[risks])

    def rated_with(self, faults: Sequence[Fault], progress: Callable[[float], object] = float) -> "Bench":
        """The same risks, under other faults."""
        layers, fits = list(map(Layer.of, faults)), []
        parts = list(self.part.split(ceil(self.part.height / _SLICE)))
        places = np.split(np.arange(self.part.size), np.cumsum([part.size for part in parts[:-1]], dtype=int))
        with ThreadPoolExecutor(min(pl.thread_pool_size(), _THREADS)) as pool:
            for fit in pool.map(partial(self._fit, layers=layers), parts, places):
                fits.append(fit)
                progress(len(fits) / len(parts))
        fit = Fit(np.concatenate([fit.right for fit in fits]), np.concatenate([fit.gaps for fit in fits]))
        return evolve(self, fit=fit, faults=tuple(faults))

    def tried(self, trials: Sequence[Trial]) -> list[Fit]:
        """Each fault on its own risks, beside the faults that are already suspected."""
        if not trials:
            return []
        counts = [len(risks) for _, risks in trials]
        risks, which = np.concatenate([risks for _, risks in trials]), np.repeat(np.arange(len(trials)), counts)
        subjects = [fault.subject for fault, _ in trials] if self.faults else []
        layers = []
        for fault in self.faults:
            replaced = np.array([subject == fault.subject for subject in subjects])
            layers.append(evolve(Layer.of(fault), which=-replaced.take(which).astype(np.intp)))
        layers.append(Layer(Choices([fault for fault, _ in trials]), which))
        fit, ends = self._fit(taken(self.part, risks), risks, layers), np.cumsum(counts).tolist()
        return [fit[end - count : end] for end, count in zip(ends, counts, strict=True)]

    def _fit(self, part: Part, risks: Rows, layers: Sequence[Layer]) -> Fit:
        """`part` holds those of the bench's risks."""
        right, gaps = np.zeros(len(risks), bool), np.full(len(risks), np.nan)
        for some, values in rated(part, self.output, layers):
            gap = applied("-", values, self.charged.taken(risks.take(some)))
            right[some], gaps[some] = self.tolerance.allows(gap, values), spread(floats(gap), len(some))
        return Fit(right, gaps)

    def bits(self, fit: Fit) -> Floats:
        """What it takes to write down each risk's difference."""
        units = np.where(np.isnan(fit.gaps), _REFUSED, abs(fit.gaps) / self.unit)
        bits: Floats = np.log2(1 + units) + _MISS * ~fit.right
        return bits

    def savings(self, fit: Fit, risks: Rows | slice = slice(None)) -> Floats:
        """The bits that each of those risks saves, by fitting so and not as it does now."""
        return self.bits(self.fit[risks]) - self.bits(fit)
