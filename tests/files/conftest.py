import csv
import json
from types import SimpleNamespace

import pytest

RULES = """
    input zip: code default "00000"
    input limit: money
    input credit: factor default 0
    table by zip
      | zip       | load |
      | 07102     | 2    |
      | otherwise | 1    |
    output premium = round(load * limit * (1 - credit), 2)
    output day = effective
    """


@pytest.fixture
def rated(write, run, tmp_path):
    """Rates a file, or some text. Gives the summary's fields, `status`, and each column of the result as a list."""

    def rated(book, *arguments, rules=RULES):
        if isinstance(book, str | bytes):
            content, book = book, tmp_path / "book.csv"
            book.write_bytes(content.encode() if isinstance(content, str) else content)
        out = tmp_path / "out.csv"
        status, printed, errors = run("book", write({"m.rules": rules}), book, "-o", out, "--json", *arguments)
        if status == 2:
            return SimpleNamespace(status=2, message=errors)
        headings, *rows = csv.reader(out.read_text("utf-8").splitlines(keepends=True))
        columns = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
        return SimpleNamespace(status=status, **json.loads(printed), **columns)

    return rated
