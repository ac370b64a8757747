"""Feeds mutated input to the grammar, the cell and figure readers, or the importer. Only `asfiled.Error` may come out.

python tests/benchmarks/fuzz.py grammar|cells|tables|importer SECONDS [SEED]
"""

import argparse
import contextlib
import io
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
from functools import partial
from pathlib import Path

import xlsxwriter

import asfiled
from asfiled.cli import import_
from asfiled.files.risks import read_risk
from asfiled.model import limits

STORED = Path(__file__).parents[1] / "stored/format-1"
TOKEN = re.compile(r'"[^"\n]*"|[\w.$%]+|\s+|.')
CELLS = [
    *[
        "any",
        "otherwise",
        "..",
        "…",
        ",",
        ",",
        "-",
        "—",
        "$",
        "%",
        "(",
        ")",
        "+",
        ".",
        "e",
        "E",
        "0",
        "00",
        "1",
        "9",
        "12",
        "0311",
        "1,000",
        ".5",
        "1e400",
        "1e-400",
        "NaN",
        "inf",
        "yes",
        "no",
        "A",
        "²",
        "٣",
        "ß",
        ":",
        "#",
    ],
    *(
        "over ",
        "up to ",
        " ",
        '"',
        "“",
        "”",
        'refer "x"',
        "2024-12-01",
        "0001-01-01",
        "12/31/9999",
        "May 1, 2024",
        "\x1b",
    ),
]
TYPES = [
    "money",
    "factor",
    "count",
    "date",
    "yes/no",
    "code",
    "code of 4 digits",
    "one of 1 .. 12",
    'one of "A", "0311"',
]


def mutated(text, words, dice):
    tokens = TOKEN.findall(text)
    for _ in range(dice.choice([1, 1, 1, 2, 3])):
        at = dice.choice([i for i, token in enumerate(tokens) if not token.isspace()] or [0])
        token = tokens[at] if tokens else " "
        alike = [
            word
            for word in words
            if word[0].isalpha() == token[0].isalpha() and word[0].isdigit() == token[0].isdigit()
        ]
        swaps = [[dice.choice(alike or words)]] * 5 + [[], [token, " ", dice.choice(words)], [dice.choice(CELLS)]]
        tokens[at : at + 1] = dice.choice(swaps)
    return "".join(tokens)


def exercise(path, risks):
    manual = asfiled.load(path)
    for risk in risks:
        with contextlib.suppress(asfiled.Error):
            quote = manual.rate(risk)
            str(quote.worksheet), quote.to_json()
    return manual


def everything(path, risks):
    manual = exercise(path, risks)
    for job in (
        manual.verify,
        manual.diff,
        manual.replay,
        *(partial(manual.formula, name) for name in ("premium", "x")),
    ):
        with contextlib.suppress(asfiled.Error):
            str(job())


def grammar(folder, dice):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    texts = {path: path.read_text("utf-8") for path in sorted(folder.rglob("*.rules"))}
    tiny = [path.read_text("utf-8") for path in sorted(STORED.parents[1].glob("diagnostics/*.rules"))]
    words = sorted({token for text in (*texts.values(), *tiny) for token in TOKEN.findall(text)})
    risks = [read_risk(path) for path in sorted((folder / "risks").iterdir())]
    while True:
        path = dice.choices(list(texts), [len(text) for text in texts.values()])[0]
        text = mutated(texts[path], words, dice)
        path.write_text(text, "utf-8")

        yield (
            partial(everything, folder / path.relative_to(folder).parts[0], [*risks, {}]),
            f"{path.name}: {set(text.splitlines()) - set(texts[path].splitlines())}",
        )
        path.write_text(texts[path], "utf-8")
        for _ in range(20):
            text = mutated("".join(dice.choices(tiny, k=dice.choice([1, 1, 2]))), words, dice)
            (folder / "tiny.rules").write_text(text, "utf-8")
            yield partial(everything, folder / "tiny.rules", [{}, {"limit": 5}]), repr(text)


def cells(folder, dice):
    def cell():
        return "".join(dice.choices(CELLS, k=dice.choice([1, 1, 1, 2, 3, 5])))

    while True:
        key, column = dice.choice(TYPES), dice.choice(["", "", "", *(f": {type}" for type in TYPES)])
        rows = "".join(f"  | {cell()} | {cell()} |\n" for _ in range(dice.randint(1, 2)))
        table = f"table by k{dice.choice(['', '', ' interpolated'])}\n  | k | t{column} |\n{rows}"
        text = dice.choice(
            [
                f"input k: {key}\noutput {table}",
                f"input k: {key}\noutput x = k",
                f'exhibit A "a"\n{table}x = sum(t over k) printed {cell()}',
                f'exhibit A "a"\n{table}t = k',
            ]
        )
        (folder / "a.rules").write_text(text, "utf-8")
        risks = [{"k": cell()}, {"k": dice.choice([1, 0.5, True, 10**30, None, b"1"]), "effective": cell()}]
        yield (lambda risks=risks: str(exercise(folder / "a.rules", risks).verify())), f"{text!r} {risks}"


def tables(folder, dice):
    """Tables that are nearly right, in every way that a table can be read."""
    shapes = [*["{}"] * 8, "under {}", "{} or less", "over {}", "{} to under {}", "{}-{}", "{}, {}", "any", "otherwise"]
    shapes += ["each additional {}", "each additional {} or part", "up to {}", "{}+"]
    values = [*["1", "2.5", "0"] * 3, "-", 'refer "x"', "2 × j", "= 1 / 0", "t", "t[k = 1]", "(", ""]
    readings = ["", "", " interpolated", " interpolated held", " up to", " and over", ": count"]

    def key():
        odd = "".join(dice.choices(CELLS, k=2))
        return odd if dice.random() < 0.02 else dice.choice(shapes).format(*sorted(dice.sample(range(12), 2)))

    def table(word):
        others = dice.sample([key(), key(), "1", "5"], dice.randint(1, 2))
        rows = [f"{k}|{j}|{dice.choice(values)}" for k in (key() for _ in range(dice.randint(1, 3))) for j in others]
        line = f"{word} t{dice.choice(['', ': factor'])} by k{dice.choice(readings)}, j{dice.choice(readings)}"
        line += dice.choice([""] * 6 + [" rounded to 1 place"])
        if dice.random() < 0.1:
            (folder / f"{word}.csv").write_text("\n".join(["k|j|t", *rows]), "utf-8")
            return f'{line} from "{word}.csv"\n'
        return line + "".join(f"\n |{row}|" for row in ["k|j|t", *rows]) + "\n"

    while True:
        types = ["count", "factor", "factor", "money in whole dollars", "one of 0 .. 12", "date", "code"]
        text = "".join(f"input {name}: {dice.choice(types)}\n" for name in "kj" if dice.random() < 0.9)
        text += table("table") + (table("rows") if dice.random() < 0.3 else "")
        text += f"output x = {dice.choice(['t', 't', 'tiered(t over k)', 'sum(t over j)', 't[k = 3]'])}"
        (folder / "a.rules").write_text(text, "utf-8")
        risks = [{"k": dice.randrange(14), "j": dice.choice([1, 5, 3])} for _ in range(2)]
        yield partial(exercise, folder / "a.rules", risks), f"{text} {risks}"


def importer(folder, dice):
    parser = argparse.ArgumentParser()
    import_.configure(parser)
    odd = [*CELLS, "", "", "k", "Page", "N/A", "Refer", "~~.5~~", ".5*", ".1.2", "(1)", "10-1234", "1,0", "a|b", "<b>"]
    formats = ["0", "0.0", "#", ",", "%", ";", '"', "[Red]", "[$", "[>1]", "\\", "_", "E+", "?", ".", "@", "General"]
    options = {
        "by": ["k", "k", "k,j", "k,j,i", "k,k", ","],
        "columns": ["a", "a,b", "a,b,c", "1|2, 3"],
        "type": ["money", "x y"],
        "heading": ["0", "1", "2", "3"],
        "redline": ["first", "second"],
        "blank": ["any", "above"],
        "short": ["skip", "left"],
        "decimal": ["point", "comma"],
        "replace": ["N/A=-", "A=B", 'Refer=refer "x"', "A=a|b", '.5="'],
        "lines": ["2-", "1-3,5-"],
    }

    def page():
        keys, width, noise = dice.choice([1, 1, 2, 3]), dice.randint(1, 4), dice.choice([0.03, 0.1, 0.4])
        heading = [*"kji"[:keys], *dice.choice(["abcd", "1234"])[:width]]
        rows, places = [heading], dice.choice([0, 2, 2])
        for _ in range(dice.randint(0, 8)):
            row = [dice.choice([*"ABCDEFG", "001", "1-25", ""]) for _ in range(keys)]
            row += [f"{dice.uniform(-9, 99):.{places}f}" for _ in range(width)]
            rows.append(dice.choices([row, heading, row[: dice.randint(0, len(row))], row * 2], [20, 2, 3, 1])[0])
        return [
            ["".join(dice.choices(odd, k=dice.choice([1, 1, 2]))) if dice.random() < noise else cell for cell in row]
            for row in rows
        ]

    def workbook(path, rows):
        styles = ["General", "".join(dice.choices(formats, k=dice.randint(1, 4)))]
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True, "in_memory": True}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row, book.add_format({"num_format": dice.choice(styles)}))
            top, left = dice.randint(0, 9), dice.randint(0, 5)
            sheet.merge_range(top, left, top + dice.randint(1, 2), left + dice.randint(0, 2), dice.choice(odd))
        return styles[1], top, left

    def attempt(arguments):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            import_.run(parser.parse_args(arguments))

    while True:
        rows, path = page(), folder / dice.choices(["a.txt", "a.csv", "a.xlsx"], [30, 8, 1])[0]
        if path.suffix == ".xlsx":
            shown = rows, workbook(path, rows)
        else:
            shown = "\n".join(map(dice.choice(["\t", "|", ",", ";", " ", " ", "  "]).join, rows))
            path.write_text(shown, "utf-8")
        given = [f"--{name}={dice.choice(values)}" for name, values in options.items() if dice.random() < 0.2]
        given += dice.choice([[], [], ["--name=g"], ["--name=g", "--across=x"]])
        yield partial(attempt, [str(path), *given]), f"{path.name} {shown!r} {given}"


def fuzz(target, seconds, seed):
    """The number of inputs tried, and one report for each place that let another exception out."""
    found, tried, end = {}, 0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        for attempt, described in target(Path(folder), random.Random(seed)):
            try:
                attempt()
            except asfiled.Error as error:
                str(error)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                if found.setdefault((place.filename, place.lineno), described) is described:
                    print(described, *traceback.format_exception(error)[-3:], sep="\n", flush=True)
            tried += 1
            if time.monotonic() > end:
                break
    return tried, found


if __name__ == "__main__":
    limits.PROOF_SECONDS = 1
    count, faults = fuzz(
        {"grammar": grammar, "cells": cells, "tables": tables, "importer": importer}[sys.argv[1]],
        float(sys.argv[2]),
        int([*sys.argv, 0][3]),
    )
    print(f"{count:,} inputs, {len(faults)} faults")
    sys.exit(bool(faults))
