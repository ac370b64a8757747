"""Plants faults in a manual's own text, so that a copy of it stands for a policy system that has gone wrong.

The faulty copy is loaded and rated as any manual is, and shares nothing with the audit's way of altering a plan.
"""

import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl

import asfiled
from asfiled.model.program import Column, Formula, Input
from asfiled.model.types import Choice, Quantity, YesNo
from asfiled.model.values import plain

KINDS = ("cell", "cell", "cell", "edition", "left out", "applied twice", "input", "rounding")


@dataclass
class Planted:
    """`edits` replace (file, start, end) with text, and `altered` changes the book. `is_it` knows its cause."""

    kind: str
    text: str
    is_it: Callable
    edits: dict = field(default_factory=dict)
    altered: Callable = lambda book: book


class Planter:
    """`folder` holds a copy of the manual `name` and of any that it uses."""

    def __init__(self, folder, name, book, **constants):
        self.folder, self.name, self.book, self.constants = Path(folder), name, book, constants
        self.manual = asfiled.load(self.folder / name)
        self.filed = self.premiums(self.manual, book)
        editions = [each.edition for each in self.manual._rater.editions if not each.edition.closed]
        reached = (rule for each in editions for rule in each.reached(each.output("premium")))
        self.rules = list({(rule.span.file.name, rule.span.start, rule.name): rule for rule in reached}.values())
        self.formulas = [rule for rule in self.rules if isinstance(rule, Formula) and rule.written and not rule.hidden]

    def premiums(self, manual, book):
        return manual.rate_book(book, **self.constants)["premium"]

    def charged(self, faults):
        """The premiums of a system with those faults, or `None` if it refuses a risk."""
        book, files = self.book, {}
        for fault in faults:
            book = fault.altered(book)
        for (file, start, end), text in sorted((e for f in faults for e in f.edits.items()), key=lambda e: -e[0][1]):
            written = files.get(path := self._path(file), file.text)
            files[path] = written[:start] + text + written[end:]
        kept = {path: path.read_bytes() for path in files}
        try:
            for path, text in files.items():
                path.write_text(text, "utf-8")
            premiums = self.premiums(asfiled.load(self.folder / self.name) if files else self.manual, book)
        except asfiled.ManualError:
            return None
        finally:
            for path, data in kept.items():
                path.write_bytes(data)
        return premiums if premiums.null_count() == self.filed.null_count() else None

    def _path(self, file):
        return next(path for path in self.folder.rglob(Path(file.name).name) if path.read_text("utf-8") == file.text)

    def plant(self, kind, pick):
        """A fault of that kind, or `None` if the manual has no place for one."""
        if kind in ("left out", "applied twice"):
            return self.factor(pick, kind)
        return getattr(self, kind)(pick)

    def cell(self, pick):
        """A digit is mistyped, two are swapped, or the figure is off by up to a third."""
        columns = [rule.points if isinstance(rule, Formula) else rule for rule in self.rules if not rule.hidden]
        column = pick.choice([each for each in columns if isinstance(each, Column) and isinstance(each.type, Quantity)])
        row = pick.randrange(len(column.cells))
        span, filed = column.spans[row], column.cells[row]
        if not isinstance(filed, Decimal) or not (figure := re.fullmatch(r"(\$?)([0-9.]+)", span.text)):
            return None
        digits, way = list(figure[2]), pick.randrange(3)
        places = [at for at, digit in enumerate(digits) if digit != "."]
        if way == 0:
            digits[pick.choice(places)] = str(pick.randrange(10))
        elif way == 1 and len(places) > 1:
            a, b = places[(at := pick.randrange(len(places) - 1)) : at + 2]
            digits[a], digits[b] = digits[b], digits[a]
        else:
            digits = str((filed * pick.randint(67, 133) / 100).quantize(filed))
        if (value := Decimal("".join(digits))) == filed:
            return None

        def is_it(cause):
            same = cause.kind == "cell" and (cause.rule, cause.source) == (column.name, str(span))
            keys = {name: key.text for name, key in zip(column.table.names, column.table.spans[row], strict=True)}
            return same and dict(cause.keys) == keys and Decimal(cause.found) == value

        edit = {(span.file, span.start, span.end): f"{figure[1]}{value}"}
        return Planted("cell", f"{column.name} at {span}: {filed} -> {value}", is_it, edit)

    def factor(self, pick, kind):
        found = [
            (rule, match)
            for rule in self.formulas
            for match in re.finditer(r"(?<=× )[a-z]\w*(?![\w(\[.])", rule.written.span.text)
        ]
        rule, match = pick.choice(found)
        span, name = rule.written.span, match[0]
        edit = {(span.file, span.start + match.start(), span.start + match.end()): f"{name} × {name}"}
        edit = edit if kind == "applied twice" else dict.fromkeys(edit, "1")
        return Planted(kind, f"{name} {kind} in {rule.name}", lambda c: (c.kind, c.rule) == (kind, name), edit)

    def rounding(self, pick):
        found = [(rule, m) for rule in self.formulas for m in re.finditer(r"\bround\(", rule.written.span.text)]
        (rule, match), mode = pick.choice(found), pick.choice(["up", "down", "even"])
        span = rule.written.span
        edit = {(span.file, span.start + match.start(), span.start + match.end()): f"round_{mode}("}

        def is_it(cause):
            return (cause.kind, cause.rule) == ("rounding", rule.name) and mode in cause.found

        return Planted("rounding", f"{rule.name} by round_{mode}", is_it, edit)

    def input(self, pick):
        """It takes its default, or if it has none, one of its choices."""
        given = (rule for rule in self.rules if isinstance(rule, Input) and rule.name in self.book.columns)
        input = pick.choice([rule for rule in given if rule.default or isinstance(rule.type, Choice | YesNo)])
        name, value = input.name, None if input.default else pick.choice(input.type.values)

        def altered(book):
            cells = pl.when(pl.col(name).is_not_null()).then(pl.lit(None if value is None else str(value), pl.String))
            return book.with_columns(cells.alias(name))

        text = f"{name} taken as {'its default' if value is None else value}"

        def is_it(cause):
            return (cause.kind, cause.rule) == ("input ignored", name) and (
                value is None or cause.found == plain(value)
            )

        return Planted("input", text, is_it, altered=altered)

    def edition(self, pick):
        """A filing is loaded some days late or early."""
        lines = [
            (path, match)
            for path in sorted(self.folder.rglob("filing.rules"))
            for match in re.finditer(r"(?m)^filing .* effective .*", path.read_text("utf-8"))
        ]
        if not lines:
            return None
        (path, match), days = pick.choice(lines), timedelta(pick.choice([-1, 1]) * pick.randint(3, 90))
        moved = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + days), match[0])
        kind = "earlier edition" if days.days > 0 else "later edition"
        edit = {(_File(path.name, match.string), match.start(), match.end()): moved}
        return Planted("edition", moved, lambda cause: cause.kind == kind, edit)


@dataclass(frozen=True)
class _File:
    name: str
    text: str


def copied(folder, *names):
    """Bundled manuals, without the exhibits and checks that rating does not need. A `use` finds the copy."""
    left_out = shutil.ignore_patterns("exhibits", "examples.rules", "proofs.rules")
    for name in names:
        shutil.copytree(Path(__file__).parents[1] / "manuals" / name, Path(folder) / name, ignore=left_out)
    for path in Path(folder).rglob("*.rules"):
        path.write_text(re.sub(r'(?m)^use "(nj-)', r'use "../\1', path.read_text("utf-8")), "utf-8")
    return Path(folder)
