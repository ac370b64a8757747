"""Puts a fault into words."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import assert_never

from attrs import evolve

from asfiled.audit.faults import (
    Fault,
    Miscounted,
    Passing,
    Period,
    Undo,
    WrongCells,
    WrongEdition,
    WrongFigure,
    WrongInput,
    WrongRounding,
)
from asfiled.audit.printed import Printed, shared_keys
from asfiled.audit.results import Account
from asfiled.audit.sites import Rule
from asfiled.model import numbers
from asfiled.model.numbers import Mode
from asfiled.model.types import show
from asfiled.model.values import Value, plain
from asfiled.rating.rater import EditionRater


def _account(
    kind: str, text: str, rule: str, filed: str, found: str, keys: Mapping[str, str] = {}, at: Rule | None = None
) -> Account:
    """`at` is where the manual says otherwise."""
    cite, source = (at.cite, str(at.span)) if at else ("", "")
    return Account(kind=kind, text=text, rule=rule, keys=dict(keys), filed=filed, found=found, cite=cite, source=source)


def account_of(fault: Fault) -> Account:
    match fault:
        case WrongCells():
            return _cells(fault)
        case WrongFigure(figure, value):
            filed, found, rule = plain(figure.value), plain(value), figure.rule
            return _account(
                "figure", f"`{rule.path}` has {found} in the place of {filed}", rule.name, filed, found, at=rule
            )
        case Miscounted():
            return _miscounted(fault)
        case WrongRounding():
            return _rounding(fault)
        case WrongInput():
            return _input(fault)
        case WrongEdition():
            return _edition(fault)
        case Passing():
            always, (keys, whom) = account_of(fault.fault), _dates(fault.periods)
            return evolve(always, text=f"{always.text}, only for {whom}", keys={**always.keys, **keys})
        case Undo():
            raise AssertionError("it is never kept")
        case _:
            assert_never(fault)


def at_keys(keys: Mapping[str, str]) -> str:
    return " for " + "; ".join(f"{name} {text}" for name, text in keys.items()) if keys else ""


def _as_printed(cell: Printed, value: Value) -> str:
    if isinstance(value, Decimal) and cell.span.text.endswith("%"):
        return plain(numbers.EXACT.scaleb(value, 2)) + "%"
    return show(value, cell.column.type) if "$" in cell.span.text or "," in cell.span.text else plain(value)


def _cells(fault: WrongCells) -> Account:
    first, keys = fault.cells[0], shared_keys(fault.cells) if fault.extent != "table" else {}
    keys |= {fault.only[0]: plain(fault.only[1])} if fault.only else {}
    name = ", ".join(dict.fromkeys(cell.column.name for cell in fault.cells))
    filed = ", ".join(plain(cell.value) for cell in fault.cells if cell.value is not None)
    found = ", ".join(map(plain, fault.values))
    if fault.extent == "cell":
        assert first.value is not None
        says = f"is {_as_printed(first, fault.values[0])}, not {_as_printed(first, first.value)}"
    else:
        says = f"holds {fault.source}"
    return _account(fault.extent, f"`{name}`{at_keys(keys)} {says}", name, filed, found, keys, first.rule)


def _miscounted(fault: Miscounted) -> Account:
    kind = "applied twice" if fault.times else "left out"
    keys = {fault.only[0]: plain(fault.only[1])} if fault.only else {}
    where = f" {'in' if fault.times else 'of'} `{fault.within.path}`" if fault.within else ""
    text = f"`{fault.text}` is {kind}{where}{at_keys(keys)}"
    if fault.operator in ("min", "max"):
        limit, rule = "minimum" if fault.operator == "max" else "maximum", fault.within or fault.source
        text = f"the {limit} `{fault.text}` is not applied in `{rule.path}`"
    return _account(kind, text, fault.text, "applied once", kind, keys, fault.within or fault.source)


def _way(to: Decimal | str | None, mode: Mode) -> str:
    return "not rounded" if to is None else f"rounded {mode}" + ("" if isinstance(to, str) else f" to {plain(to)}")


def _rounding(fault: WrongRounding) -> Account:
    paths, names = (list(dict.fromkeys(getattr(rule, part) for rule in fault.rules)) for part in ("path", "name"))
    filed, found = " or ".join(sorted(_way(*way) for way in fault.filed)), _way(fault.to, fault.mode)
    subject, it_is = listed([f"`{path}`" for path in paths]), "it is" if len(paths) == 1 else "they are"
    text = f"{subject} {it_is.split()[1]} {found}, where in the manual {it_is} {filed}"
    return _account("rounding", text, ", ".join(names), filed, found, at=fault.rules[0])


def listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def _input(fault: WrongInput) -> Account:
    name, input, rule = fault.name, fault.input, Rule.of(fault.input)
    default = " ".join(input.written.default.span.text.split()) if input.written and input.written.default else ""
    if fault.value is None:
        text = f"`{name}` is ignored, so it takes its default{f' of {default}' if default else ''}"
        return _account("input ignored", text, name, "as given", default.strip('"'), at=rule)
    found, shown = plain(fault.value), show(fault.value, input.type)
    if fault.missing:
        text = f"where `{name}` is not given it is taken as {shown}, not {default}"
        return _account("input defaulted", text, name, default.strip('"'), found, at=rule)
    return _account(
        "input ignored", f"`{name}` is ignored, and always taken as {shown}", name, "as given", found, at=rule
    )


def _filing(rater: EditionRater) -> str:
    """The latest filing that an edition has, or else its first day."""
    edition = rater.edition
    origins = (rule.origin for rule in edition.definitions.values() if rule.origin.filing and not rule.rates)
    dated = {(origin.effective or date.min, origin.filing) for origin in origins}
    begun = [each for each in dated if each[0] <= edition.start]
    return max(begun)[1] if begun else f"the edition of {edition.start}"


def _dates(periods: Sequence[Period]) -> tuple[dict[str, str], str]:
    """As keys, and in words."""
    keys = {each.series or "effective": f"{each.first} to {each.last}" for each in periods}
    return keys, listed([f"{each.series or 'risks'} effective {each.first} to {each.last}" for each in periods])


def _edition(fault: WrongEdition) -> Account:
    used, kind = _filing(fault.uses[0][0]), "earlier edition" if fault.earlier else "later edition"
    keys, whom = _dates([period for _, period in fault.uses])
    text = f"{used} was used {'after it was replaced' if fault.earlier else 'before it took effect'}, for {whom}"
    return _account(kind, text, used, "the edition in force", used, keys)
