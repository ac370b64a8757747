"""Looks for risks that meet an edition's goals, a generation at a time.

The first generation is drawn at random. Each later one has children of the risks that came nearest to each goal that
is left. A goal is met only when rating a risk shows that it is.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from random import Random

import numpy as np
from attrs import define, field

from asfiled.audit.cases.drawing import Drawer, source
from asfiled.audit.cases.goals import Digit, Edge, Goal, Member, Reading, band_edges, events, members, thresholds
from asfiled.audit.cases.risks import Risk, Sheet
from asfiled.audit.cases.ruling_out import Guards
from asfiled.audit.cases.survey import Survey, distances
from asfiled.audit.faults import Fault
from asfiled.audit.marking import marked
from asfiled.audit.printed import Cells, Printed, makeup_of
from asfiled.audit.sites import Comparison, Figure, Lookup
from asfiled.book.columns.arrays import Rows
from asfiled.book.columns.vectors import coded
from asfiled.book.rows.layout import Layout
from asfiled.book.rows.parts import Part
from asfiled.lower.plan import Fixed, Step
from asfiled.model.index import KeyCell
from asfiled.model.program import Refer
from asfiled.model.types import Choice
from asfiled.model.values import Value
from asfiled.rating.rater import EditionRater

_FRESH, _CHILDREN, _MOST_CHILDREN = 1_500, 3_000, 20_000  # risks in a generation
_GENERATIONS, _PATIENCE = 30, 4  # in all, and in a row that gain nothing
_MOST_TRIALS = 1_000_000  # of digits in one edition, which only tables of tens of thousands of cells come to
_PARENTS = 12  # that are kept for each site
_WITNESSES = 3_000  # trials of a digit in a generation, beyond one for each digit


@define
class Haul:
    """What all the editions' hunts have found. Each of `cases` is a risk, and the goals that it was the first to meet.

    `fallbacks` read a number without showing its last digit, and `refused` read a cell but are refused.
    `rated` has some risks that each edition rates, and `drawn` some as they were first drawn.
    """

    layout: Layout
    sheet: Sheet
    cells: Cells = field(factory=Cells)
    pick: Random = field(factory=lambda: Random(0))
    goals: dict[Goal, None] = field(factory=dict)
    met: set[Goal] = field(factory=set)
    cases: list[tuple[Risk, list[Goal]]] = field(factory=list)
    fallbacks: dict[Printed | Figure, Risk] = field(factory=dict)
    refused: dict[Printed | Figure, Risk] = field(factory=dict)
    rated: dict[EditionRater, list[Risk]] = field(factory=dict)
    drawn: list[Risk] = field(factory=list)


def goals_of(number: Printed | Figure) -> Sequence[Goal]:
    is_figure = isinstance(number, Figure) or (
        type(number.value) is Decimal and not isinstance(number.column.type, Choice)
    )
    return [Digit(number, True), Digit(number, False)] if is_figure else [Reading(number)]


class Hunt:
    def __init__(self, rater: EditionRater, haul: Haul) -> None:
        self._rater, self._haul, self._pick = rater, haul, haul.pick
        self._plan = marked(rater.edition)
        self._drawer = Drawer(rater.edition, self._plan, haul.pick)
        self._cells: dict[int, list[tuple[Step, int]]] = defaultdict(list)  # the marks and rows that read each
        self._edges: dict[Step, list[tuple[Step | None, Edge]]] = defaultdict(list)
        self._others: dict[Goal, list[Step]] = defaultdict(list)
        self._members: dict[Member, list[tuple[Step, int, int]]] = defaultdict(list)  # with a row and a position
        self._list_goals()
        self._trials = 0
        self._parents: dict[Step | None, list[Risk]] = {}  # the loudest to reach each mark, or the fittest of all
        self._nearest: dict[Edge, tuple[float, Risk, frozenset[str]]] = {}
        self._donors: dict[Step, dict[Value, Risk]] = defaultdict(dict)  # a risk for each value of a key

    def _list_goals(self) -> None:
        haul, guards = self._haul, Guards(self._plan)
        for step, site in self._plan.sites.items():
            if isinstance(site, Lookup):
                numbers, sources = haul.cells.numbers(site.printed), makeup_of(site).sources
                for row in (row for row in dict.fromkeys(site.rows) if guards.allow(step, row)):
                    for printed in sources[row].tolist():
                        if printed >= 0:
                            self._cells[int(numbers[printed])].append((step, row))
                self._edges[step] += band_edges(site)
                for row, at, member in members(site):
                    if guards.allow(step, row):
                        self._members[member].append((step, row, at))
            elif isinstance(site, Comparison):
                self._edges[step] += [(None, edge) for edge in thresholds(site)]
            for goal in goals_of(site) if isinstance(site, Figure) else events(site):
                self._others[goal].append(step)
        self._wanted = {number: goals_of(haul.cells.all[number]) for number in self._cells}
        haul.goals |= {goal: None for goals in self._wanted.values() for goal in goals} | dict.fromkeys(self._others)
        haul.goals |= {edge: None for edges in self._edges.values() for _, edge in edges} | dict.fromkeys(self._members)

    def run(self) -> None:
        haul, idle = self._haul, 0
        risks = [self._drawer.risk() for _ in range(_FRESH)]
        haul.drawn += risks[:200]
        for _ in range(_GENERATIONS):
            survey = Survey(self._rater, Part.of(haul.layout, haul.sheet.book(risks)))
            met, nearness = len(haul.met), self._nearness()
            self._keep_parents(survey, risks)
            self._take(survey, risks, is_choosy=idle < _PATIENCE - 1)
            idle = 0 if len(haul.met) > met or self._nearness() != nearness else idle + 1
            if idle == _PATIENCE or self._trials > _MOST_TRIALS or not (risks := self._children()):
                break

    def _nearness(self) -> list[int]:
        """It changes when a risk comes twice as near to an edge."""
        return [int(np.log2(distance)) for distance, _, _ in self._nearest.values() if distance]

    def _keep_parents(self, survey: Survey, risks: Sequence[Risk]) -> None:
        order = np.lexsort((-survey.loudness, -survey.health, ~survey.rated))
        ranks = self._ranks = order.argsort()
        self._parents[None] = [risks[at] for at in order[: 4 * _PARENTS].tolist()]
        rated = [risks[at] for at in np.flatnonzero(survey.rated)[:300].tolist()]
        self._haul.rated[self._rater] = (self._haul.rated.get(self._rater, []) + rated)[:300]
        for visit in survey.visits:
            visitors = order[np.unique(ranks[visit.risks])]
            if survey.rated[visitors[0]] or visit.step not in self._parents:
                # The loudest, some others so that they are not all alike, and the quietest.
                good = visitors[survey.rated[visitors]] if survey.rated[visitors[0]] else visitors
                chosen = [
                    *good[: _PARENTS // 2].tolist(),
                    *good[:: 2 * len(good) // _PARENTS + 1].tolist(),
                    *good[-3:].tolist(),
                ]
                self._parents[visit.step] = [risks[at] for at in chosen]
            for key in visit.site.keys if isinstance(visit.site, Lookup) else ():
                if not (isinstance(key, Fixed) or source(key)) and len(self._donors[key]) < _MOST_CHILDREN:
                    values = coded(survey.trace.value(visit, key)).listed(len(visit.risks))
                    pairs = zip(values, visit.risks.tolist(), strict=True)
                    self._donors[key] |= {
                        value: risks[at] for value, at in pairs if survey.valid[at] and value is not None
                    }

    def _take(self, survey: Survey, risks: Sequence[Risk], is_choosy: bool) -> None:
        """Keeps the risks that meet a goal which is left, those that meet most first."""
        haul, meeting = self._haul, defaultdict[int, dict[Goal, None]](dict)
        found = (
            self._numbers_met(survey, risks),
            survey.events(haul.met, is_choosy),
            self._edges_met(survey, risks),
            self._members_met(survey),
        )
        for goal, some in chain.from_iterable(found):
            if goal not in haul.met:
                rated = some[survey.rated[some]]
                for at in (rated if len(rated) else some)[:200].tolist():
                    meeting[at][goal] = None
        for at in sorted(meeting, key=lambda at: -len(meeting[at])):
            if new := [goal for goal in meeting[at] if goal not in haul.met]:
                haul.cases.append((risks[at], new))
                haul.met.update(new)

    def _left(self, goals: Iterable[Goal]) -> list[Goal]:
        return [goal for goal in goals if goal not in self._haul.met]

    def _numbers_met(self, survey: Survey, risks: Sequence[Risk]) -> Iterator[tuple[Goal, Rows]]:
        haul = self._haul
        self._wanted = {number: left for number, goals in self._wanted.items() if (left := self._left(goals))}
        readers, read = survey.cells_read(haul.cells)
        kept = np.isin(read, list(self._wanted))
        readers, read = readers[kept], read[kept]
        # Each cell is tried on the risks that could meet most goals, so that few are needed.
        order = np.lexsort((self._ranks[readers], -np.bincount(readers)[readers], ~survey.rated[readers], read))
        numbers, starts = np.unique(read[order], return_index=True)
        found: list[tuple[Printed | Figure, Rows]] = list(survey.figures_read().items())
        found += zip(
            [haul.cells.all[at] for at in numbers.tolist()], np.split(readers[order], starts[1:]), strict=False
        )
        digits, faults, witnesses = list[Digit](), list[Fault](), list[int]()
        count = 1 + _WITNESSES // (2 * len(found) + 1)
        for number, some in found:
            rated = some[survey.rated[some]]
            if len(rated):
                haul.fallbacks.setdefault(number, risks[rated[0]])
            elif len(some):
                haul.refused.setdefault(number, risks[some[0]])
            for goal in self._left(goals_of(number)):
                if isinstance(goal, Digit):
                    tried = self._witnesses(rated, count)
                    digits += [goal] * len(tried)
                    faults += [goal.fault] * len(tried)
                    witnesses += tried
                else:
                    yield goal, some if _refuses(number) else rated
        self._trials += len(faults)
        for at in np.flatnonzero(survey.shows(faults, np.array(witnesses, np.intp))).tolist():
            yield digits[at], np.array([witnesses[at]])

    def _witnesses(self, readers: Rows, count: int) -> list[int]:
        """The first of them; and the quietest, since a minimum premium shows only on a small risk."""
        quietest = readers[np.argsort(-self._ranks[readers], kind="stable")[: count // 3]] if count > 2 else readers[:0]
        return list(dict.fromkeys([*readers[: count - len(quietest)].tolist(), *quietest.tolist()]))

    def _edges_met(self, survey: Survey, risks: Sequence[Risk]) -> Iterator[tuple[Goal, Rows]]:
        for visit in survey.visits:
            left = [(key, edge) for key, edge in self._edges.get(visit.step, ()) if edge not in self._haul.met]
            values = {key: survey.measured(visit, key) for key in dict.fromkeys(key for key, _ in left)}
            for key, edge in left:
                away = distances(edge, values[key])
                yield edge, visit.risks[away == 0]
                at = len(away) - 1 - int(away[::-1].argmin())
                if np.isfinite(away[at]) and away[at] <= self._nearest.get(edge, (np.inf,))[0]:
                    self._nearest[edge] = (
                        float(away[at]),
                        risks[visit.risks[at]],
                        self._drawer.inputs_of[key or visit.step],
                    )

    def _members_met(self, survey: Survey) -> Iterator[tuple[Goal, Rows]]:
        self._members = {member: ways for member, ways in self._members.items() if member not in self._haul.met}
        wanted: dict[tuple[Step, int], dict[tuple[int, Value], Member]] = defaultdict(dict)
        for member, ways in self._members.items():
            for step, row, at in ways:
                wanted[step, at][row, member.value] = member
        visits = {visit.step: visit for visit in survey.visits}
        for (step, at), sought in wanted.items():
            for found, some in survey.finders(visits[step], at).items() if step in visits else ():
                if found in sought:
                    yield sought[found], np.array(some)

    def _children(self) -> list[Risk]:
        self._wanted = {number: left for number, goals in self._wanted.items() if (left := self._left(goals))}
        edges = {edge: (step, key) for step, pairs in self._edges.items() for key, edge in pairs if self._left([edge])}
        others = self._left(self._others)
        listed = {member: ways for member, ways in self._members.items() if member not in self._haul.met}
        if not (count := len(self._wanted) + len(listed) + len(edges) + len(others)):
            return []
        # The cells of one row of a look-up are reached together.
        rows = {self._keys(step, row): step for step, row in (self._pick.choice(self._cells[n]) for n in self._wanted)}
        for member, ways in listed.items():
            step, row, at = self._pick.choice(ways)
            rows[self._keys(step, row, {at: KeyCell((member.value,))})] = step
        share = max(min(_CHILDREN // count, 150), 1)
        children = [
            self._at_row(step, keys) for keys, step in list(rows.items())[:_MOST_CHILDREN] for _ in range(share)
        ]
        children += [self._at_edge(edge, *place) for edge, place in edges.items() for _ in range(max(share, 8))]
        children += [
            self._near(self._pick.choice(self._others[goal])) for goal in others for _ in range(max(2 * share, 30))
        ]
        everything = self._drawer.inputs
        children += [self._drawer.varied(self._parent(None), everything) for _ in range(_FRESH // 6)]
        return children + [self._drawer.risk() for _ in range(_FRESH // 6)]

    def _keys(self, step: Step, row: int, instead: Mapping[int, KeyCell] = {}) -> tuple[tuple[Step, KeyCell], ...]:
        """What each key of a look-up that is not fixed must match, to find the row."""
        site = self._plan.sites[step]
        assert isinstance(site, Lookup)
        cells = (instead.get(at, cell) for at, cell in enumerate(site.column.table.rows[row]))
        return tuple((key, cell) for key, cell in zip(site.keys, cells, strict=True) if not isinstance(key, Fixed))

    def _parent(self, step: Step | None) -> Risk:
        return self._pick.choice(self._parents.get(step) or self._parents[None])

    def _near(self, step: Step) -> Risk:
        """A risk that reached the mark, or any risk if none has, with a few changes."""
        risk, ids = self._parent(step), self._drawer.inputs_of[step]
        for _ in range(self._pick.choice([1, 1, 2, 3, 6])):
            is_free = not ids or step not in self._parents or self._pick.random() < 0.3
            risk = self._drawer.varied(risk, self._drawer.inputs if is_free else ids)
        return risk

    def _at_row(self, step: Step, keys: Sequence[tuple[Step, KeyCell]]) -> Risk:
        """A key that is an input is set. One that is worked out takes its inputs from a risk that had such a value."""
        risk = (
            self._drawer.varied(self._parent(step), self._drawer.inputs)
            if self._pick.random() < 0.7
            else self._near(step)
        )
        for key, cell in sorted(keys, key=lambda pair: source(pair[0]) is not None):
            if input := source(key):
                risk = self._drawer.aimed(risk, input, cell)
            elif not cell.wild:
                donors = self._donors[key]
                values = [
                    value for value in (donors if cell.ranges else cell.values) if value in donors and value in cell
                ]
                ids = self._drawer.inputs_of[key]
                risk = (
                    self._drawer.crossed(risk, donors[self._pick.choice(values)], ids)
                    if values
                    else self._drawer.varied(risk, ids)
                )
        return risk

    def _at_edge(self, edge: Edge, step: Step, key: Step | None) -> Risk:
        if key and (input := source(key)) and input.id in self._drawer.inputs:
            return self._drawer.given(self._near(step), input, edge.value)
        if edge not in self._nearest:
            return self._near(step)
        distance, risk, ids = self._nearest[edge]
        for _ in range(self._pick.choice([1, 1, 1, 2])):
            risk = self._drawer.varied(risk, ids, distance)
        return risk


def _refuses(number: Printed | Figure) -> bool:
    return isinstance(number, Printed) and isinstance(number.column.cells[number.row], Refer | None)
