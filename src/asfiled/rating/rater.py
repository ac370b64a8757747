"""Rates one risk on the edition in force, and when it cannot, finds every reason."""

import os
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

from asfiled.check.editions import check_exhibits, check_manual
from asfiled.check.layers import Layers
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, RiskError, suggestion
from asfiled.model.program import Constant, Definition, Expr, Formula, Input, Ref
from asfiled.model.types import YES_NO, Items, show
from asfiled.model.values import Unreadable, read_date
from asfiled.rating.diagnosis import diagnosed
from asfiled.rating.evaluator import INVALID, Evaluator
from asfiled.rating.faults import RISK, Bound, Fault, Memo, item_path, joined
from asfiled.rating.quote import Outputs, Quote, tidied
from asfiled.rating.risks import Level, Risk, fields_of, is_blank, unreadable
from asfiled.rating.tracing import Tracer
from asfiled.syntax.library import Library, Source

if TYPE_CHECKING:
    from asfiled.lower.plan import Plan
    from asfiled.rating.compiler.quoting import Compiled

_NO_KEYS: Bound = {}
RENEWAL_MISSING = Problem("missing", f"`renewal` is missing: give {YES_NO}", "renewal")


class EditionRater:
    """The evaluator rates an edition's first risk, and any that has a fault. Compiled code rates the rest.

    So a process that wants one quote neither imports the compiler nor waits for it.
    """

    def __init__(self, title: str, edition: Edition) -> None:
        self.title, self.edition, self.evaluator = title, edition, Evaluator(edition)
        self.level = Level(edition)
        self.outputs = [edition.output(name) for name in edition.outputs]
        self._keys = [edition.keyed[name].types if name in edition.keyed else () for name in edition.outputs]
        self._places = {name: place for place, name in enumerate(edition.outputs)}
        self._evaluated = Outputs(self._places, Tracer(title, self.evaluator).worksheet)
        self._has_rated = False

    @cached_property
    def plan(self) -> "Plan":
        from asfiled.lower.lowering import lower

        return lower(self.edition)

    @cached_property
    def compiled(self) -> "Compiled | None":
        """`None` if the edition rates nothing, or its branches or loops nest deeper than Python's may."""
        from asfiled.rating.compiler.quoting import Compiled

        try:
            return None if self.edition.closed else Compiled(self.plan, self.level, self.evaluator, self._evaluated)
        except (RecursionError, SyntaxError):
            return None

    def rate(self, fields: Mapping[Any, Any], day: date, today: bool = False, found: Sequence[Problem] = ()) -> Quote:
        """`today` is whether the risk gave no date, and `found` are problems that it is already known to have."""
        if self._has_rated and not found and (compiled := self.compiled):
            quote = compiled.quote(fields, day, today)
            if quote is not None:
                return quote
        self._has_rated = True
        return self.evaluate(fields, day, today, found)

    def evaluate(
        self, fields: Mapping[Any, Any], day: date, today: bool = False, found: Sequence[Problem] = ()
    ) -> Quote:
        """Rates by the evaluator alone."""
        risk, memo = self._checked(fields, day, list(found), self.outputs)
        values = [
            tidied(self.evaluator.value(output, memo), keys)
            for output, keys in zip(self.outputs, self._keys, strict=True)
        ]
        return Quote(self._evaluated, values, risk, day, today)

    def values(self, given: object, day: date, exprs: Sequence[Expr]) -> list[Any]:
        """Any formulas' values for a risk, which needs only the inputs that they reach."""
        _, memo = self._checked(fields_of(given), day, [], exprs)
        return [self.evaluator.value(expr, memo) for expr in exprs]

    def _checked(
        self, fields: Mapping[Any, Any], day: date, problems: list[Problem], exprs: Iterable[Expr]
    ) -> tuple[Risk, Memo]:
        """The risk, and a memo that holds the formulas' values. Raises `RiskError` with every fault."""
        conditions: list[tuple[Input, Bound, Risk]] = []
        risk = self.level.structure(fields, _NO_KEYS, problems, conditions)
        risk["effective"] = day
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
        return risk, memo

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
    """A checked manual: an `EditionRater` for each edition, in order. It pickles as its statements.

    `editions` rate new business. `renewals` are the same, unless some filing gives renewals a date of their own.
    """

    def __init__(self, library: Library, source: Source) -> None:
        self._library, self.layers = library, Layers(library, source, {})
        editions, self.warnings = check_manual(self.layers)
        self.name, self.title = source.name, self.layers.title
        raters = [EditionRater(self.title, edition) for edition in editions]
        self.editions = [rater for rater in raters if not rater.edition.renewal]
        self.renewals = [rater for rater in raters if rater.edition.renewal] or self.editions
        self._starts = [rater.edition.start for rater in self.editions]
        self._renewal_starts = [rater.edition.start for rater in self.renewals]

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

    def find(self, name: str, day: object = None, renewal: bool = False) -> tuple[Edition, Definition]:
        """A name of the manual or of an exhibit, a function, or anything that a worksheet names."""
        edition = self.on(self.day(day), renewal).edition
        shown = {d.name: d for d in edition.definitions.values() if not d.hidden}
        if name not in edition.definitions and "." in name:
            edition, shown = self.exhibits, {}
        found = edition.functions.get(name) or edition.definitions.get(edition.names.get(name, name)) or shown.get(name)
        if not found:
            raise Error(f"{self.name} has no `{name}`{suggestion(name, [*edition.names, *edition.functions, *shown])}")
        return edition, found

    def on(self, day: date, renewal: bool = False) -> EditionRater:
        if renewal:
            return self.renewals[bisect_right(self._renewal_starts, day) - 1]
        return self.editions[bisect_right(self._starts, day) - 1]

    def is_renewal(self, fields: Mapping[Any, Any], day: date) -> bool | None:
        """Whether a risk takes the editions for renewals. `None` if that matters, and the risk does not say."""
        if self.renewals is self.editions:
            return False
        if is_blank(raw := fields.get("renewal")):
            input = self.on(day).edition.definitions.get("renewal")
            default = input.default if isinstance(input, Input) else None
            return bool(default.value) if isinstance(default, Constant) else None
        try:
            return YES_NO.read(raw)
        except Unreadable:
            return False  # refused as any other input is

    def rate(self, risk: object) -> Quote:
        fields = risk if type(risk) is dict else dict(fields_of(risk))
        raw = fields.get("effective")
        try:
            day, today = (date.today(), True) if raw is None else (read_date(raw), False)
        except Unreadable as error:
            if not is_blank(raw):
                rater = self.latest  # which still finds the risk's other faults
                return rater.rate(fields, rater.edition.start, False, [unreadable("effective", raw, error)])
            day, today = date.today(), True
        if self.renewals is self.editions:
            return self.editions[bisect_right(self._starts, day) - 1].rate(fields, day, today)
        if (renewal := self.is_renewal(fields, day)) is None:
            return self.on(day).rate(fields, day, today, [RENEWAL_MISSING])
        return self.on(day, renewal).rate(fields, day, today)
