"""Manuals as plain data, and their text.

A formula is a number, a name, or a tuple of an operator and its operands, such as `("+", "a", 2)`.
"""

import random
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

ZONES = ("A", "B", "C")
LIST = "cars"
STEP = "each additional 4"


@dataclass(frozen=True)
class Input:
    name: str
    default: object = None


@dataclass(frozen=True)
class Formula:
    name: str
    body: object
    output: bool = False


@dataclass(frozen=True)
class Table:
    """By `zone` and `x`. `rows` maps a zone, or `otherwise`, and a point, a `Band` or `STEP` to a cell.

    A cell is a figure, `-`, `refer` or a formula.

    One that is `partial` is a `rows` statement. `reading` is what the heading says of `x`.
    """

    name: str
    rows: dict
    reading: str = ""
    partial: bool = False


@dataclass(frozen=True)
class Band:
    """A missing edge is unbounded. Of the two edges, `closed` says which belongs to the band."""

    low: int | None
    high: int | None
    closed: str = "high"


@dataclass
class Layer:
    """With no `id`, the files outside any filing."""

    id: str | None = None
    effective: date | None = None
    renewal: date | None = None
    statements: list = field(default_factory=list)


@dataclass
class Manual:
    """`uses` are pairs of a manual and its alias, if it has one. A filing that is `adopted` on no date is skipped."""

    name: str
    layers: list
    base: "Manual | None" = None
    uses: list = field(default_factory=list)
    adopted: dict = field(default_factory=dict)
    items: "Manual | None" = None

    def chain(self):
        """Its bases, lowest first, and itself."""
        return [*(self.base.chain() if self.base else []), self]

    def statements(self):
        return [statement for manual in self.chain() for layer in manual.layers for statement in layer.statements]

    def revised(self):
        """Its own filings that say anything."""
        return [layer for layer in self.layers[1:] if layer.statements]

    def used(self):
        return [use for manual in self.chain() for use in manual.uses]

    def family(self):
        """Itself, and every manual that it reaches."""
        others = [self.base, self.items, *(manual for manual, _ in self.uses)]
        return [self, *(each for other in others if other for each in other.family())]


def formula_text(formula):
    if not isinstance(formula, tuple):
        return str(formula)
    operator, *operands = formula
    forms = {
        "zone": '"{}"',
        "if": "(if {} then {} else {})",
        "round": "round({}, 1)",
        "at": "{}[effective = {}]",
        "rates": "{}[rates = {}]",
        "in zone": '{}[zone = "{}"]',
        "months ago": "(effective - {} months)",
        "age": "(year(effective) - 2020)",
        "tiered": "tiered({} over x)",
        "count": f"count({LIST})",
        "sum": f"sum({{}} over {LIST})",
        "top": f"sum({{}} over {LIST} where rank({{}}) <= {{}})",
        "paired": f"sum({{}} over {LIST} where rank({{}}) == rank({{}}))",
        "by group": f"sum(min(sum({{}} by {LIST}.zone), {{}}) over {LIST}.zone)",
        "min": "min({}, {})",
        "max": "max({}, {})",
        "given": "given({})",
    }
    return forms.get(operator, f"({{}} {operator} {{}})").format(*map(formula_text, operands))


def _band_text(band):
    if not isinstance(band, Band):
        return str(band)
    if band.closed == "high":
        return " ".join(
            [f"over {band.low}"] * (band.low is not None) + [f"up to {band.high}"] * (band.high is not None)
        )
    if band.high is None:
        return f"{band.low} or more"
    return f"under {band.high}" if band.low is None else f"{band.low} to under {band.high}"


def _statement_text(statement, shuffled):
    if isinstance(statement, Input):
        kind = "one of " + ", ".join(f'"{zone}"' for zone in ZONES) if statement.name == "zone" else "factor"
        default = "" if statement.default is None else f" default {formula_text(statement.default)}"
        return f"input {statement.name}: {kind}{default}"
    if isinstance(statement, Formula):
        return f"{'output ' * statement.output}{statement.name} = {formula_text(statement.body)}"
    keys = shuffled(["zone", "x"])
    heading = ", ".join(f"x {statement.reading}".strip() if key == "x" else key for key in keys)
    lines = [
        f"{'rows' if statement.partial else 'table'} by {heading}",
        f"  | {' | '.join(keys)} | {statement.name}: factor |",
    ]
    for (zone, x), cell in shuffled(statement.rows.items()):
        cells = {"zone": zone, "x": _band_text(x)}
        figure = 'refer "not written"' if cell == "refer" else formula_text(cell)
        lines.append(f"  | {' | '.join(cells[key] for key in keys)} | {figure} |")
    return "\n".join(lines)


def files(top, seed=None):
    """The text of each file of a manual and those that it reaches, by its path.

    A `seed` shuffles the statements, rows and keys, and deals the statements among several files.
    """
    pick = random.Random(seed)

    def shuffled(things):
        return list(things) if seed is None else pick.sample(list(things), len(things))

    found = {}
    for manual in top.family():
        inherited = {statement.name for statement in manual.base.statements()} if manual.base else set()
        for layer in manual.layers:
            lines = [
                "override " * (statement.name in inherited) + _statement_text(statement, shuffled)
                for statement in layer.statements
            ]
            if layer.id:
                renewal = f" renewal {layer.renewal}" if layer.renewal else ""
                lines.append(f'filing "{layer.id}" effective {layer.effective}{renewal}')
            else:
                lines += _directives(manual)
            folder = f"{manual.name}/{layer.id}" if layer.id else manual.name
            for line in shuffled(lines):
                path = f"{folder}/{'a' if seed is None else pick.choice('ab')}.rules"
                found[path] = found.get(path, "") + line + "\n"
    return found


def _has_renewals(manual):
    return any(layer.renewal for each in manual.family() for layer in each.layers)


def _directives(manual):
    if _has_renewals(manual) and not (manual.base and _has_renewals(manual.base)):
        yield "input renewal: yes/no"
    if manual.base:
        yield f'extends "../{manual.base.name}"'
    for used, alias in manual.uses:
        yield f'use "../{used.name}"' + (f" as {alias}" if alias else "")
    for id, day in manual.adopted.items():
        yield f'adopt "{id}" effective {day}' if day else f'skip "{id}"'
    if manual.items:
        yield f'input {LIST}: list of "../{manual.items.name}" default []'


def figure(number):
    return Decimal(str(number))
