"""What a name means where it is written, and the state of checking one edition."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, Protocol

from attrs import define, evolve, field, frozen

from asfiled.check import units
from asfiled.check.resolve.places import Binding, Place, Rule
from asfiled.check.resolve.supplies import Supplies
from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, Span, suggestion
from asfiled.model.keys import Keys
from asfiled.model.program import (
    Constant,
    Definition,
    Expr,
    Formula,
    Key,
    Ref,
    Refer,
    children,
    parts,
    reached,
    target,
    walk,
)
from asfiled.model.tree import Origin
from asfiled.model.types import ANYTHING, YES_NO, Type

_SHALLOW = 100  # levels of nesting that evaluation can follow on any stack


@frozen
class Typed:
    """`items` holds the names of a list's items."""

    expr: Expr
    type: Type
    items: "Space | None" = field(default=None, eq=False)


# Stands for whatever was reported as wrong. As a key it spreads to all that mention it, which silences them.
FAULTY = Typed(Key("#faulty"), ANYTHING)


@frozen
class Function:
    written: tree.Function
    scope: "Scope"
    absent: Refer | None = None  # if it is not on file in this edition


class Space(Protocol):
    """The checked meanings of the names of a manual at some place, or of one of its exhibits."""

    @property
    def place(self) -> Place: ...

    def meaning(self, binding: Binding | None) -> "Meaning | None":
        """What a resolved name stands for, which is checked if it has not been."""

    def find(self, name: str) -> "Meaning | None":
        """What the name means to a formula written here."""

    def member(self, name: str) -> "Meaning | None":
        """What the name means after this space's name and a dot."""

    def member_of(self, other: "Space", name: str) -> "Meaning | None":
        """What a formula written here finds after the other's name and a dot."""

    def key(self, name: str) -> str:
        """The name that a key goes by in the checked tree."""

    def key_type(self, name: str) -> Type | None:
        """The type of a key that only tables mention."""

    def function(self, name: str) -> "Function | None":
        """Like `find`, but it does not start to check a formula that shares a built-in's name."""

    def replaced(self, name: str, at: int) -> "Meaning":
        """What the override at that position in the name's stack replaces."""

    def names(self) -> Iterable[str]: ...

    def on(self, day: date, renewal: bool | None = None) -> "Space": ...


Meaning = Typed | Function | Space


class TooMuch(Exception):
    """A limit was passed, so checking stops."""

    def __init__(self, message: str, span: Span) -> None:
        self.diagnostic = Diagnostic(message, (span,))


@define
class Draft:
    """A definition that is being checked. `shifted` is set while a `[key = …]` is, and allows a recurrence."""

    id: str
    name: tree.Name
    guess: Type | None = None
    shifted: bool = False
    guessed: bool = False
    hidden: int = 0
    meaning: dict[Span, Expr] = field(factory=dict)


class Checker:
    """The state of checking one edition.

    `compound` checks a call or a change of keys. Their parts are formulas in turn, so it is handed in.
    """

    def __init__(self, tables: dict[Any, Any], compound: Callable[[tree.Call | tree.At, "Scope"], Typed]) -> None:
        self.tables = tables  # read once for all editions
        self.compound = compound
        self.supplies = Supplies()
        self.spaces: dict[object, Any] = {}  # one for each place, and one for each place's exhibits
        self.meanings: dict[object, Meaning] = {}  # of the rules that are done
        self.fields: dict[str, tuple[str, Expr | None]] = {}  # each input's id and default, by its path in a risk
        self.given: dict[str, Expr] = {}  # whether an optional input has a value
        self.spellings: dict[str, str] = {}
        self.groups: dict[str, set[str | None]] = {}  # what each aggregate with a `by` is grouped by
        self.rekeyed: set[str] = set()  # keys of a policy's tables that items give values to
        self.recurs = False
        self.definitions: dict[str, Definition] = {}
        self.types: dict[str, Type] = {}
        self.key_types: dict[str, Type] = {}
        self.declared: list[str] = []
        self.drafts: list[Draft] = []
        self.deferred: deque[Callable[[], object]] = deque()
        self.key_checks: list[Callable[[Keys], object]] = []
        self.diagnostics: list[Diagnostic] = []
        self.depth = self.calls = 0
        self._depths: dict[str | None, int] = {}

    def error(self, message: str, *spans: Span) -> Typed:
        self.diagnostics.append(Diagnostic(message, spans))
        return FAULTY

    @contextmanager
    def drafting(self, id: str, name: tree.Name, guess: Type | None = None) -> Iterator[Draft]:
        self.drafts.append(Draft(id, name, guess))
        yield self.drafts[-1]
        self.drafts.pop()

    def define(self, id: str, name: tree.Name, make: Callable[[], Definition], guess: Type | None = None) -> Typed:
        """Checks a definition when it is first mentioned. With a `guess` at its type it may be a recurrence."""
        if id in self.types:
            return Typed(Ref(id), self.types[id])
        loop = next((self.drafts[i:] for i, draft in enumerate(self.drafts) if draft.id == id), None)
        if loop and guess and any(draft.shifted for draft in loop):
            loop[0].guessed = self.recurs = True
            return Typed(Ref(id), guess)
        if loop:
            chain = " → ".join(draft.name.text for draft in (*loop, loop[0]))
            return self.error(f"`{name.text}` depends on itself: {chain}", *(d.name.span for d in loop[:4]))
        with self.drafting(id, name, guess) as draft:
            definition = make()
        if guess and draft.guessed and not units.join(guess, definition.type):
            self.error(f"`{name.text}` mentions itself, so declare its type: `: {definition.type}`", name.span)
        return self.add(definition)

    def add(self, definition: Definition) -> Typed:
        self.definitions[definition.id], self.types[definition.id] = definition, definition.type
        self._depths[definition.id] = depth = 1 + max(map(self._depth, parts(definition)), default=0)
        if depth > limits.DEPTH:
            raise too_deep(definition.span)
        return Typed(Ref(definition.id), definition.type)

    def definition(self, meaning: Meaning | None) -> Definition | None:
        """The definition that a name leads to, once it is checked."""
        return self.definitions.get(target(meaning.expr) or "") if isinstance(meaning, Typed) else None

    def _depth(self, expr: Expr) -> int:
        deepest, pending = 0, [(expr, 0)]
        while pending:
            expr, level = pending.pop()
            named = isinstance(expr, Ref | Key)
            deepest = max(deepest, level + (self._depths.get(target(expr), 0) if named else 1))
            pending += [(child, level + 1) for child in children(expr)]
        return deepest

    @property
    def is_deep(self) -> bool:
        return self.recurs or max(self._depths.values(), default=0) > _SHALLOW

    def keys_of(self, *exprs: Expr, instead: Mapping[str, Definition] | None = None) -> Keys:
        """The keys of just these formulas, for a decision that cannot wait until all are checked."""
        found = {definition.id for definition in reached(self.definitions, exprs)}
        return Keys({id: rule for id, rule in self.definitions.items() if id in found} | dict(instead or {}))

    def fresh(self) -> str:
        """An id within the definition being checked. It is the same in every edition that has that definition."""
        draft = self.drafts[-1]
        draft.hidden += 1
        return f"{draft.id}#{draft.hidden}"

    def finish(self) -> Keys:
        while self.deferred:
            self.deferred.popleft()()
        keys = Keys(self.definitions)
        for check in self.key_checks:
            check(keys)
        return keys


def too_deep(span: Span) -> TooMuch:
    return TooMuch(f"formulas may nest {limits.DEPTH:,} deep through the names that they mention", span)


@frozen
class Scope:
    """`names` and `keys` are local: parameters, steps, a claim's variables. `filters` is the `where` of the
    enclosing function calls, and `calls` their places. `within` is a function that is checked with no caller,
    and `arguments` are the current call's. `moved` is set inside `[effective = …]`.
    """

    checker: Checker
    space: Space
    origin: Origin
    names: Mapping[str, Callable[[], Meaning]] = field(factory=dict)
    keys: Mapping[str, str] = field(factory=dict)
    filters: tuple[tuple[frozenset[str], Expr], ...] = ()
    calls: tuple[tuple[tree.Function, Span], ...] = ()
    within: tree.Function | None = None
    arguments: tuple[tuple[Typed, str, Span], ...] = ()
    overriding: tuple[str, int] | None = None
    moved: bool = False
    claim: bool = False
    exhibit: bool = False

    @property
    def generic(self) -> bool:
        return self.within is not None

    def error(self, message: str, span: Span) -> Typed:
        return self.checker.error(message, *(call for _, call in self.calls[:1]), span)

    def with_names(self, names: Mapping[str, Callable[[], Meaning]]) -> "Scope":
        return evolve(self, names={**self.names, **names})

    def with_key(self, name: str, key: str, value: Typed) -> "Scope":
        return evolve(self.with_names({name: lambda: value}), keys={**self.keys, name: key})

    def key(self, name: str) -> str:
        return self.keys.get(name) or self.space.key(name)

    def find(self, dotted: str) -> Meaning | None:
        first, *rest = dotted.split(".")
        if self.overriding and first == self.overriding[0] and first not in self.names:
            found: Meaning | None = self.space.replaced(*self.overriding)
        else:
            found = self.names[first]() if first in self.names else self.space.find(first)
        if found is None and dotted in ("yes", "no"):
            return Typed(Constant(dotted == "yes"), YES_NO)
        for name in rest:
            if found is FAULTY:
                break
            space = self._inside(found)
            found = self.space.member_of(space, name) if space else None
        return found

    def function(self, name: str) -> Meaning | None:
        function = self.space.function(name)
        return self.find(name) if function and self.overriding and self.overriding[0] == name else function

    def type_of(self, binding: Binding | None) -> Type | None:
        """An input's is as declared, so one that is only replaced is not checked."""
        if isinstance(binding, Rule) and isinstance(binding.statement, tree.Input):
            return binding.statement.type
        found = self.space.meaning(binding)
        return found.type if isinstance(found, Typed) and found is not FAULTY else None

    def warn(self, message: str, *spans: Span) -> None:
        self.checker.diagnostics.append(Diagnostic(message, spans, "warning"))

    def _inside(self, meaning: Meaning | None) -> Space | None:
        if isinstance(meaning, Typed):
            return meaning.items
        return None if isinstance(meaning, Function) else meaning

    def unknown(self, name: tree.Name, kind: str = "name", others: Iterable[str] = ()) -> Typed:
        outer, _, last = name.text.rpartition(".")
        space = self._inside(self.find(outer)) if outer else None
        if outer and not space:
            first = name.text.partition(".")[0]
            near = suggestion(first, self.space.names())
            return self.error(f"`{outer}` is not an exhibit, a list or a used manual here{near}", name.span)
        known = space.names() if space else [*self.names, *self.space.names(), *others]
        hint = "; write `if … then … else …`" if last.lower() == "if" else suggestion(last, known)
        return self.error(f"unknown {kind} `{name.text}`{hint}", name.span)

    def hide(self, value: Typed, name: tree.Name, assume: str = "") -> Typed:
        """Gives a value a hidden name, so that it is computed once however often it is used."""
        if isinstance(value.expr, Constant | Ref | Key) and not assume:
            return value
        named = self.named(self.checker.fresh(), name, value.type, assume, hidden=True)
        return self.checker.add(Formula(value.expr, **named))

    def named(self, id: str, name: tree.Name, type: Type, assume: str = "", hidden: bool = False) -> dict[str, Any]:
        """The fields that every definition has."""
        place = self.space.place
        return {
            "id": id,
            "name": name.text,
            "type": type,
            "span": name.span,
            "origin": self.origin,
            "assume": assume,
            "hidden": hidden,
            "spelling": "" if hidden else self.checker.spellings.get(id, ""),
            "rates": place.day if place.is_dated else None,
        }

    def check_capture(self, expr: Expr, keys: Iterable[str]) -> None:
        """A function must not move an argument along a key of the manual's that it has no `by` for."""
        moved = {key for key in keys if key not in self.keys.values() and key != "effective"}

        def check(found: Keys) -> None:
            inside = {target(part) for part in walk(expr)}
            inside |= {rule.id for rule in reached(self.checker.definitions, [expr]) if rule.hidden}
            for value, what, span in self.arguments:
                for key in sorted(moved & found.of(value.expr)) if target(value.expr) in inside - {None} else ():
                    self.checker.error(f"{what} cannot vary by `{key}`, but this does", span)

        if moved and self.arguments:
            self.check_keys(expr, check)

    def check_keys(self, expr: Expr, check: Callable[[Keys], object]) -> None:
        """Runs once every definition's keys are known, unless a fault in `expr` is already reported."""
        if not self.generic:
            self.checker.key_checks.append(lambda keys: "#faulty" in keys.of(expr) or check(keys))
