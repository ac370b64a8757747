"""Rates one risk on the edition in force, and when it cannot, finds every reason."""

import os
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from asfiled.check.editions import check_exhibits, check_manual
from asfiled.check.layers import Layers
from asfiled.lower.lowering import lower
from asfiled.lower.plan import Plan
from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, RiskError, suggestion
from asfiled.model.program import Constant, Definition, Expr, Formula, Input, Ref
from asfiled.model.types import Items, show
from asfiled.model.values import Unreadable, read_date
from asfiled.rating.diagnosis import diagnosed
from asfiled.rating.evaluator import INVALID, Evaluator
from asfiled.rating.faults import RISK, Bound, Fault, Memo, item_path, joined
from asfiled.rating.quote import Quote
from asfiled.rating.risks import Level, Risk, fields_of
from asfiled.rating.shortcut import Shortcut
from asfiled.syntax.library import Library, Source

_NO_KEYS: Bound = {}


class EditionRater:
    def __init__(self, title: str, edition: Edition) -> None:
        self.title, self.edition, self.evaluator = title, edition, Evaluator(edition)
        self.level = Level(edition)
        self.outputs = [Ref(edition.names[name]) for name in edition.outputs]
        self._places = {name: place for place, name in enumerate(edition.outputs)}
        self._defaults = {i.id: i.default.value for i in self.level.inputs.values() if isinstance(i.default, Constant)}

    @cached_property
    def plan(self) -> Plan:
        return lower(self.edition)

    @cached_property
    def _shortcut(self) -> Shortcut:
        return Shortcut(
            self.evaluator, self.outputs, [input.where for input in self.level.inputs.values() if input.where]
        )

    def rate(self, fields: Mapping[Any, Any], day: date, today: bool, problems: list[Problem]) -> Quote:
        conditions: list[tuple[Input, Bound, Risk]] = []
        risk = self.level.structure(fields, _NO_KEYS, problems, conditions)
        risk["effective"] = day
        if not problems and not self.edition.closed:
            shortcut = self._shortcut
            memo = shortcut.memo(self._defaults)
            memo |= risk
            memo[RISK] = risk
            try:
                for input, keys, _ in conditions:
                    where: Any = input.where
                    if not (self.evaluator.value(where, memo, keys) if keys else shortcut.conditions[where.id](memo)):
                        break
                else:
                    return Quote(self._places, shortcut.outputs(memo), self, risk, today)
            except Fault as fault:
                if fault.cause == "limit" and fault.definition:
                    raise RiskError([fault.problem()]) from None
            except (numbers.Undefined, RecursionError):
                pass
        checked = self._checked(risk, conditions, problems, self.outputs)
        values = [self.evaluator.value(output, checked) for output in self.outputs]
        return Quote(self._places, values, self, risk, today)

    def values(self, given: object, day: date, exprs: Sequence[Expr]) -> list[Any]:
        """Any formulas' values for a risk, which needs only the inputs that they reach."""
        problems: list[Problem] = []
        conditions: list[tuple[Input, Bound, Risk]] = []
        risk = self.level.structure(fields_of(given), _NO_KEYS, problems, conditions)
        risk["effective"] = day
        memo = self._checked(risk, conditions, problems, exprs)
        return [self.evaluator.value(expr, memo) for expr in exprs]

    def _checked(
        self,
        risk: Risk,
        conditions: list[tuple[Input, Bound, Risk]],
        problems: list[Problem],
        exprs: Iterable[Expr],
    ) -> Memo:
        broken = [(input, part) for input, keys, part in conditions if self._breaks(input, keys, part, risk, problems)]
        for input, part in broken:
            part[input.id] = INVALID
        memo: Memo = {RISK: risk}
        if self.edition.closed:
            message = f"nothing is on file for {risk['effective']} in {self.title}: {self.edition.closed}"
            problems.append(Problem("not on file", message, "effective"))
        else:
            problems += diagnosed(self.evaluator, exprs, memo)
        if problems:
            raise RiskError(dict.fromkeys(problems))
        return memo

    def _breaks(self, input: Input, keys: Bound, part: Risk, risk: Risk, problems: list[Problem]) -> bool:
        assert input.where
        memo: Memo = {RISK: risk}
        try:
            value = self.evaluator.value(Ref(input.id), memo, keys)
        except Fault:
            return False  # already reported, or inherited from a level that has no value to give
        try:
            if self.evaluator.value(input.where, memo, keys):
                return False
        except Fault as fault:
            problems += [fault.problem()] if fault.message else []
            return False
        where, path = self.edition.definitions[input.where.id], joined(item_path(keys), input.name)
        assert isinstance(where, Formula) and where.written
        found = f"a list of {len(value)}" if isinstance(input.type, Items) else show(value, input.type)
        message = f"`{path}`: {found} is out of range; it must satisfy `{' '.join(where.written.span.text.split())}`"
        problems.append(Problem("invalid", message, path, where.written.span, input.origin.cite))
        return True


class Rater:
    """A checked manual: an `EditionRater` for each edition, in order. It pickles as its statements."""

    def __init__(self, library: Library, source: Source) -> None:
        self._library, self.layers = library, Layers(library, source, {})
        editions, self.warnings = check_manual(self.layers)
        self.name, self.title = source.name, self.layers.title
        self.editions = [EditionRater(self.title, edition) for edition in editions]
        self._starts = [edition.start for edition in editions]

    def __reduce__(self) -> tuple[Any, ...]:
        return Rater, (self._library, self.layers.source)

    @classmethod
    def open(cls, manual: str | os.PathLike[str], checks: bool = True) -> "Rater":
        """Without `checks` it leaves examples and proofs unread, which is quicker for one quote."""
        library = Library(checks)
        return cls(library, library.open(manual))

    @cached_property
    def exhibits(self) -> Edition:
        """Parsed and checked when first wanted, which rating never does."""
        return check_exhibits(self.layers)

    def listed(self) -> list["Rater"]:
        """The manuals of its lists, and of theirs."""
        sources = dict.fromkeys(layers.source for layers in self.layers.lists.values())
        raters = [Rater(self._library, source) for source in sources]
        return list({each.layers.source: each for rater in raters for each in (rater, *rater.listed())}.values())

    @property
    def latest(self) -> EditionRater:
        return self.on(self.layers.latest)

    def day(self, raw: object) -> date:
        """A date that a user gives. None means that of the latest edition."""
        try:
            return self.layers.latest if raw is None else read_date(raw)
        except Unreadable as error:
            raise Error(str(error)) from None

    def find(self, name: str, day: object = None) -> tuple[Edition, Definition]:
        """A name of the manual or of an exhibit, a function, or anything that a worksheet names."""
        edition = self.on(self.day(day)).edition
        shown = {d.name: d for d in edition.definitions.values() if not d.hidden}
        if name not in edition.definitions and "." in name:
            edition, shown = self.exhibits, {}
        found = edition.functions.get(name) or edition.definitions.get(edition.names.get(name, name)) or shown.get(name)
        if not found:
            raise Error(f"{self.name} has no `{name}`{suggestion(name, [*edition.names, *edition.functions, *shown])}")
        return edition, found

    def on(self, day: date) -> EditionRater:
        return self.editions[bisect_right(self._starts, day) - 1]

    def rate(self, risk: object) -> Quote:
        fields = risk if type(risk) is dict else fields_of(risk)
        raw = fields.get("effective")
        if raw is None or (isinstance(raw, str) and not raw.strip()):
            return self.on(today := date.today()).rate(fields, today, True, [])
        try:
            day = read_date(raw)
        except Unreadable as error:
            rater = self.latest  # which still finds the risk's other faults
            return rater.rate(
                fields, rater.edition.start, False, [Problem("invalid", f"`effective`: {error}", "effective")]
            )
        return self.editions[bisect_right(self._starts, day) - 1].rate(fields, day, False, [])
