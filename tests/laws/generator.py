"""Seeded manuals: a policy, its items' manual, and the manuals that each extends and uses.

Every manual draws on the same few names, so that they meet: `a`, `b` and `c` are inputs in one manual and formulas or
tables in the next, and each manual has its own `f` and `t`. A manual's result has the manual's name.
"""

import random
from dataclasses import replace
from datetime import date, timedelta
from itertools import count, pairwise

from laws.manuals import LIST, STEP, ZONES, Band, Formula, Input, Layer, Manual, Table, figure

SHARED = ("a", "b", "c")
FIRST, STARTS = date(2010, 1, 1), (date(2022, 1, 1), date(2024, 1, 1))
EARLIER = (date(2021, 6, 1), date(2023, 6, 1))
DAYS = [*EARLIER, date(2025, 3, 31), *(day + timedelta(n) for day in STARTS for n in (-1, 0, 59, 60))]
POINTS = (0, 10, 20)
BY_AMOUNT = ("if", (">", "x", 10), ("zone", "B"), ("zone", "A"))
INTERPOLATIONS = ("interpolated", "interpolated", "interpolated held")
AMOUNTS = [*map(figure, (0, 0.01, 5, 9.99, 10, 10, 10.01, 12.5, 15, 20, 20, 20.01))]


def has_always(manual, name):
    return any(statement.name == name for each in manual.chain() for statement in each.layers[0].statements)


class Generator:
    def __init__(self, seed):
        self.pick, self._numbers, self._adopted = random.Random(seed), count(), set()
        self.renewals, self.earlier = self.chance(0.08), self.pick.choice(EARLIER)
        self.starts = STARTS if self.chance(0.2) else STARTS[1:]  # each edition is checked apart, so few are quicker

    def chance(self, odds):
        return self.pick.random() < odds

    def number(self):
        return figure(self.pick.choice([0.5, 1.25, 1.5, 2, 3, 7, 11]))

    def formula(self, names, depth=2):
        """`names` may hold formulas too."""
        if depth == 0 or self.chance(0.15):
            return self.pick.choice(names) if names and self.chance(0.85) else self.number()
        left, right = self.formula(names, depth - 1), self.formula(names, depth - 1)
        operator = self.pick.choice(["+", "+", "*", "*", "-", "min", "max", "if", "round"])
        if operator == "if":
            return "if", (">", self.formula(names, 0), self.number()), left, right
        return ("round", ("*", left, right)) if operator == "round" else (operator, left, right)

    def cell(self, holes):
        return self.pick.choice(["-", "-", "refer"]) if self.chance(holes) else self.number()

    def table(self, name, reading="", holes=0.06):
        keys = POINTS
        if not reading:
            closed = self.pick.choice(["high", "low"])
            keys = [Band(low, high, closed) for low, high in pairwise([None, *POINTS[1 : 2 + (name == "steps")], None])]
        zones = self.pick.choice([ZONES, ("B", "otherwise"), ("B", "otherwise")])
        return Table(name, {(zone, x): self.cell(holes) for zone in zones for x in keys}, reading)

    def input(self, name):
        if name == "zone":
            return Input(name, self.pick.choice([None, ("zone", "C"), BY_AMOUNT]))
        defaults = [self.number(), self.number(), ("+", "x", self.number())] if name != "x" else [figure(15)]
        return Input(name, self.pick.choice([None, *defaults]))

    def setting(self, name, policy):
        """A formula or a table in the place of an input."""
        if self.chance(0.3):
            return self.table(name, holes=0)
        over_items = [("count",), ("sum", f"{LIST}.x"), ("sum", f"{LIST}.{name}")]
        if policy and self.chance(0.5):
            return Formula(name, self.pick.choice(over_items[: 2 + has_always(policy, name)]))
        return Formula(name, self.formula(["x", ("age",)], 1))

    def revision(self, manual, name, overriding):
        """A new statement for a name that the manual, or its base, already has."""
        earlier = [statement for statement in manual.statements() if statement.name == name]
        old = earlier[-1]
        if name == "t":
            whole = [statement for statement in earlier if not statement.partial]
            if self.chance(0.3):
                return replace(
                    old, rows={key: self.cell(0.06) for key in whole[0].rows}, reading=whole[0].reading, partial=False
                )
            keys = self.pick.sample(list(whole[0].rows), 2)
            if whole[0].reading and self.chance(0.5):
                keys.append((keys[0][0], 15))
            return Table(name, {key: self.cell(0.06) for key in keys}, self.pick.choice(["", whole[0].reading]), True)
        if name in ("x", "zone") or (all(isinstance(each, Input) for each in earlier) and self.chance(0.4)):
            return self.input(name)
        if overriding and self.chance(0.4) and not manual.items:
            return Formula(name, ("*", name, self.number()))
        if name in SHARED:
            return self.setting(name, manual.items)
        return Formula(name, self.formula(self.terms(manual, name), 1))

    def terms(self, manual, name):
        """What the formula of this name may mention, such that nothing mentions itself."""
        anywhere = {statement.name for statement in manual.statements()}
        terms = ["x", "t", ("age",), ("in zone", "t", "B"), *(word for word in SHARED * 2 if has_always(manual, word))]
        if not next(statement for statement in manual.statements() if statement.name == "t").reading:
            terms.append(("tiered", "t"))
        results = []
        for used, alias in manual.used():
            results += [f"{alias}.{used.name}", f"{alias}.f"] if alias else [used.name]
        results += ["f"] * (name != "f")
        if results and self.chance(0.35):
            day = self.pick.choice([*EARLIER, ("months ago", 13)])
            terms += [(self.pick.choice(["at", "at", "rates"]), self.pick.choice(results), day)] * 3
        if "late" in anywhere and self.chance(0.3):
            terms.append("late")
        return terms + results * 3

    def manual(self, depth, items=None, only_inputs=False):
        """`only_inputs` keeps the shared names as inputs, where the docs leave open what a formula would set."""
        manual = Manual(f"m{next(self._numbers)}", [Layer()], items=items)
        own = manual.layers[0].statements
        extends = not items and depth > 0 and self.chance(0.35)
        if extends:
            manual.base = self.manual(depth - 1, only_inputs=only_inputs)
            own += self.revisions(manual, only_inputs)
        else:
            own += [self.input("x"), self.input("zone")]
            own.append(self.table("t", self.pick.choice(["", "", "", *INTERPOLATIONS])))
            for name in SHARED:
                if self.chance(0.55):
                    own.append(self.setting(name, items) if not only_inputs and self.chance(0.4) else self.input(name))
            self.add_uses(manual, depth, only_inputs or bool(items))
            own.append(Formula("f", self.formula(self.terms(manual, "f"))))
        self.add_filings(manual, only_inputs)
        results = [manual.base.name if extends else "f", self.formula(self.terms(manual, manual.name), 1)]
        own.append(Formula(manual.name, ("+", *results)))
        self.adopt(manual)
        return manual

    def add_uses(self, manual, depth, only_inputs):
        if depth > 0 and self.chance(0.2 if manual.items else 0.75):
            used = self.manual(0 if manual.items else depth - 1, only_inputs=only_inputs)
            manual.uses.append((used, self.pick.choice([None, "u"])))
        if manual.uses and not manual.items and self.chance(0.15):
            # Two used manuals share an input only through their user, which then declares it.
            manual.uses.append((self.manual(0, only_inputs=True), "v"))
            own = manual.layers[0].statements
            own += [self.input(name) for name in SHARED if all(statement.name != name for statement in own)]

    def revisions(self, manual, only_inputs):
        names = [name for name in ("x", "zone", "f", "t", *([] if only_inputs else SHARED)) if has_always(manual, name)]
        return [self.revision(manual, name, bool(manual.base)) for name in self.pick.sample(names, 2)]

    def add_filings(self, manual, only_inputs):
        starts = [start for start in self.starts if self.chance(0.55)]
        for start in starts:
            statements, known = self.revisions(manual, only_inputs), {each.name for each in manual.statements()}
            new = [name for name in ("late", *([] if only_inputs else SHARED)) if name not in known]
            if new and not manual.base and self.chance(0.25):
                name = self.pick.choice(new)
                if all(layer.effective != FIRST for layer in manual.layers):  # or it would rate nothing until this one
                    manual.layers.insert(1, Layer(f"{manual.name}-first", FIRST))
                statements.append(self.setting(name, manual.items) if name in SHARED else Formula(name, self.number()))
            renewal = start + timedelta(60) if self.renewals and self.chance(0.6) else None
            manual.layers.append(Layer(f"{manual.name}-{start.year}", start, renewal, statements))

    def adopt(self, manual):
        others = [
            each for other in (manual.base, *(used for used, _ in manual.uses)) if other for each in other.family()
        ]
        for other in others:
            for layer in other.revised():
                if layer.id not in self._adopted and self.chance(0.2):
                    self._adopted.add(layer.id)
                    adds_a_name = any(statement.name == "late" for statement in layer.statements)
                    shifts = [timedelta(-90), timedelta(60), *([] if adds_a_name else [None])]
                    shift = self.pick.choice(shifts)
                    manual.adopted[layer.id] = shift and layer.effective + shift

    def tables(self):
        """A manual with each kind of table, among them one that is both interpolated and plain."""
        curve = self.table("curve", self.pick.choice(INTERPOLATIONS), holes=0.2)
        own = [self.input("x"), Input("zone", BY_AMOUNT), self.table("steps"), Formula("premium", ("tiered", "steps"))]
        chart = self.table("chart", self.pick.choice(["up to", "interpolated"]))
        if self.chance(0.6):
            chart.rows.update({(zone, STEP): self.number() for zone, _ in chart.rows})
        cells = self.table("cells")
        cells.rows[self.pick.choice(list(cells.rows))] = ("*", "a", self.number())
        own += [chart, cells, Input("a"), Formula("optional", ("if", ("given", "a"), ("+", "a", "chart"), "x"))]
        layers = [Layer(statements=[*own, curve, replace(curve, name="points", reading="")])]
        if self.chance(0.5):
            zone, _ = self.pick.choice(list(curve.rows))
            rows = {(zone, x): self.cell(0.2) for x in self.pick.sample([*POINTS, 5, 15], 2)}
            revised = Table("curve", rows, self.pick.choice(["", curve.reading]), partial=True)
            layers.append(Layer("revised", STARTS[0], None, [revised, Table("points", rows, partial=True)]))
        return Manual("tables", layers)

    def policy(self):
        item = self.manual(self.pick.choice([0, 1, 1, 1, 2]))
        item.layers[0].statements.append(Formula("premium", ("+", item.name, "x"), output=True))
        item.layers[0].statements.append(Formula("earlier", ("at", "premium", self.earlier)))
        policy = self.manual(1, items=item)
        premium = f"{LIST}.premium"
        totals = [("sum", premium), ("top", premium, f"{LIST}.x", 2), ("by group", premium, 20)]
        totals.append(("paired", premium, f"{LIST}.x", f"{LIST}.t"))
        policy.layers[0].statements += [
            Formula("total", ("sum", f"{LIST}.t")),
            Formula("premium", ("+", self.pick.choice(totals), policy.name), output=True),
            Formula("each_item", premium, output=True),
            Formula("earlier", ("at", "premium", self.earlier)),
        ]
        return policy

    def fields(self, odds):
        """A value for every name that might be an input. A test gives a manual only those that it takes."""
        values = {"x": self.pick.choice(AMOUNTS), "zone": self.pick.choice(ZONES)}
        values = {name: value for name, value in values.items() if self.chance(odds + 0.25)}
        return values | {name: self.number() for name in SHARED if self.chance(odds)}

    def risk(self):
        items = [self.fields(0.4) for _ in range(self.pick.choice([0, 1, 2, 2, 3, 3]))]
        return self.fields(0.7) | ({LIST: items} if items else {}) | {"renewal": self.chance(0.5)}
