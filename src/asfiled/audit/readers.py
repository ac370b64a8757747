"""Which of some risks read each printed cell and each figure of a formula, and which of those look guilty."""

from collections import Counter

import numpy as np

from asfiled.audit.altered import runs_of
from asfiled.audit.printed import Cells, Printed
from asfiled.audit.sites import Figure, KeyValue, Lookup, Site
from asfiled.audit.tracing import Trace, Visit
from asfiled.audit.trials import Bench
from asfiled.book.columns.arrays import Floats, Rows
from asfiled.book.columns.vectors import coded
from asfiled.model.values import Value

_MOST_SUSPECTS = 24  # of each of two kinds


class Readers:
    """Of a bench's risks, as the manual is filed. `sites` are all that some risk reaches."""

    def __init__(self, bench: Bench, cells: Cells) -> None:
        self._bench, self._cells = bench, cells
        self.sites: dict[Site, None] = {}
        self._figures: dict[Figure, int] = {}  # numbered from -1 down, beside the cells' own numbers
        self._lookups: list[tuple[Trace, Visit, Rows, Rows, Rows]] = []
        pairs, size = [np.zeros(0, np.intp)], bench.part.size
        for risks, run in runs_of(bench.part, bench.output):
            trace = Trace(run)
            for visit in trace.visits():
                self.sites[visit.site] = None
                if isinstance(visit.site, Lookup):
                    places, read = trace.cells_read(visit, cells)
                    self._lookups.append((trace, visit, places, read, readers := risks.take(visit.risks[places])))
                    pairs.append(read * size + readers)
                elif isinstance(visit.site, Figure):
                    number = self._figures.setdefault(visit.site, -1 - len(self._figures))
                    pairs.append(number * size + risks.take(visit.risks))
        ordered = np.sort(np.concatenate(pairs))
        self._read, self._risks = np.divmod(ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0], size)
        self._starts = np.flatnonzero(np.diff(self._read, prepend=self._read[:1] - 1))

    @property
    def count(self) -> int:
        """Of the cells and figures that are read."""
        return len(self._starts)

    def of(self, *numbers: int) -> Rows:
        """The risks that read any of those cells."""
        bounds = (self._read.searchsorted([number, number + 1]) for number in numbers)
        return np.unique(np.concatenate([self._risks[start:end] for start, end in bounds]))

    def suspects(self) -> list[tuple[Printed | Figure, Rows]]:
        """Those whose readers differ more often than other risks do, and those that most differing risks read.

        A base rate is of the second kind only, as every risk reads it.
        """
        if not self.count:
            return []
        is_wrong = ~self._bench.fit.right
        wrong = np.add.reduceat(is_wrong[self._risks].astype(float), self._starts)
        right = np.diff(self._starts, append=len(self._read)) - wrong
        others = is_wrong.sum() - wrong, (~is_wrong).sum() - right
        told = -_mixing(wrong, right) - _mixing(*others)
        told[wrong * others[1] < right * others[0]] = -np.inf
        orders = np.lexsort((-wrong, -told)), np.lexsort((right, -wrong))
        chosen = dict.fromkeys(at for order in orders for at in order[:_MOST_SUSPECTS].tolist() if wrong[at])
        figures = list(self._figures)
        numbers = self._read[self._starts[list(chosen)]].tolist()
        return [
            (self._cells.all[number] if number >= 0 else figures[-1 - number], self.of(number)) for number in numbers
        ]

    def parts_of(self, cell: Printed) -> list[tuple[KeyValue, Rows]]:
        """A cell may serve several values of a key, which another system holds apart. Gives the likeliest few."""
        table, number = cell.column.table, self._cells.numbers(cell.column)[cell.row]
        shared = [at for at, key in enumerate(table.rows[cell.row]) if key.wild or len(key.values) > 1]
        readers: dict[KeyValue, list[int]] = {}
        for trace, visit, places, read, risks in self._lookups if shared else ():
            assert isinstance(visit.site, Lookup)
            if visit.site.printed.name == cell.column.name and (here := read == number).any():
                for at in shared:
                    key = trace.value(visit, visit.site.keys[at]).taken(places[here])
                    values: list[Value | None] = coded(key).listed(int(here.sum()))
                    for value, risk in zip(values, risks[here].tolist(), strict=True):
                        if value is not None:
                            readers.setdefault((table.names[at], value), []).append(risk)
        wrong = Counter({key: int((~self._bench.fit.right[risks]).sum()) for key, risks in readers.items()})
        return [(key, np.unique(readers[key])) for key, count in wrong.most_common(len(shared) + 1) if count]


def _mixing(a: Floats, b: Floats) -> Floats:
    """The entropy of a group of two kinds, times its size."""
    total = np.maximum(a + b, 1)
    return -(a * np.log(np.maximum(a, 1) / total) + b * np.log(np.maximum(b, 1) / total))
