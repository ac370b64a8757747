"""Show a manual's inputs with their allowed values; one table or rule with its citation; or the rows whose text
holds some words, such as classes by their description. With any name=value, or with --csv, show the name's values.
With no manual, list the bundled ones."""

import csv
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from asfiled.api import listings
from asfiled.api.edition import Edition, edition_on
from asfiled.api.rules import Formula, Function, Input
from asfiled.api.table import Table
from asfiled.api.values import Value
from asfiled.api.views import filings_of
from asfiled.cli.arguments import add_renewal, assignments, print_json
from asfiled.files.bundled import bundled_manuals
from asfiled.model import tree
from asfiled.model.errors import Error, printable
from asfiled.model.values import is_figure, plain, shown
from asfiled.rating.quote import json_value
from asfiled.rating.rater import Rater
from asfiled.report import contents
from asfiled.report.verification import aligned
from asfiled.syntax.library import Library

Record = Mapping[str, Any]


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("manual", nargs="?", metavar="MANUAL", help="a bundled name, a folder or one .rules file")
    parser.add_argument("name", nargs="?", metavar="NAME", help="a name; anything else is searched for as words")
    parser.add_argument("risk", nargs="*", metavar="name=value", help="inputs and keys to work the name out for")
    parser.add_argument("--find", metavar="WORDS", help="search for the words, even if they are a name")
    parser.add_argument(
        "--on", metavar="DATE", help="the edition in force on this date; by default the latest, or today's for a risk"
    )
    add_renewal(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--formula", action="store_true", help="print the rule as a sympy expression")
    form.add_argument("--latex", action="store_true", help="print the rule as LaTeX")
    form.add_argument("--csv", action="store_true", help="print the name's values, or the inputs, as CSV")
    form.add_argument("--json", action="store_true", help="print JSON, with numbers as plain decimal strings")
    form.add_argument("--schema", choices=["risk", "quote"], help="print the JSON Schema of a risk or of a quote")


def run(args: Namespace) -> int:
    if args.manual is None:
        _bundled(args)
        return 0
    rater, risk = Rater.open(args.manual), assignments(args.risk)
    day = args.on or risk.get("effective") or (date.today() if risk else None)
    renewal = args.renewal or bool(rater.is_renewal(risk, rater.day(day)))
    edition = edition_on(rater, rater.day(day) if day else None, renewal)
    if args.find and (args.csv or args.json or args.schema):
        raise Error("--find prints only text")
    if args.schema:
        print_json(edition.json_schema(args.schema))
    elif args.json:
        print_json(_name_json(edition, args.name, risk) if args.name else _edition_json(edition))
    elif args.csv:
        _print_csv(_records(args.name, _values(edition, args.name, risk)) if args.name else _input_records(edition))
    elif risk:
        found = edition.evaluate(args.name, risk)
        print(found if isinstance(found, Table) else printable(shown(found)))
    else:
        print(printable("\n".join(_text(rater, edition, args))))
    return 0


def _bundled(args: Namespace) -> None:
    if args.find or args.formula or args.latex or args.schema:
        raise Error("name the manual to show")
    records = []
    for name in bundled_manuals():
        lines = (entry.statement for entry in Library(checks=False).open(name).entries)
        titles = (line.text for line in lines if isinstance(line, tree.Directive) and line.keyword == "manual")
        records.append({"name": name, "title": next(titles, name)})
    if args.json:
        print_json({"manuals": records})
    elif args.csv:
        _print_csv(records)
    else:
        print("\n".join(aligned([list(record.values()) for record in records], left=2)))


def _text(rater: Rater, edition: Edition, args: Namespace) -> list[str]:
    when = edition.effective, bool(edition.renewal)
    checked = rater.on(*when).edition
    if args.formula or args.latex:
        from asfiled.verify.formulas import formula, latex

        if not args.name:
            raise Error("name the rule to print")
        expr = formula(*rater.find(args.name, *when))
        return [latex(expr) if args.latex else str(expr)]
    if args.find:
        return contents.search(checked, args.find) or [f"No row holds `{args.find}`."]
    if not args.name:
        inputs = {"effective": ["date; by default, today"]}
        inputs |= {name: [listings.allowed(i), i.description] for name, i in listings.every_input(edition.inputs)}
        filings = map(listings.filing_text, filings_of(rater))
        return contents.overview(edition.title, filings, inputs, listings.names(edition.outputs, edition))
    try:
        return contents.rule(rater.find(args.name, *when)[1])
    except Error:
        if lines := contents.search(checked, args.name):
            return lines
        raise


def _member(edition: Edition, name: str) -> Input | Table | Formula | Function | None:
    """The name's object, if the edition or one of its exhibits lists it."""
    for held in (edition.tables, edition.formulas, edition.functions, dict(listings.every_input(edition.inputs))):
        if name in held:
            return held[name]
    first, dot, rest = name.partition(".")
    exhibit = edition.exhibits.get(first) if dot else None
    if exhibit is None:
        return None
    return exhibit.tables.get(rest) or exhibit.formulas.get(rest) or exhibit.functions.get(rest)


def _values(edition: Edition, name: str, risk: Record) -> Value | Table:
    """With no risk, a table is all its rows."""
    member = None if risk.keys() - {"effective"} else _member(edition, name)
    return member if isinstance(member, Table) else edition.evaluate(name, risk)


def _records(name: str, found: Value | Table) -> list[Record]:
    return found.to_json()["rows"] if isinstance(found, Table) else [{name: json_value(found)}]


def _name_json(edition: Edition, name: str, risk: Record) -> Record:
    """What the name is, with its `value` or `rows`. With no risk, those are left out if they need one."""
    member, about = _member(edition, name), dict[str, Any](name=name)
    if isinstance(member, Input):
        about |= _input_json(member)
    elif isinstance(member, Formula | Function):
        about |= {"type": member.type.text, "expression": str(member.expression), "depends_on": member.depends_on}
        about |= _place(member)
    if not risk and isinstance(member, Input):
        return about
    try:
        found = _values(edition, name, risk)
    except Error:
        if risk or not member:
            raise
        return about
    return about | (found.to_json() if isinstance(found, Table) else {"value": json_value(found)})


def _place(member: Input | Formula | Function) -> Record:
    return {"cite": member.cite, "filing": member.filing, "file": member.file, "line": member.line}


def _input_json(input: Input) -> Record:
    default = input.default
    return {
        "type": input.type.text,
        "description": input.description,
        "required": input.required,
        "default": json_value(default) if isinstance(default, Value) else default and str(default),
        "condition": input.condition and str(input.condition),
        "choices": list(map(plain, input.choices)),
        "labels": {plain(choice): label for choice, label in input.type.labels.items()},
        **_place(input),
    }


def _input_records(edition: Edition) -> list[Record]:
    return [
        {"name": name, "description": input.description, "required": input.required, "takes": listings.allowed(input)}
        for name, input in listings.every_input(edition.inputs)
    ]


def _edition_json(edition: Edition) -> Record:
    return {
        "manual": edition.manual,
        "title": edition.title,
        "effective": str(edition.effective),
        "filings": [{"id": each.id, "effective": each.effective and str(each.effective)} for each in edition.filings],
        "inputs": [{"name": name, **_input_json(input)} for name, input in listings.every_input(edition.inputs)],
        **{kind: list(getattr(edition, kind)) for kind in ("outputs", "tables", "formulas", "functions", "exhibits")},
    }


def _print_csv(records: Sequence[Record]) -> None:
    def cells(values: Iterable[Any]) -> list[str]:
        """A spreadsheet would run text that starts as a formula does, so that gets an apostrophe."""
        texts = ("" if value is None else printable(plain(value)) for value in values)
        return ["'" * (text.startswith(("=", "+", "-", "@")) and not is_figure(text)) + text for text in texts]

    rows = [*records[:1], *(record.values() for record in records)]
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(cells, rows))
