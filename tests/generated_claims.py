"""Random manuals with few enough risks to try them all, and random claims about them.

Each formula is made together with a plain Python function on fractions, which shares no code with the product. So the
right verdict on a claim comes from that function, run on every risk.

    python tests/generated_claims.py 3000    # prints how the prover did on that many claims
"""

import operator
import random
import sys
import time
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil, floor

import asfiled

CLAIMS_A_MANUAL = 10
COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}
ZONES = ["A", "B", "C"]
ITEM = "input size: count where size <= 2\ninput old: yes/no\noutput cost = size * (if old then 1.5 else 1) + 1\n"
ITEMS = [{"size": size, "old": old} for size in range(3) for old in (False, True)]


class Refused(Exception):
    """For want of a row."""


class Referred(Refused):
    pass


@dataclass(frozen=True)
class Formula:
    """`value` takes a risk. `inputs` are those that it mentions."""

    text: str
    value: object
    inputs: frozenset = frozenset()


def combined(text, value, *parts):
    return Formula(text, value, frozenset().union(*(part.inputs for part in parts)))


def figure(number):
    return str(number) if Fraction(number).denominator == 1 else f"{float(number):g}"


def literal(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f'"{value}"' if isinstance(value, str) else figure(value)


def rounded(x, step, mode):
    size = abs(x) / step
    whole = {"round": floor(size + Fraction(1, 2)), "round_up": ceil(size), "round_down": floor(size)}.get(mode)
    return (round(size) if whole is None else whole) * step * (-1 if x < 0 else 1)


class Manual:
    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        top, low = dice.randint(3, 7), dice.randint(0, 1)
        limits = sorted(dice.sample([1, 2, 5, 10, 25], 3))
        self.lines = [
            f"input n: count where {low} <= n <= {top}",
            f"input limit: one of {', '.join(map(str, limits))}",
            'input zone: one of "A", "B", "C"',
            "input flag: yes/no",
            "input credit: factor where credit in (-0.25, 0, 0.1)",
        ]
        self.domains = {
            "n": list(map(Fraction, range(low, top + 1))),
            "limit": list(map(Fraction, limits)),
            "zone": ZONES,
            "flag": [False, True],
            "credit": [Fraction(-1, 4), Fraction(0), Fraction(1, 10)],
        }
        self.names = [self.read(name) for name in ("n", "limit", "credit")]
        self.names += [self.listed(), self.grid(), self.banded(top), self.interpolated(top)]
        self.has_list = dice.random() < 0.2
        if self.has_list:
            self.add_list()
        self.formulas = []
        for at in range(dice.randint(2, 4)):
            body = self.premium() if dice.random() < 0.5 else self.number(3)
            self.lines.append(f"f{at} = {body.text}")
            self.formulas.append(Formula(f"f{at}", body.value, body.inputs))
            self.names.append(self.formulas[-1])

    def read(self, name):
        return Formula(name, operator.itemgetter(name), frozenset([name]))

    def cells(self, count, holes=0.06):
        """Factors that often rise or fall, so that claims about their direction are often true."""
        dice = self.dice
        found = [Fraction(dice.randint(5, 30), 20) for _ in range(count)]
        found = sorted(found, reverse=dice.random() < 0.3) if dice.random() < 0.75 else found
        return [dice.choice([Refused, Referred]) if at and dice.random() < holes else c for at, c in enumerate(found)]

    def table(self, name, keys, rows, heading=""):
        """Each row is its key cells, a test of the risk, and a cell."""
        words = {Refused: "-", Referred: 'refer "no"'}
        self.lines += [f"table {name}: factor by {', '.join(keys)}{heading}", f"  | {' | '.join(keys)} | {name} |"]
        self.lines += [f"  | {cells} | {words.get(cell) or figure(cell)} |" for cells, _, cell in rows]

        def value(risk):
            cell = next((cell for _, test, cell in rows if test(risk)), Refused)
            if cell in words:
                raise cell
            return cell

        return Formula(name, value, frozenset(keys))

    def listed(self):
        pairs = zip(self.domains["limit"], self.cells(3), strict=True)
        return self.table("ilf", ["limit"], [(at, lambda r, at=at: r["limit"] == at, cell) for at, cell in pairs])

    def grid(self):
        a, b, c, d = self.cells(4)
        rows = [
            ("A | yes", lambda r: r["zone"] == "A" and r["flag"], a),
            ("A | no", lambda r: r["zone"] == "A", b),
            ("B | any", lambda r: r["zone"] == "B", c),
            ("otherwise | any", lambda r: True, d),
        ]
        return self.table("base", ["zone", "flag"], rows)

    def banded(self, top):
        first = self.dice.randint(1, top - 1)
        second, gap = first + 1 + self.dice.randint(1, 2), self.dice.random() < 0.15
        a, b, c = self.cells(3)
        rows = [
            (f"up to {first}", lambda r: r["n"] <= first, a),
            (f"{first + 1 + gap} .. {second}", lambda r: first + 1 + gap <= r["n"] <= second, b),
            (f"over {second}", lambda r: r["n"] > second, c),
        ]
        return self.table("tier", ["n"], rows)

    def interpolated(self, top):
        edges, cells = [0, self.dice.randint(2, 3), top + self.dice.randint(1, 3)], self.cells(3, holes=0)
        self.table("curve", ["n"], [(at, None, cell) for at, cell in zip(edges, cells, strict=True)], " interpolated")

        def value(risk):
            for low, high, a, b in zip(edges, edges[1:], cells, cells[1:], strict=False):
                if low <= risk["n"] <= high:
                    return a + (b - a) * (risk["n"] - low) / (high - low)
            raise Refused

        return Formula("curve", value, frozenset(["n"]))

    def add_list(self):
        least = self.dice.randint(0, 1)
        self.lines.append(f'input cars: list of "_car" where {least} <= count(cars) <= 2')
        self.domains["cars"] = [cars for length in range(least, 3) for cars in product(ITEMS, repeat=length)]

        def costs(risk, only_old=False):
            cars = (car for car in risk["cars"] if car["old"] or not only_old)
            return [car["size"] * Fraction(3 if car["old"] else 2, 2) + 1 for car in cars]

        totals = {
            "sum(cars.cost)": lambda r: Fraction(sum(costs(r))),
            "count(cars)": lambda r: Fraction(len(r["cars"])),
            "sum(cars.cost where cars.old)": lambda r: Fraction(sum(costs(r, True))),
            "max(cars.cost)": lambda r: max(costs(r) or [1 / 0]),
            "average(cars.cost)": lambda r: sum(costs(r)) / Fraction(len(r["cars"])),
        }
        self.names += [Formula(text, totals[text], frozenset(["cars"])) for text in self.dice.sample(list(totals), 3)]

    def constant(self):
        number = Fraction(self.dice.choice([0, 1, 1, 2, 3, 5, 10, 20, 30, 60]), self.dice.choice([1, 1, 4, 10]))
        return Formula(figure(number), lambda r: number)

    def premium(self):
        """As a manual would have it: a product of factors, rounded, with a minimum."""
        found = Formula("100", lambda r: Fraction(100))
        for factor in self.dice.sample(self.names, self.dice.randint(2, 4)):
            one = Formula("1", lambda r: Fraction(1))
            found = self.binary("*", found, self.binary("+", one, factor) if factor.text == "credit" else factor)
            found = self.rounding(found) if self.dice.random() < 0.4 else found
        return self.binary("max", found, self.constant()) if self.dice.random() < 0.5 else found

    def binary(self, sign, a, b):
        functions = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
        function = functions.get(sign) or {"min": min, "max": max}[sign]
        text = f"({a.text} {sign} {b.text})" if sign in functions else f"{sign}({a.text}, {b.text})"
        return combined(text, lambda r: function(a.value(r), b.value(r)), a, b)

    def rounding(self, x):
        mode = self.dice.choice(["round", "round", "round_up", "round_down", "round_even"])
        step = self.dice.choice([Fraction(1), Fraction(1), Fraction(1, 10), Fraction(1, 4), Fraction(5)])
        return combined(f"{mode}({x.text} to {figure(step)})", lambda r: rounded(x.value(r), step, mode), x)

    def number(self, depth):
        dice = self.dice
        kind = dice.choice(["binary"] * 6 + ["round", "round", "if", "if", "one", "pin", "name"]) if depth else "name"
        if kind == "name":
            return dice.choice(self.names) if dice.random() < 0.8 else self.constant()
        x = self.number(depth - 1)
        if kind == "binary":
            return self.binary(dice.choice([*"++--***/", "min", "max"]), x, self.number(depth - 1))
        if kind == "round":
            return self.rounding(x)
        if kind == "pin":
            return self.pinned(x)
        if kind == "one":
            forms = {"abs({})": abs, "({})^2": lambda v: v * v, "floor({})": lambda v: Fraction(floor(v))}
            form = dice.choice(list(forms))
            return combined(form.format(x.text), lambda r: forms[form](x.value(r)), x)
        test = self.condition(depth - 1)
        other = Formula('refer "no"', referred) if dice.random() < 0.15 else self.number(depth - 1)
        text = f"(if {test.text} then {x.text} else {other.text})"
        return combined(text, lambda r: x.value(r) if test.value(r) else other.value(r), test, x, other)

    def pinned(self, x, name=None, value=None):
        names = sorted(x.inputs - {"cars"})
        if not names:
            return x
        name = name or self.dice.choice(names)
        if value is None and name == "n" and self.dice.random() < 0.7:
            return Formula(f"({x.text})[n = n + 1]", lambda r: x.value({**r, "n": r["n"] + 1}), x.inputs)
        value = self.dice.choice(self.domains[name]) if value is None else value
        text = f"({x.text})[{name} = {literal(value)}]"
        return Formula(text, lambda r: x.value({**r, name: value}), x.inputs - {name})

    def compared(self, a, sign, b):
        return combined(f"{a.text} {sign} {b.text}", lambda r: COMPARISONS[sign](a.value(r), b.value(r)), a, b)

    def condition(self, depth):
        dice, kind = self.dice, self.dice.randrange(6 if depth else 4)
        if kind == 0:
            return self.read("flag")
        if kind == 1:
            zone = dice.choice(ZONES)
            return self.compared(self.read("zone"), dice.choice(["==", "!="]), Formula(f'"{zone}"', lambda r: zone))
        if kind < 4:
            return self.compared(
                self.number(depth), dice.choice(list(COMPARISONS)), self.binary("+", *[self.constant()] * 2)
            )
        a, b = self.condition(depth - 1), self.condition(depth - 1)
        if kind == 4:
            return combined(f"({a.text} and not {b.text})", lambda r: a.value(r) and not b.value(r), a, b)
        return combined(f"({a.text} or {b.text})", lambda r: a.value(r) or b.value(r), a, b)

    def risks(self, inputs):
        names = sorted(inputs)
        return [dict(zip(names, values, strict=True)) for values in product(*map(self.domains.get, names))]

    def values(self, x):
        return [value for risk in self.risks(x.inputs) if (value := attempt(x, risk)) not in FAILURES]

    def bounded(self, x):
        """By its least or greatest value, or by one just short of that, so that the claim is a near thing."""
        values, upper = self.values(x) or [Fraction(0)], self.dice.random() < 0.5
        bound = max(values) if upper else min(values)
        bound += self.dice.choice([0, 0, 0, -1, 1]) * Fraction(1, self.dice.choice([1, 1000]))
        sign = ("<" if upper else ">") + self.dice.choice(["=", "=", "=", ""])
        return self.compared(x, sign, Formula(f"({bound.numerator} / {bound.denominator})", lambda r: bound))

    def slope(self, x):
        """To the next count, or across a gap to the next that is rated. The last count has none."""

        def value(risk):
            here = x.value(risk)
            later = [n for n in self.domains["n"] if n > risk["n"]]
            if not later:
                raise Outside
            return (x.value({**risk, "n": later[0]}) - here) / (later[0] - risk["n"])

        return Formula(f"slope({x.text}, n)", value, x.inputs)

    def claim(self):
        """Its `where`, if it has one, and its `that`."""
        dice, x = self.dice, self.dice.choice(self.formulas)
        kind, sign = dice.randrange(10), dice.choice(["<=", ">="])
        if kind < 2:
            that = self.bounded(x)
        elif kind < 5:
            that = self.compared(self.pinned(x), sign, self.pinned(x) if dice.random() < 0.3 else x)
        elif kind == 5:
            that = self.bounded(self.binary(dice.choice("-/"), self.pinned(x), x))
        elif kind == 6:
            either = dice.random() < 0.5
            text = f"rated({x.text})" + f" or referred({x.text})" * either
            allowed = ("referred",) if either else ()
            that = combined(text, lambda r: (found := attempt(x, r)) not in FAILURES or found in allowed, x)
        elif kind == 7 and "n" in x.inputs and len(self.values(x)) == len(self.risks(x.inputs)):
            that = self.bounded(self.slope(x))
        elif kind == 8:
            test, bound = self.condition(1), self.bounded(x)
            that = combined(f"{test.text} or {bound.text}", lambda r: test.value(r) or bound.value(r), test, bound)
        else:
            that = self.compared(x, dice.choice(list(COMPARISONS)), self.number(2))
        return (self.condition(1) if dice.random() < 0.3 else None), that

    def truth(self, where, that):
        """The right verdict, and whether the claim passes over some risk."""
        outcomes = set()
        for risk in self.risks(that.inputs | (where.inputs if where else set())):
            covered = attempt(where, risk) if where else True
            if covered in FAILURES:
                outcomes.add("refused")
            elif covered:
                outcomes.add(attempt(that, risk) or "false")
        if outcomes & {"false", "undefined"}:
            return "refuted", False
        return "proved" if True in outcomes else "empty", bool(outcomes & {"refused", "referred"})


class Outside(Exception):
    pass


FAILURES = ("referred", "refused", "undefined", "outside")


def referred(risk):
    raise Referred


def attempt(formula, risk):
    try:
        return formula.value(risk)
    except (Refused, ZeroDivisionError, Outside) as failure:
        return FAILURES[(Referred, Refused, ZeroDivisionError, Outside).index(type(failure))]


def judged(seed, folder):
    """For each claim about one manual: `right`, `undecided` or `wrong`, the right verdict, and the check."""
    manual = Manual(seed)
    claims = [manual.claim() for _ in range(CLAIMS_A_MANUAL)]
    lines = [
        f'prove "{seed}.{at}"{f" where {where.text}" if where else ""} that {that.text}'
        for at, (where, that) in enumerate(claims)
    ]
    (folder / "_car").mkdir(parents=True, exist_ok=True)
    (folder / "_car" / "car.rules").write_text(ITEM, "utf-8")
    (folder / "manual.rules").write_text("\n".join([*manual.lines, *lines, ""]), "utf-8")
    for claim, check in zip(claims, asfiled.load(folder).verify().checks, strict=True):
        verdict, passes_over = manual.truth(*claim)
        found = "empty" if "is about nothing" in check.detail else check.verdict
        says_so = verdict != "proved" or passes_over == ("it passes over" in check.detail)
        yield (
            "undecided" if found == "undecided" else "right" if found == verdict and says_so else "wrong",
            verdict,
            check,
        )


if __name__ == "__main__":
    from pathlib import Path
    from tempfile import TemporaryDirectory

    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    tally, start = Counter(), time.process_time()
    with TemporaryDirectory() as folder:
        for seed in range(first, first + count // CLAIMS_A_MANUAL):
            for judgement, verdict, check in judged(seed, Path(folder)):
                tally[judgement, verdict] += 1
                if judgement != "right":
                    print(f"{judgement}: {check.name} should be {verdict}, and is {check.verdict}: {check.detail}")
    for (judgement, verdict), claims in sorted(tally.items()):
        print(f"{judgement:10} {verdict:8} {claims:,}")
    print(f"{time.process_time() - start:.0f} seconds of processor time")
