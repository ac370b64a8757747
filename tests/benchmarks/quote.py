"""Times quotes on three shapes of manual, each beside its peers, and a cold `asfiled rate`.

    pip install zen-engine && python tests/benchmarks/quote.py

Every peer takes the same dicts and returns the same outputs, which are compared. zen-engine holds each manual as
decision tables, loaded once. It is timed with a JSON Schema on its input, since asfiled validates every risk, and
also without one. The hand-written code validates nothing.
"""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path

import by_peril
import by_peril_peers
import zen

import asfiled

sys.path.append(str(Path(__file__).parents[1]))
import sample_auto

MANUALS = Path(__file__).parents[2] / "manuals"
PROPERTY = MANUALS / "nj-property/CF-2024-RLA1"
RISKS, ROUNDS, COLD_ROUNDS = 2_000, 7, 15
PARTS = ("bg1", "bg2", "special")
OUTPUTS = [*(f"{part}_rate" for part in PARTS), *(f"{part}_premium" for part in PARTS), "premium"]
FACTORS = ("protection_factor", "bg1_modifier", "bg2_modifier", "special_modifier", "lcm")
COLD = (
    "rate nj-property effective=2025-01-01 coverage=building class_code=0311 construction=2 bg1_territory=Newark "
    "bg2_territory=I bg2_symbol=B form=special package=Office limit=750000"
)


def tables(path):
    """The rows of each table in a rule file, without headings, read apart from the engine."""
    blocks = re.findall(r"(?m)(?:^  \|.*\n)+", path.read_text("utf-8"))
    rows = [[[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()] for block in blocks]
    return [[row for row in block[1:] if row[-1] != "-"] for block in rows]


(BG2,) = tables(PROPERTY / "rule-70.rules")
SPECIAL, COUNTIES = tables(PROPERTY / "rule-72.rules")
TERRITORIES, BG1 = tables(PROPERTY / "rule-85.rules")
(CATEGORIES,) = tables(PROPERTY / "categories.rules")
(PMF,) = tables(MANUALS / "nj-package/ML-2023-RLA1/pmf.rules")

CHOICES = {
    "construction": [1, 2, 3, 4, 5, 6],
    "bg1_territory": [row[0] for row in TERRITORIES],
    "bg2_territory": ["I", "II", "III"],
    "bg2_symbol": ["AA", "A", "AB", "B"],
    "form": ["basic", "special"],
    "package": [row[0] for row in PMF],
}
CONTENTS_CHOICES = {
    "contents_group": ["A", "B", "C"],
    "occupancy": sorted({row[0] for row in CATEGORIES}),
    "county": ["Atlantic", "Bergen", "Camden", "Essex", "Hudson", "Mercer", "Morris", "Ocean", "Passaic", "Union"],
}


def risks():
    pick = random.Random(1)
    classes = sorted({row[0] for row in BG1} - {"1150"})
    for _ in range(RISKS):
        coverage = pick.choice(["building", "contents"])
        choices = CHOICES | (CONTENTS_CHOICES if coverage == "contents" else {})
        yield {name: pick.choice(values) for name, values in choices.items()} | {
            "effective": f"2025-{pick.randint(1, 12):02}-{pick.randint(1, 28):02}",
            "coverage": coverage,
            "class_code": pick.choice(classes),
            "limit": pick.randint(10, 5_000) * 1_000,
            "protection_factor": pick.randint(80, 140) / 100,
            "lcm": pick.randint(1_200, 1_800) / 1_000,
        }


def node(kind, name, content):
    return {"id": name, "name": name, "type": kind, "content": content}


def decision_table(keys, output, rows):
    def test(cell):
        plain = {"any": "", "otherwise": "", "no": "$ != true"}
        return plain.get(cell, ", ".join(map(json.dumps, cell.split(", "))))

    def value(cells):
        figures = [cell.replace(".", "0.", cell.startswith(".")) for cell in cells]
        if len(figures) > 1:
            return f"[{', '.join(figures)}]"
        return figures[0] if figures[0][0].isdigit() else json.dumps(figures[0])

    rules = [
        {"_id": str(n), output: value(row[len(keys) :]), **dict(zip(keys, map(test, row), strict=False))}
        for n, row in enumerate(rows)
    ]
    inputs, outputs = ([{"id": name, "name": name, "field": name} for name in names] for names in (keys, [output]))
    content = {"hitPolicy": "first", "passThrough": True, "inputs": inputs, "outputs": outputs, "rules": rules}
    return node("decisionTableNode", output, content)


def decision(validated):
    choices = CHOICES | CONTENTS_CHOICES | {"coverage": ["building", "contents"]}
    properties = {name: {"enum": values} for name, values in choices.items()}
    properties |= {name: {"type": "number", "exclusiveMinimum": 0} for name in ("limit", "bg2_prefix", *FACTORS)}
    properties |= {name: {"type": "string"} for name in ("class_code", "effective")}
    required = ["coverage", "class_code", "limit", *CHOICES]
    schema = {"type": "object", "properties": properties, "required": required, "additionalProperties": False}

    categories = [["contents", *row] for row in CATEGORIES]
    factors = "pmf * (lcm ?? 1)"
    formulas = {
        "bg1_rate": "round(bg1[min([construction, 5]) - 1] * territorial * (protection_factor ?? 1)"
        f" * (bg1_modifier ?? 1) * {factors}, 3)",
        "bg2_rate": f"round(bg2 * (bg2_prefix ?? 1) * (bg2_modifier ?? 1) * {factors}, 3)",
        "special_rate": "form == 'basic' ? 0 : round(special * (coverage == 'contents' ? county_multiplier : 1)"
        f" * (special_modifier ?? 1) * {factors}, 3)",
        **{f"{part}_premium": f"round($.{part}_rate * limit / 100)" for part in PARTS},
        "premium": " + ".join(f"$.{part}_premium" for part in PARTS),
    }
    # One table goes from occupancy and class straight to the loss cost, which saves zen-engine a node.
    cost = dict(SPECIAL)
    special = [["building", "any", "any", cost["Building"]], *([*row[:3], cost[row[3]]] for row in categories)]
    bg2 = [[*row[:2], *cell] for row in BG2 for cell in zip(CHOICES["bg2_symbol"], row[2:], strict=True)]
    nodes = [
        node("inputNode", "risk", {"schema": json.dumps(schema) if validated else ""}),
        decision_table(["class_code", "coverage", "contents_group"], "bg1", BG1),
        decision_table(["bg1_territory"], "territorial", TERRITORIES),
        decision_table(["bg2_territory", "coverage", "bg2_symbol"], "bg2", bg2),
        decision_table(["coverage", "occupancy", "class_code"], "special", special),
        decision_table(["county", "newark_port"], "county_multiplier", COUNTIES),
        decision_table(["package"], "pmf", [[row[0], row[2]] for row in PMF]),
        node(
            "expressionNode", "rates", {"expressions": [{"id": k, "key": k, "value": v} for k, v in formulas.items()]}
        ),
        node("outputNode", "quote", {"schema": ""}),
    ]
    edges = [{"id": a["id"], "sourceId": a["id"], "targetId": b["id"]} for a, b in pairwise(nodes)]
    return {"nodes": nodes, "edges": edges}


def fastest(jobs, rounds, clock=time.process_time):
    """Each job's best time in seconds. They take turns, so that a busy machine slows them alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best


def quoting(manual, book, outputs):
    return lambda: [[quote[name] for name in outputs] for quote in map(manual.rate, book)]


def zen_jobs(decision, book, outputs):
    content = {"validated": decision(True), "unvalidated": decision(False)}
    engine = zen.ZenEngine({"loader": {"type": "static", "content": content}})

    def job(key):
        results = (engine.evaluate(key, risk)["result"] for risk in book)
        return [[result[name] for name in outputs] for result in results]

    return {f"zen-engine, {key}": partial(job, key) for key in content}


def race(title, manual, book, outputs, peers):
    """Returns the number of quotes that differ from the evaluator's."""
    rater, jobs = manual._rater, {"asfiled": quoting(manual, book, outputs)} | peers
    days = [rater.day(risk["effective"]) for risk in book]
    evaluated = (
        rater.on(day, rater.is_renewal(risk, day)).evaluate(risk, day) for risk, day in zip(book, days, strict=True)
    )
    expected, differing = [[quote[name] for name in outputs] for quote in evaluated], 0
    for job in jobs.values():
        differing += sum(a != [Decimal(str(x)) for x in b] for a, b in zip(expected, job(), strict=True))
    print(f"{title}: {len(book):,} varied risks, best of {ROUNDS} rounds; differing from the evaluator: {differing}")
    best = fastest(jobs, ROUNDS)
    for name, seconds in best.items():
        print(f"  {name:30} {seconds / len(book) * 1e6:7.1f} us a quote  {seconds / best['asfiled']:5.2f} x asfiled")
    return differing


def flat():
    book = list(risks())
    return race("nj-property", asfiled.load("nj-property"), book, OUTPUTS, zen_jobs(decision, book, OUTPUTS))


def perils():
    with tempfile.TemporaryDirectory() as folder:
        manual = asfiled.load(by_peril.write(folder))
    book = list(by_peril.risks(RISKS // 10))
    peers = {"hand-written Decimal": lambda: [[by_peril_peers.by_hand(risk)] for risk in book]}
    return race("By peril", manual, book, ["premium"], peers | zen_jobs(by_peril_peers.decision, book, ["premium"]))


def auto():
    book = list(sample_auto.policies(RISKS // 10, 1))
    peers = {"hand-written Fraction": lambda: [[sample_auto.outputs(risk)["premium"]] for risk in book]}
    return race("sample-auto", asfiled.load("sample-auto"), book, ["premium"], peers)


def in_flat_quotes():
    book, manual, company = list(risks())[:500], asfiled.load("nj-property"), asfiled.load("sample-company")
    policy = tomllib.loads((MANUALS.parent / "docs/examples/policy.toml").read_text("utf-8"))
    items = sum(len(location["items"]) for location in policy["locations"])
    jobs = {
        "a flat quote": quoting(manual, book, OUTPUTS),
        f"sample-company, {items} items": quoting(company, [policy] * len(book), ["premium"]),
        "a worksheet, to_json()": lambda: [len(manual.rate(risk).to_json()) for risk in book],
        "a worksheet, as JSON text": lambda: [len(json.dumps(manual.rate(risk).to_json())) for risk in book],
    }
    print(f"In flat quotes, best of {ROUNDS} rounds")
    best = fastest(jobs, ROUNDS)
    for name, seconds in best.items():
        print(f"  {name:30} {seconds / len(book) * 1e6:7.1f} us          {seconds / best['a flat quote']:5.2f}")


def cold():
    commands = {
        "import lark, attrs, cattrs": [sys.executable, "-c", "import lark, attrs, cattrs"],
        "asfiled rate": [shutil.which("asfiled", path=Path(sys.executable).parent) or "asfiled", *COLD.split()],
    }
    # An installed package has its bytecode, so let both commands cache theirs in the first round.
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL, env=env)
        best = fastest(
            {name: partial(run, command) for name, command in commands.items()}, COLD_ROUNDS, time.perf_counter
        )
    print(f"A new process, best of {COLD_ROUNDS}")
    for name, seconds in best.items():
        print(f"  {name:30} {seconds * 1e3:7.1f} ms  {seconds / best['import lark, attrs, cattrs']:5.2f} x the import")


if __name__ == "__main__":
    differing = flat() + perils() + auto()
    in_flat_quotes()
    cold()
    sys.exit(differing > 0)
