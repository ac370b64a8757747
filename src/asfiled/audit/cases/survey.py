"""Rates some made-up risks on one edition, and says which goals each of them meets."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from functools import cached_property

import numpy as np

from asfiled.audit.altered import AlteredRun, Choices, Layer, taken
from asfiled.audit.cases.goals import Edge, Event, branch, referral, tie
from asfiled.audit.faults import Fault, WrongRounding
from asfiled.audit.marking import marked
from asfiled.audit.printed import Cells
from asfiled.audit.sites import Comparison, Condition, Figure, Lookup, Referral, Rounding
from asfiled.audit.tracing import Trace, Visit
from asfiled.audit.trials import floats
from asfiled.book.columns.arrays import Floats, Mask, Rows, spread
from asfiled.book.columns.operations import applied, rounded
from asfiled.book.columns.vectors import coded, kind_of
from asfiled.book.rows.parts import Part
from asfiled.book.rows.risks import Risks
from asfiled.lower.plan import Step
from asfiled.model.numbers import Mode
from asfiled.model.values import Value
from asfiled.rating.rater import EditionRater

_TIES = 200  # that are tried at one mark
_RUN = 40_000  # risks in one run of trials


class Survey:
    """Its arrays have a cell for each risk. A `valid` one meets its inputs' conditions, but may yet be refused.

    `loudness` grows with a risk's outputs, and `health` with how near it comes to being rated.
    """

    def __init__(self, rater: EditionRater, part: Part) -> None:
        self._rater, self._part, self._plan = rater, part, marked(rater.edition)
        risks, plan, size = Risks.of(part, rater.edition), self._plan.plan, part.size
        self.trace = trace = Trace(AlteredRun(rater, self._plan, risks))
        self.visits = list(trace.visits())
        passed = [spread(coded(trace.vectors[check]).where(bool), size) for check in plan.checks.values()]
        outputs = [trace.vectors[output] for output in plan.outputs.values()]
        self.valid: Mask = np.logical_and.reduce([np.ones(size, bool), *passed])
        self.rated: Mask = np.logical_and.reduce([self.valid, *(spread(each.present(), size) for each in outputs)])
        sizes = (np.nan_to_num(abs(floats(each))) for each in outputs if kind_of(each) not in (object, None))
        self.loudness: Floats = sum(sizes, np.zeros(size))
        self.health: Floats = 100 * sum(passed, np.zeros(size))
        for visit in self.visits if not self.rated.any() else ():
            absent = ~spread(trace.value(visit, visit.step).present(), len(visit.risks))
            self.health -= np.bincount(visit.risks[absent], minlength=size) > 0

    def cells_read(self, cells: Cells) -> tuple[Rows, Rows]:
        """Pairs of a valid risk and a printed cell that it reads."""
        risks, numbers = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for visit in self.visits:
            if isinstance(visit.site, Lookup):
                places, read = self.trace.cells_read(visit, cells)
                kept = self.valid.take(readers := visit.risks[places])
                risks.append(readers[kept])
                numbers.append(read[kept])
        return np.concatenate(risks), np.concatenate(numbers)

    def figures_read(self) -> dict[Figure, Rows]:
        found = defaultdict(list)
        for visit in self.visits:
            if isinstance(visit.site, Figure):
                found[visit.site].append(visit.risks[self.rated[visit.risks]])
        return {figure: np.unique(np.concatenate(risks)) for figure, risks in found.items()}

    def events(self, met: Container[object], is_choosy: bool) -> Iterator[tuple[Event, Rows]]:
        """A branch counts on a risk that is refused, since it may be the way to a referral."""
        for visit in self.visits:
            site, count = visit.site, len(visit.risks)
            if isinstance(site, Condition):
                test = coded(self.trace.value(visit, visit.step))
                for holds in (True, False):
                    risks = visit.risks[spread(test.where(lambda says: says is holds), count)]  # noqa: B023
                    yield branch(site, holds), risks[self.valid[risks]]
            elif isinstance(site, Referral):
                yield referral(site), visit.risks[self.valid[visit.risks]]
            elif isinstance(site, Rounding) and site.to:
                yield tie(site), self._ties(visit, site, is_choosy) if tie(site) not in met else visit.risks[:0]

    def _ties(self, visit: Visit, site: Rounding, is_choosy: bool) -> Rows:
        """The risks that round a tie. To be choosy is to want one on which breaking it the other way would show."""
        assert site.to
        exact, is_half = self.trace.value(visit, site.operand), site.mode.startswith("half")
        modes: tuple[Mode, ...] = ("half up", "half even") if is_half else ("up", "down")
        differ = coded(applied("!=", *(rounded(exact, site.to, mode) for mode in modes))).where(bool)
        tied = spread((differ == is_half) & (floats(exact) != 0), len(visit.risks))
        risks = visit.risks[tied & self.rated[visit.risks]][:_TIES]
        if not is_half:
            return risks
        other = WrongRounding((site.rule,), frozenset([(site.to, site.mode)]), site.to, modes[site.mode == modes[0]])
        showing = risks[self.shows([other] * len(risks), risks)]
        return showing if is_choosy or len(showing) else risks

    def finders(self, visit: Visit, position: int) -> dict[tuple[int, Value], list[int]]:
        """The valid risks that find each row of a look-up, by each value of one key."""
        assert isinstance(visit.site, Lookup)
        values = coded(self.trace.value(visit, visit.site.keys[position])).listed(len(visit.risks))
        found = defaultdict(list)
        for row, value, risk in zip(self.trace.table_rows(visit).tolist(), values, visit.risks.tolist(), strict=True):
            if self.valid[risk]:
                found[row, value].append(risk)
        return found

    def measured(self, visit: Visit, key: Step | None) -> Floats:
        """A key on each row of a visit, or with none, how far apart the sides of a comparison are."""
        if key:
            found = floats(self.trace.value(visit, key))
        else:
            assert isinstance(visit.site, Comparison)
            found = floats(self.trace.value(visit, visit.site.left)) - floats(self.trace.value(visit, visit.site.right))
        return np.where(self.valid[visit.risks], found, np.nan)

    def shows(self, faults: Sequence[Fault], risks: Rows) -> Mask:
        """Whether each fault changes an output of its risk: the premium, if it bears on that."""
        found = np.zeros(len(risks), bool)
        for start in range(0, len(risks), _RUN):
            some, chosen = risks[start : start + _RUN], faults[start : start + _RUN]
            numbers = {fault: at for at, fault in enumerate(dict.fromkeys(chosen))}
            layer = Layer(Choices(list(numbers)), np.array([numbers[fault] for fault in chosen]))
            run = AlteredRun(self._rater, self._plan, Risks.of(taken(self._part, some), self._rater.edition), [layer])
            elsewhere = np.array([self._premium.isdisjoint(fault.topics) for fault in layer.choices.faults])[
                layer.which
            ]
            outputs = self._plan.plan.outputs
            vectors = dict(run.vectors(dict.fromkeys(outputs.values())))
            for name, step in outputs.items():
                same = coded(applied("==", vectors[step], self.trace.vectors[step].taken(some))).where(bool)
                found[start : start + _RUN] |= ~same & (elsewhere | (name == "premium"))
        return found

    @cached_property
    def _premium(self) -> set[object]:
        """The topics that bear on it."""
        return {site.topic for site in marked(self._rater.edition, "premium").sites.values()}


def distances(edge: Edge, values: Floats) -> Floats:
    """From each value to one that meets the goal. It is zero for those that do, and infinite for no value."""
    off, slack = values - edge.edge, 1e-12 * max(abs(edge.edge), 1)
    met = abs(off) <= slack
    if edge.reach:
        met = ~met & (off * edge.reach > 0) & (abs(off) <= abs(edge.reach) + slack)
    return np.where(met, 0, np.nan_to_num(np.maximum(abs(off - edge.reach), slack), nan=np.inf))
