"""The laws that every manual keeps. Each yields pairs that must be equal, and what they are.

python -m laws.laws 5000    # from tests/, to try that many manuals; a second number is the first seed
"""

import gc
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import product
from pathlib import Path

from laws import reference
from laws.generator import DAYS, Generator
from laws.manuals import LIST, ZONES, Formula, Input, Layer, Manual, Table, files

from asfiled import ManualError, RiskError
from asfiled.model.program import Ref
from asfiled.rating.faults import RISK, Fault, Item
from asfiled.rating.rater import Rater
from asfiled.syntax.library import Library

REFUSED = "refused"


class Loaded:
    """A manual in the product."""

    def __init__(self, manual, folder, library, seed=None):
        for path, text in files(manual, seed).items():
            if not (folder / path).exists():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_text(text, "utf-8")
        self.rater = Rater(library, library.open(folder / manual.name))

    def edition(self, risk, day):
        return self.rater.on(day, risk["renewal"])

    def taken(self, risk, day):
        """The fields of the risk that the manual takes on that day."""
        level = self.edition(risk, day).level
        fields = {name: value for name, value in risk.items() if name in level.inputs or name in level.shared}
        if LIST in fields:
            inputs = level.below[LIST].inputs
            fields[LIST] = [{name: value for name, value in item.items() if name in inputs} for item in risk[LIST]]
        return fields

    def accepted(self, risk, day):
        return self.taken(risk, day) | {"renewal": risk["renewal"]}

    def value(self, name, risk, day, item=None):
        rater = self.edition(risk, day)
        edition = rater.edition
        formula = edition.output(name) if name in edition.outputs else Ref(edition.names.get(name, name))
        problems = []
        given = rater.level.structure(self.taken(risk, day), {}, problems, []) | {"effective": day}
        assert not problems and not edition.closed
        try:
            return rater.evaluator.value(formula, {RISK: given}, {} if item is None else {LIST: Item(item)})
        except Fault:
            return REFUSED


def expected(manual, name, risk, day):
    """What the reference gives, and its notes."""
    rating = reference.rating(manual, risk, day)
    try:
        if name == "each_item":
            return {at: item.value("premium") for at, item in enumerate(rating.items())}, rating.notes
        return rating.value(name), rating.notes
    except reference.Refused:
        return REFUSED, rating.notes


def looks_at_other_dates(notes):
    return "at" in notes or "rates" in notes


class Trial:
    """One generated policy, with some risks and days."""

    def __init__(self, seed, folder):
        generator = Generator(seed)
        self.seed, self.folder, self.policy = seed, Path(folder) / str(seed), generator.policy()
        self.item, self.earlier = self.policy.items, generator.earlier
        self.tables, self.library = generator.tables(), Library()
        self.cases = [(generator.risk(), generator.pick.choice(DAYS)) for _ in range(5)]
        self.singles = [
            ({name: value for name, value in risk.items() if name != LIST}, day) for risk, day in self.cases
        ]

    def load(self, manual, folder="written", seed=None):
        return Loaded(manual, self.folder / folder, self.library, seed)

    @cached_property
    def loaded_policy(self):
        return self.load(self.policy)

    @cached_property
    def loaded_item(self):
        return self.load(self.item)

    @cached_property
    def loaded_tables(self):
        return self.load(self.tables)

    def both(self):
        """Each manual, as data and as loaded, with each of its cases."""
        yield from ((self.policy, self.loaded_policy, *case) for case in self.cases)
        yield from ((self.item, self.loaded_item, *case) for case in self.singles)


def meaning(trial):
    """A manual gives what the reference gives."""
    for manual, loaded, risk, day in trial.both():
        for name in ("premium", "earlier", *(["each_item"] if manual.items else [])):
            right, notes = expected(manual, name, risk, day)
            if looks_at_other_dates(notes):  # which may have had inputs that a risk can no longer give
                right, _ = expected(manual, name, loaded.accepted(risk, day), day)
            yield loaded.value(name, risk, day), right, (manual.name, name, risk, day)
    for (risk, day), name in product(trial.singles, ("curve", "premium", "chart", "cells", "optional")):
        yield (
            trial.loaded_tables.value(name, risk, day),
            expected(trial.tables, name, risk, day)[0],
            ("tables", name, risk, day),
        )


def dates(trial):
    """`x[effective = d]` is what `x` gives when the same risk is rated on `d`."""
    for manual, loaded, risk, day in trial.both():
        today = loaded.accepted(risk, day)
        # A field that `d` does not take is left out there, which is no longer the same risk to a third date.
        differs = loaded.accepted(today, trial.earlier) != today
        if not (differs and looks_at_other_dates(expected(manual, "premium", today, trial.earlier)[1])):
            then = loaded.value("premium", today, trial.earlier)
            yield loaded.value("earlier", risk, day), then, (manual.name, risk, day)


def use(trial):
    """A name of a used manual gives what that manual gives alone, at any depth."""
    alias = "w" if trial.seed % 2 else None
    inner = Manual("inner", [Layer(statements=[Formula("passed", "w.premium" if alias else "premium")])])
    inner.uses.append((trial.item, alias))
    # Its user's own formulas have the used manual's names, but none has the name of an input.
    own = [Formula("f", 99), Formula("t", 98), Formula("result", "i.passed" if trial.seed % 4 > 1 else "passed")]
    outer = Manual("outer", [Layer(statements=own)], uses=[(inner, "i" if trial.seed % 4 > 1 else None)])
    loaded = trial.load(outer)
    for risk, day in trial.singles:
        yield loaded.value("result", risk, day), trial.loaded_item.value("premium", risk, day), (risk, day)


def flattening(trial):
    """A layered manual rates, on any date, as the one flat manual that is written out for that date."""
    first, day = trial.cases[0]
    flat = trial.load(flattened(reference.rating(trial.policy, first, day)), "flat")
    for risk in (risk | {"renewal": first["renewal"]} for risk, _ in trial.cases):
        for name in ("premium", "each_item", "t"):
            if not looks_at_other_dates(expected(trial.policy, name, risk, day)[1]):
                yield flat.value(name, risk, day), trial.loaded_policy.value(name, risk, day), (name, risk, day)


def flattened(rating):
    """The rules in force, with no filings. A base is kept only for an input that its override mentions."""
    manual, statements, below = rating.manual, [], []
    for name in dict.fromkeys(statement.name for statement in manual.statements()):
        if stack := rating.in_force(name):
            *under, top = _written_out(stack, name)
            statements.append(top)
            below += under
        elif name == "late":
            statements.append(Formula(name, 'refer "not on file"'))
    uses = [(flattened(rating.using(used)), alias) for used, alias in manual.used()]
    items = manual.items and flattened(replace(rating, manual=manual.items))
    asked = {each.name for each in below} & {each.name for each in statements}
    if not asked:
        return Manual(manual.name, [Layer(statements=statements + below)], uses=uses, items=items)
    rest = [each for each in statements if each.name not in asked]
    base = Manual(f"{manual.name}_base", [Layer(statements=below + rest)], uses=uses)
    return Manual(manual.name, [Layer(statements=[each for each in statements if each.name in asked])], base)


def _written_out(stack, name):
    """The statement in force under this name, after any that it builds on."""
    statement, owner = stack[-1]
    if isinstance(statement, Table):
        return [replace(reference.merged(stack), name=name)]
    if isinstance(statement, Input):
        return [statement]
    if statement.name not in reference.words(statement.body):
        return [replace(statement, name=name)]
    *under, base = _written_out([entry for entry in stack if entry[1] is not owner], f"{name}_base")
    if under and isinstance(under[0], Input):
        # Only the override itself can mention the input that it replaces, so two overrides become one.
        return [under[0], Formula(name, ("*", base.body, statement.body[2]))]
    return [*under, base, Formula(name, ("*", base.name, statement.body[2]))]


def items(trial):
    """An item rates as it does alone, given the values that reach it."""
    for risk, day in trial.cases:
        for (at, item), name in product(enumerate(reference.rating(trial.policy, risk, day).items()), ("premium", "t")):
            item = replace(item, notes={}, known={})
            with suppress(reference.Refused):
                item.value(name)
            if not looks_at_other_dates(item.notes) and not item.notes.get("refused above"):
                reached = {word: _decimal(value) for word, value in item.notes.get("reached", {}).items()}
                alone = trial.loaded_item.value(name, risk[LIST][at] | reached | {"renewal": risk["renewal"]}, day)
                yield trial.loaded_policy.value(f"{LIST}.{name}", risk, day, at), alone, (at, name, risk, day)


def _decimal(value):
    return Decimal(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def defaults(trial):
    """Giving an input the value of its default changes nothing."""
    for manual, loaded in (trial.item, trial.loaded_item), (trial.tables, trial.loaded_tables):
        for (risk, day), name in product(trial.singles, ("zone", "x", "a", "b", "c")):
            stack = reference.rating(manual, risk, day).in_force(name)
            if not stack or not isinstance(stack[-1][0], Input) or stack[-1][0].default is None:
                continue
            without = {key: value for key, value in risk.items() if key != name}
            default = expected(manual, name, without, day)[0]
            if default != REFUSED and not looks_at_other_dates(expected(manual, "premium", without, day)[1]):
                given = loaded.value("premium", without | {name: _decimal(default)}, day)
                yield given, loaded.value("premium", without, day), (manual.name, name, without, day)


def interpolation(trial):
    """At a printed row an interpolated table gives what the plain table gives, a refusal included."""
    loaded, day = trial.loaded_tables, trial.cases[0][1]
    table = reference.merged(reference.rating(trial.tables, {}, day).in_force("curve"))
    for zone in ZONES:
        for x in reference.line_of(table, zone):
            risk = {"zone": zone, "x": x, "renewal": False}
            yield loaded.value("curve", risk, day), loaded.value("points", risk, day), ("tables", "curve", risk, day)


def order(trial):
    """The order of files, statements, rows, keys and items changes nothing, unless a rule ranks by it."""
    shuffled = trial.load(trial.policy, "shuffled", trial.seed)
    for risk, day in trial.cases:
        for name in ("premium", "earlier", "total"):
            ranks = {"top", "paired"} & expected(trial.policy, name, risk, day)[1].keys()
            turned = dict(reversed(risk.items())) | ({LIST: risk[LIST][::-1]} if LIST in risk and not ranks else {})
            yield shuffled.value(name, turned, day), trial.loaded_policy.value(name, risk, day), (name, risk, day)


def compiling(trial):
    """Compiled code gives what the evaluator gives, to the last decimal place."""
    first, day = trial.cases[0]
    for risk in (risk | {"renewal": first["renewal"]} for risk, _ in trial.cases):
        rater, fields = trial.loaded_policy.edition(risk, day), trial.loaded_policy.taken(risk, day)
        try:
            evaluated = repr(rater.evaluate(fields, day))
        except RiskError:
            evaluated = REFUSED
        compiled = rater.compiled.quote(fields, day, False)
        yield REFUSED if compiled is None else repr(compiled), evaluated, (risk, day)


LAWS = [meaning, dates, use, flattening, items, defaults, interpolation, order, compiling]


def broken(law, trial, tally):
    """How the trial breaks the law, if it does. `tally` counts the manuals, and the pairs that were not refusals."""
    try:
        pairs = list(law(trial))
    except ManualError as error:
        return f"{law.__name__}, seed {trial.seed}: " + "\n".join(
            str(d) for d in error.diagnostics if d.severity == "error"
        )
    tally[law.__name__, "manuals"] += bool(pairs)
    tally[law.__name__, "rated"] += sum(right != REFUSED for _, right, _ in pairs)
    tally[law.__name__, "refused"] += sum(right == REFUSED for _, right, _ in pairs)
    for found, right, what in pairs:
        if found != right:
            return f"{law.__name__}, seed {trial.seed}: {found} is not {right}, for {what}"
    return None


def main(count, first=0):
    tally = Counter()
    gc.set_threshold(100_000)  # a fifth quicker
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(seed, folder)
            for law in LAWS:
                if violation := broken(law, trial, tally):
                    tally[law.__name__, "violations"] += 1
                    print(violation, flush=True)
                    break
    for name in (law.__name__ for law in LAWS):
        print(
            f"{name:14}", *(f"{tally[name, what]:7,} {what}" for what in ("manuals", "rated", "refused", "violations"))
        )
    return any(tally[law.__name__, "violations"] for law in LAWS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
