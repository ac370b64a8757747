"""Finds the sites that each risk reaches, and what it reads there."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from asfiled.audit.altered import AlteredRun
from asfiled.audit.printed import Cells, makeup_of
from asfiled.audit.sites import Lookup, Site
from asfiled.book.columns.arrays import Mask, Rows, picked, spread
from asfiled.book.columns.vectors import Vector, coded
from asfiled.book.plans.loops import Loops, within
from asfiled.lower.plan import After, Choose, Each, Fold, Step, operands


@frozen(eq=False)
class Visit:
    """The `rows` of a mark's loops on which its value is wanted, and the risk of each."""

    step: Step
    site: Site
    rows: Rows
    risks: Rows


class Trace:
    """Of one run. It keeps every step's vector, so it is for thousands of risks and not for millions."""

    def __init__(self, run: AlteredRun) -> None:
        self.run = run
        self.vectors = dict(run.vectors(run.plan.steps))
        self._wanted: dict[Step, Mask] = {}
        for output in run.plan.outputs.values():
            self._want(output, frozenset(), np.ones(run.risks.size, bool))
        for step in reversed(run.plan.steps):
            if step in self._wanted:
                self._pass_on(step, self._wanted[step])

    def _on(self, loops: Loops, step: Step) -> Vector:
        return self.run.lifted(self.vectors[step], step.loops, loops)

    def _want(self, step: Step, loops: Loops, rows: Mask) -> None:
        """Some `rows` of `loops` want the step, which has those loops or fewer."""
        if loops != step.loops:
            places = self.run.rows.places(loops, step.loops)[rows]
            rows = np.zeros(self.run.rows.size(step.loops), bool)
            rows[places] = True
        if rows.any():
            self._wanted[step] = self._wanted[step] | rows if step in self._wanted else rows

    def _pass_on(self, step: Step, rows: Mask) -> None:
        loops = step.loops
        if isinstance(step, Choose):
            test = coded(self._on(loops, step.condition))
            self._want(step.condition, loops, rows)
            self._want(step.then, loops, rows & test.where(bool))
            self._want(step.otherwise, loops, rows & test.where(lambda says: says is False))
        elif isinstance(step, Fold | Each):
            inner = within(loops, step.over)
            rows = rows.take(self.run.rows.places(inner, loops))
            for term in step.terms:
                if term.where:
                    self._want(term.where, inner, rows)
                self._want(
                    term.value, inner, rows & coded(self._on(inner, term.where)).where(bool) if term.where else rows
                )
        else:
            for operand in [step.value] if isinstance(step, After) and step in self.run.sites else operands(step):
                self._want(operand, loops, rows)

    def visits(self) -> Iterator[Visit]:
        for step, site in self.run.sites.items():
            if step in self._wanted:
                rows = np.flatnonzero(self._wanted[step])
                yield Visit(step, site, rows, self.run.rows.places(step.loops, frozenset()).take(rows))

    def value(self, visit: Visit, step: Step) -> Vector:
        """Of a step that the site refers to, on each row of the visit."""
        return self._on(visit.step.loops, step).taken(visit.rows)

    def table_rows(self, visit: Visit) -> Rows:
        """The row that each look-up finds, or -1."""
        site = visit.site
        assert isinstance(site, Lookup)
        if not site.leaf:
            return np.full(len(visit.rows), site.rows[0])
        # A leaf's code is its number plus 1.
        return spread(picked(np.array([-1, *site.rows]), coded(self.value(visit, site.leaf)).codes), len(visit.rows))

    def cells_read(self, visit: Visit, cells: Cells) -> tuple[Rows, Rows]:
        """Pairs of a place in the visit and a printed cell that is read there."""
        site, rows = visit.site, self.table_rows(visit)
        assert isinstance(site, Lookup)
        sources = makeup_of(site).sources[rows]
        places, slots = np.nonzero((sources >= 0) & (rows >= 0)[:, None])
        return places, cells.numbers(site.printed).take(sources[places, slots])
