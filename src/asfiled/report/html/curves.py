"""Samples whatever is a function of one number, with the exact evaluator."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from attrs import frozen

from asfiled.model import numbers, tree
from asfiled.model.edition import Edition
from asfiled.model.numbers import Number
from asfiled.model.program import Constant, Formula, parts, walk
from asfiled.model.types import MONEY, Quantity, Type, unit_of
from asfiled.model.values import Value, is_figure, read_number, shown
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Fault
from asfiled.report.html.charts import Axis
from asfiled.report.html.wording import words

_SAMPLES = 200
_BEYOND = 4  # a function is drawn to this many times the largest number in it


@frozen
class Curve:
    """`points` have no value where the rule has none. `fixed` gives the other parameters."""

    name: str
    variable: str
    fixed: str
    x: Axis
    y: Axis
    points: tuple[tuple[Number, Number | None], ...]

    @property
    def runs(self) -> list[list[tuple[float, float]]]:
        """The unbroken stretches, in shares of each axis."""
        stretches = (run for defined, run in groupby(self.points, lambda point: point[1] is not None) if defined)
        return [[(self.x.share(x), self.y.share(y)) for x, y in run if y is not None] for run in stretches]

    @property
    def readings(self) -> list[tuple[str, str]]:
        """The value at each tick, for a reader who cannot see the curve or wants a figure."""
        places = max(0, 2 - numbers.as_decimal(self.y.step).adjusted())
        rounded = numbers.rounder(numbers.step_of(2 if self.y.money and places == 1 else places))
        return [
            (shown(x, self.x.money), shown(rounded(y), self.y.money))
            for x, y in self.points
            if y is not None and not Fraction(x) % self.x.step
        ]


def of_function(
    edition: Edition, rule: Formula, written: tree.Function, fixed: Mapping[str, tree.Literal], type: Type | None = None
) -> Curve | None:
    """A function with all its parameters but one `fixed`. `type` is that one's, if the function does not say."""
    free = [parameter for parameter in written.parameters if parameter.name.text not in fixed]
    if len(free) != 1 or any(parameter.keys for parameter in written.parameters):
        return None
    unit = free[0].type or type or Quantity()
    if not isinstance(unit, Quantity):
        return None
    values = {name: literal.value for name, literal in fixed.items()}
    sizes = [
        abs(Fraction(value)) for value in (*values.values(), *_constants(edition, rule)) if isinstance(value, Decimal)
    ]
    x = Axis.over(numbers.ZERO, _BEYOND * max(filter(None, sizes), default=Fraction(1)), unit == MONEY)
    label = ", ".join(f"{words(name)} = {literal.span.text}" for name, literal in fixed.items())
    return _sampled(edition, rule, free[0].name.text, free[0].name.text, values, label, x, unit.whole)


def of_table(edition: Edition, rule: Formula) -> Curve | None:
    """An interpolated table with one key, from its first edge to its last."""
    assert rule.points
    table = rule.points.table
    cells = (span.text for row in table.spans for span in row if not span.text.lower().startswith("each"))
    figures = (word for cell in cells for word in cell.replace("..", " ").split())
    edges = [read_number(figure) for figure in figures if is_figure(figure)]
    if len(table.keys) != 1 or not edges or not (unit := unit_of(table.types[0])):
        return None
    x = Axis.over(min(edges), max(edges), unit == MONEY)
    return _sampled(edition, rule, table.keys[0].name, table.names[0], {}, "", x, unit.whole)


def _constants(edition: Edition, rule: Formula) -> Iterator[Value]:
    exprs = [rule.body, *(part for each in edition.reached(rule.body) for part in parts(each))]
    return (part.value for expr in exprs for part in walk(expr) if isinstance(part, Constant))


def _sampled(
    edition: Edition, rule: Formula, key: str, name: str, fixed: Mapping[str, Value], label: str, x: Axis, whole: bool
) -> Curve | None:
    """Nothing if the rule gives no numbers, or only a straight line."""
    evaluator, points = Evaluator(edition), list[tuple[Number, Number | None]]()
    steps = int((x.high - x.low) / x.step)
    each = _SAMPLES // steps
    places = (x.low + x.step * Fraction(at, each) for at in range(steps * each + 1))
    for place in dict.fromkeys(Fraction(int(place)) if whole else place for place in places):
        at = numbers.divide(Decimal(place.numerator), Decimal(place.denominator))
        try:
            value = evaluator.value(rule.body, {RISK: {}}, {**fixed, key: at})
        except Fault as fault:
            if fault.cause == "limit":
                return None
            value = None
        points.append((at, value if isinstance(value, Decimal | Fraction) else None))
    found = [(Fraction(a), Fraction(b)) for a, b in points if b is not None]
    if len({(b - found[0][1]) / (a - found[0][0]) for a, b in found[1:]}) < 2:
        return None
    y = Axis.over(min(b for _, b in found), max(b for _, b in found), unit_of(rule.type) == MONEY)
    return Curve(words(rule.name), words(name), label, x, y, tuple(points))
