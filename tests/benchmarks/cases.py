"""Changes each figure of nj-property's tables in its last digit, up and down, to see if its cases show that.

    python tests/benchmarks/cases.py

Each change is made in a copy of the edition and rated by the evaluator, which `asfiled cases` does not use to choose.
"""

import sys
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from attrs import evolve

from asfiled.audit.cases.book import cases
from asfiled.model.program import Column
from asfiled.rating.rater import EditionRater, Rater


def figures(edition):
    """For each printed figure, the columns that hold it, and on which rows."""
    found = defaultdict(lambda: defaultdict(list))
    for column in (rule for rule in edition.definitions.values() if isinstance(rule, Column)):
        for row, (cell, span) in enumerate(zip(column.cells, column.spans, strict=True)):
            if isinstance(cell, Decimal):
                found[column.name, str(span), span.start, cell][column].append(row)
    return found


def main():
    rater = Rater.open("nj-property")
    found, edition = cases(rater), rater.latest.edition
    readers = defaultdict(list)  # the cases whose worksheets cite each line
    for case in found.book.filter(found.book["error"].is_null()).iter_rows(named=True):
        risk = {name: case[name] for name in ("effective", *(input.name for input in edition.inputs))}
        for step in rater.rate(risk).worksheet.steps:
            readers[f"{step.file}:{step.line}", step.value].append((risk, case["premium"]))

    shown, unread, hidden = 0, Counter(), []
    for (name, line, _, filed), columns in figures(edition).items():
        if not readers[line, filed]:
            unread[name] += 1
            continue
        for sign in (1, -1):
            value = filed + Decimal(sign).scaleb(filed.as_tuple().exponent)
            definitions = dict(edition.definitions)
            for column, rows in columns.items():
                cells = tuple(value if row in rows else cell for row, cell in enumerate(column.cells))
                definitions[column.id] = evolve(column, cells=cells)
            altered = EditionRater("", evolve(edition, definitions=definitions))
            quotes = (
                (altered.evaluate(risk, date.fromisoformat(risk["effective"])), premium)
                for risk, premium in readers[line, filed]
            )
            if any(quote["premium"] != premium for quote, premium in quotes):
                shown += 1
            else:
                hidden.append(f"{name} at {line}: {filed} -> {value}")
    print(f"{found.book.height:,} rows. Of {shown + len(hidden):,} changes, {shown:,} change a premium. Not: {hidden}")
    print(f"Figures of the latest edition that no rated case reads: {dict(unread)}")
    return bool(hidden)


if __name__ == "__main__":
    sys.exit(main())
