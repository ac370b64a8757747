"""What a manual means, written plainly from docs/language.md. It shares no code with the product."""

from calendar import monthrange
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from operator import add, eq, gt, mul, sub

from laws.manuals import LIST, STEP, Band, Formula, Input, Manual, Table

OPERATORS = {"+": add, "-": sub, "*": mul, ">": gt, "==": eq, "min": min, "max": max}


class Refused(Exception):
    pass


@dataclass(frozen=True)
class Rating:
    """One manual, at its place in the rating of one risk.

    `day` is the risk's date, and `rates` the date whose rules apply. `user` is the manual that uses this one.
    `position` is that of the item that is being rated, and `policy` the manual that lists it. `notes` gathers which
    kinds of formula were evaluated, and what reached an item from above.
    """

    manual: Manual
    risk: dict
    day: date
    rates: date
    user: "Rating | None" = None
    policy: "Rating | None" = None
    position: int | None = None
    notes: dict = field(default_factory=dict)
    known: dict = field(default_factory=dict)

    # Layers

    def start(self, layer):
        """The first day of a filing for this risk, or None if it is skipped."""
        rating = self
        while rating:
            for manual in rating.manual.chain():
                if layer.id in manual.adopted:
                    return manual.adopted[layer.id]
            rating = rating.user
        return layer.renewal if layer.renewal and self.risk.get("renewal") else layer.effective

    def in_force(self, name):
        """The name's statements that are in force, lowest first, each with its manual."""
        return [
            (statement, manual)
            for manual in self.manual.chain()
            for layer in manual.layers
            for statement in layer.statements
            if statement.name == name and (not layer.id or (self.start(layer) or date.max) <= self.rates)
        ]

    def moved(self, day, rates):
        """The whole chain of manuals goes to the other date."""
        above = {role: (other := getattr(self, role)) and other.moved(day, rates) for role in ("user", "policy")}
        return replace(self, day=day, rates=rates, **above)

    def using(self, manual):
        return replace(self, manual=manual, user=self)

    def items(self):
        count = len(self.risk.get(LIST, []))
        return [replace(self, manual=self.manual.items, policy=self, position=at) for at in range(count)]

    # Names

    def value(self, name):
        users, rating = [], self
        while rating := rating.user:
            users.append(rating.manual.name)
        key = (name, self.manual.name, *users, self.position, self.day, self.rates)
        if key not in self.known:
            self.known[key] = self.worked_out(name)
        return self.known[key]

    def worked_out(self, name):
        alias, _, inner = name.partition(".")
        if inner:
            return next(self.using(used) for used, word in self.manual.used() if word == alias).value(inner)
        if stack := self.in_force(name):
            return self.defined(stack)
        for used, word in self.manual.used():
            if not word and visible(used, name):
                return self.using(used).value(name)
        raise Refused(f"{name} is not on file")

    def defined(self, stack, keys=None):
        statement, manual = stack[-1]
        if isinstance(statement, Input):
            return self.supplied(statement)
        if isinstance(statement, Formula):
            # Within an override, its own name means the base manual's definition.
            base = [(each, owner) for each, owner in stack if owner is not manual]
            return self.evaluate(statement.body, {statement.name: lambda: self.defined(base)})
        key = keys or self.value
        cell = look_up(merged(stack), key("zone"), key("x"))
        return self.evaluate(cell) if isinstance(cell, tuple) else cell

    def supplied(self, input):
        """An input takes its user's name, then what the risk or a level above gives, and then its default."""
        user = self.user
        while user:
            if user.in_force(input.name):
                return user.value(input.name)
            user = user.user
        fields = self.risk[LIST][self.position] if self.policy else self.risk
        try:
            above = self.from_above(input.name, fields) if self.policy else None
        except Refused:
            self.notes["refused above"] = True
            raise
        if above is not None:
            self.notes.setdefault("reached", {})[input.name] = above
            return above
        if input.name in fields:
            return exact(fields[input.name])
        if input.default is None:
            raise Refused(f"{input.name} is missing")
        return self.evaluate(input.default)

    def from_above(self, name, fields):
        policy, item = self.policy, self
        while item.user:
            item = item.user
        stack = policy.in_force(name)
        statement = stack[-1][0] if stack else None
        if isinstance(statement, Table):
            return policy.defined(stack, keys=item.value)
        if isinstance(statement, Formula):
            if not any(word == "count" or word.startswith(LIST) for word in words(statement.body)):
                return policy.value(name)
            gathers_it = f"{LIST}.{name}" in words(statement.body)
            return None if gathers_it or name in fields else policy.value(name)
        if name in fields:
            return None
        if statement:
            return policy.value(name)
        for used, _ in policy.manual.used():
            if policy.using(used).in_force(name):
                return policy.using(used).value(name)
        return exact(policy.risk[name]) if name in policy.risk else None

    # Formulas

    def evaluate(self, formula, bound=None, item=None):
        """`bound` has names with a special meaning, and `item` is the one that an aggregate has come to."""

        def inner(part, item=item):
            return self.evaluate(part, bound, item)

        if isinstance(formula, str):
            if formula.startswith(f"{LIST}."):
                return item.value(formula.partition(".")[2])
            return bound[formula]() if formula in (bound or {}) else self.value(formula)
        if not isinstance(formula, tuple):
            return exact(formula)
        self.notes[formula[0]] = True
        match formula:
            case "zone", zone:
                return zone
            case "if", condition, then, otherwise:
                return inner(then if inner(condition) else otherwise)
            case "round", operand:
                value = inner(operand)
                return Fraction(floor(abs(value) * 10 + Fraction(1, 2)), 10) * (-1 if value < 0 else 1)
            case "at", name, day:
                return self.moved(inner(day), inner(day)).value(name)
            case "rates", name, day:
                return self.moved(self.day, inner(day)).value(name)
            case "in zone", name, zone:
                return look_up(merged(self.in_force(name)), zone, self.value("x"))
            case "months ago", months:
                year, month = divmod(self.day.year * 12 + self.day.month - 1 - months, 12)
                return date(year, month + 1, min(self.day.day, monthrange(year, month + 1)[1]))
            case ("age",):
                return Fraction(self.day.year - 2020)
            case "tiered", name:
                return tiered(merged(self.in_force(name)), lambda: self.value("zone"), self.value("x"))
            case ("count",):
                return Fraction(len(self.items()))
            case "sum", term:
                return sum((inner(term, each) for each in self.items()), Fraction(0))
            case "top", term, by, many:
                ranked = sorted(self.items(), key=lambda each: -inner(by, each))  # ties keep the list's order
                return sum((inner(term, each) for each in ranked[:many]), Fraction(0))
            case "paired", term, *orders:
                first, second = (sorted(self.items(), key=lambda each, by=by: -inner(by, each)) for by in orders)
                matched = (one for one, other in zip(first, second, strict=True) if one.position == other.position)
                return sum((inner(term, each) for each in matched), Fraction(0))
            case "given", name:
                return name in self.risk
            case "by group", term, cap:
                groups = {}
                for each in self.items():
                    groups[each.value("zone")] = groups.get(each.value("zone"), 0) + inner(term, each)
                return sum((min(total, inner(cap)) for total in groups.values()), Fraction(0))
            case operator, left, right:
                return OPERATORS[operator](inner(left), inner(right))


def rating(manual, risk, day):
    return Rating(manual, risk, day, day)


def exact(value):
    return Fraction(value) if isinstance(value, int | Decimal) else value


def visible(manual, name):
    """Whether the manual has the name, or takes it from a manual that it uses with no alias."""
    own = any(statement.name == name for statement in manual.statements())
    return own or any(visible(used, name) for used, alias in manual.used() if not alias)


def words(formula):
    """The names and operators in a formula."""
    if isinstance(formula, tuple):
        return [word for part in formula for word in words(part)]
    return [formula] if isinstance(formula, str) else []


# Tables


def merged(stack):
    """The latest whole table, with the rows that later statements replace or add."""
    table = None
    for statement, _ in stack:
        partial = isinstance(statement, Table) and statement.partial
        table = replace(table, rows=table.rows | statement.rows) if partial else statement
    return table


def line_of(table, zone):
    """The rows for a zone: its own, or else those of `otherwise`."""
    own = {x: cell for (word, x), cell in table.rows.items() if word == zone}
    return own or {x: cell for (word, x), cell in table.rows.items() if word == "otherwise"}


def covers(band, x):
    if not isinstance(band, Band):
        return x == band
    above = band.low is None or x > band.low or (x == band.low and band.closed == "low")
    return above and (band.high is None or x < band.high or (x == band.high and band.closed == "high"))


def cell_value(cell):
    if cell in ("-", "refer"):
        raise Refused(cell)
    return exact(cell)


def look_up(table, zone, x):
    line = line_of(table, zone)
    if step := line.pop(STEP, None):
        last = max(line)
        if x > last:  # in whole steps in a chart, and otherwise in proportion
            steps = ceil((x - last) / 4) if table.reading == "up to" else (x - last) / 4
            return cell_value(line[last]) + cell_value(step) * steps
    if table.reading == "up to" and x <= max(line):
        return cell_value(line[min(point for point in line if point >= x)])
    for band, cell in line.items():
        if covers(band, x):
            return cell_value(cell)
    if "interpolated" not in table.reading:
        raise Refused("no row")
    low, high = max((p for p in line if p < x), default=None), min((p for p in line if p > x), default=None)
    if low is None or high is None:
        if "held" not in table.reading:
            raise Refused("beyond the table")
        return cell_value(line[high if low is None else low])
    start, end = cell_value(line[low]), cell_value(line[high])
    return start + (end - start) * (x - low) / (high - low)


def tiered(table, zone, x):
    """Each band's rate on the part of the amount that lies in it. `zone` is asked for only if there is such a part."""
    total = Fraction(0)
    for band, cell in line_of(table, zone()).items() if x > 0 else ():
        part = (x if band.high is None else min(x, band.high)) - (band.low or 0)
        total += cell_value(cell) * part if part > 0 else 0
    return total
