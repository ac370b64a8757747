"""Checks `x[key = value]`.

A date picks an edition. `[effective = d]` rates the risk on that date, and `[rates = d]` takes only the rules from
it. A date that is worked out becomes a chain of `if`s, with a branch for each edition.
"""

from collections.abc import Callable
from datetime import date
from functools import partial

from attrs import evolve

from asfiled.check.expressions import check, converted, expect, its_keys, joined
from asfiled.check.scope import FAULTY, Scope, Space, Typed
from asfiled.model import tree
from asfiled.model.keys import Keys
from asfiled.model.program import Apply, Constant, Expr, If, Key, Pin, Refer
from asfiled.model.types import ANYTHING, DATE, YES_NO, Choice, Items

Pins = tuple[tuple[str, Expr], ...]


# The date whose rules are being read. It is a key only where there are editions for renewals, to which
# `[renewal = …]` alone must move on that same date.
_RATES_DATE = Key("rates date", "effective")


def at(node: tree.At, scope: Scope) -> Typed:
    written = {name.text: value for name, value in node.pins}
    rates = written.get("rates") if _picks_rates(node, scope) else None
    day = rates or written.get("effective")
    has_renewals = scope.space.place.edition.layers.has_renewal_dates
    renewal = next((name for name in written if has_renewals and _picks_business(name, scope)), None)
    if not day and not renewal:
        return _pinned(node, _target(node, scope), scope)
    if isinstance(day, tree.Literal) and isinstance(day.value, date) and not rates and not renewal:
        pinned = _pinned(node, _target(node, _moved(scope, scope.space.on(day.value))), scope)
        if not has_renewals or pinned is FAULTY:
            return pinned
        return Typed(Pin(pinned.expr, ((_RATES_DATE.name, Constant(day.value)),)), pinned.type)

    word = tree.Name(node.span, "rates" if rates else "effective")
    when = scope.hide(expect(day, DATE, scope, f"`{word.text}`"), word).expr if day else _RATES_DATE
    branches = _Editions(node, when, scope)
    implied: dict[str, Expr] = {_RATES_DATE.name: when} if has_renewals and day else {}
    build: Build
    if renewal:
        implied["renewal"] = expect(written[renewal], YES_NO, scope, "`renewal`").expr
        build = partial(_either, implied["renewal"], branches.series(True), branches.series(False))
    else:
        build = branches.series(None)
    targets = list(branches.targets.values())
    if FAULTY in targets:
        return FAULTY
    type = joined(node, [target.type for target in targets], scope, "this is {} in one edition and {} in another")
    everything = Apply("and", tuple(target.expr for target in targets))
    stated = _pins(node, everything, scope, {"rates"} if rates else set(), {renewal} if renewal else set())
    pins = tuple((implied | dict(stated)).items())

    def branch(target: Typed) -> Expr:
        value = converted(target, type) if isinstance(type, Choice) and isinstance(target.type, Choice) else target.expr
        return Pin(value, pins) if pins else value

    return Typed(build(branch), type)


def _picks_business(name: str, scope: Scope) -> bool:
    """Whether the key is the `renewal` of the loaded manual, or of items whose own filings tell renewals apart."""
    lists, _, last = name.rpartition(".")
    items = getattr(scope.find(lists), "items", None) if lists and last == "renewal" else scope.space
    if last != "renewal" or not items or name in scope.keys:
        return False
    return not items.place.level.policy or items.place.level.layers.has_renewal_dates


def _picks_rates(node: tree.At, scope: Scope) -> bool:
    """`rates` is a key like any other in a manual that has a name so spelt."""
    if not any(name.text == "rates" for name, _ in node.pins):
        return False
    return scope.find("rates") is None and not scope.space.place.declaration("rates")


def _moved(scope: Scope, space: Space) -> Scope:
    return evolve(scope, space=space, moved=True)


def _target(node: tree.At, scope: Scope) -> Typed:
    draft = scope.checker.drafts[-1]
    shifted, draft.shifted = draft.shifted, True
    target = check(node.target, scope)
    draft.shifted = shifted
    return target


def _pinned(node: tree.At, target: Typed, scope: Scope) -> Typed:
    pins = _pins(node, target.expr, scope, set(), set())
    return FAULTY if target is FAULTY else Typed(Pin(target.expr, pins), target.type)


def _pins(node: tree.At, body: Expr, scope: Scope, skipped: set[str], editions: set[str]) -> Pins:
    """`skipped` are no keys at all. `editions` pick an edition, so the body need not vary by them."""
    pins = []
    for name, value in node.pins:
        if name.text in skipped:
            continue
        key = scope.key(name.text)
        # An exhibit's keys have no one type: each table reads the value as its own cells.
        wanted = ANYTHING if scope.exhibit or name.text in scope.keys else scope.checker.key_types.get(key, ANYTHING)
        if isinstance(wanted, Items):
            pins.append((key, scope.error(f"`{name.text}` is a list; pick its items with `where`", name.span).expr))
            continue
        pins.append((key, expect(value, wanted, scope, f"`{name.text}`").expr))
        if not scope.calls and name.text not in ("effective", *editions):
            scope.check_keys(body, partial(_varies, body, name, key, scope))
    scope.check_capture(body, [key for key, _ in pins])
    return tuple(pins)


def _varies(body: Expr, name: tree.Name, key: str, scope: Scope, keys: Keys) -> None:
    if key not in keys.of(body):
        report = scope.warn if key in scope.checker.rekeyed else scope.error
        report(f"this does not vary by `{name.text}`{its_keys(name.text, keys, body)}", name.span)


# Builds a formula, given the formula for each edition's value.
Build = Callable[[Callable[[Typed], Expr]], Expr]


def _either(condition: Expr, then: Build, otherwise: Build, branch: Callable[[Typed], Expr]) -> Expr:
    return If(condition, then(branch), otherwise(branch))


class _Editions:
    """A formula in each edition that the date `when` may fall in."""

    def __init__(self, node: tree.At, when: Expr, scope: Scope) -> None:
        self._node, self._when, self._scope = node, when, scope
        self.targets: dict[tuple[date, bool | None], Typed] = {}

    def series(self, renewal: bool | None) -> Build:
        """For renewals, for new business, or with `None` for the kind that is being rated."""
        chain = [place.layers for place in self._scope.space.place.on(date.min, renewal).chain()]
        starts = sorted({start for layers in chain for start in layers.dates})
        if isinstance(self._when, Constant) and isinstance(self._when.value, date):
            starts = [max(start for start in starts if start <= self._when.value)]
        closed = {start: next(filter(None, (layers.closed(start) for layers in chain)), "") for start in starts}
        for start in starts:
            if not closed[start] or len(starts) == 1:
                space = self._scope.space.on(start, renewal)
                self.targets[start, renewal] = _target(self._node, _moved(self._scope, space))

        def build(branch: Callable[[Typed], Expr], starts: list[date] = starts) -> Expr:
            if len(starts) > 1:
                middle = len(starts) // 2
                earlier = Apply("<", (self._when, Constant(starts[middle])))
                return If(earlier, build(branch, starts[:middle]), build(branch, starts[middle:]))
            if why := closed[starts[0]]:
                return Refer(why, chain[-1].first[0], dated=True)
            return branch(self.targets[starts[0], renewal])

        return build
