"""The by-peril manual's quote, without asfiled: as plain Decimal code, and as a zen-engine decision."""

import json
from bisect import bisect_right
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from math import prod

from by_peril import BANDS, BASE_RATES, CURVE, FLAGS, MINIMUM_PREMIUM, PERILS, TABLES, VALUES

CENT, DOLLAR = Decimal("0.01"), Decimal(1)
AMOUNTS = list(CURVE)
BY_VALUE = [
    (t.keys[0], {key: row for (key,), row in t.rows.items()})
    for t in TABLES
    if len(t.keys) == 1 and t.keys[0] not in BANDS
]
BY_BAND = [(t.keys[0], BANDS[t.keys[0]], list(t.rows.values())) for t in TABLES if t.keys[0] in BANDS]
BY_PAIR = [(*t.keys, t.rows) for t in TABLES if len(t.keys) == 2]


def by_hand(risk):
    """One look-up for each table, and one product for each peril, in Python's usual 28 digits."""
    amount = risk["coverage_a"]
    at = min(bisect_right(AMOUNTS, amount), len(AMOUNTS) - 1)
    low, high = AMOUNTS[at - 1], AMOUNTS[at]
    share = Decimal(amount - low) / (high - low)
    rows = [BASE_RATES, [a + (b - a) * share for a, b in zip(CURVE[low], CURVE[high], strict=True)]]
    rows += [table[risk[name]] for name, table in BY_VALUE]
    rows += [table[bisect_right(firsts, risk[name]) - 1] for name, firsts, table in BY_BAND]
    rows += [table[risk[first], risk[second]] for first, second, table in BY_PAIR]
    total = sum(prod(factors).quantize(CENT, ROUND_HALF_UP) for factors in zip(*rows, strict=True))
    return max(total.quantize(DOLLAR, ROUND_HALF_UP), MINIMUM_PREMIUM)


def _node(kind, name, content):
    return {"id": name, "name": name, "type": kind, "content": content}


def _table(name, keys, rows):
    """`rows` are pairs of a test for each key and a list of figures."""
    rules = [
        {"_id": str(number), name: f"[{', '.join(map(str, figures))}]", **dict(zip(keys, tests, strict=True))}
        for number, (tests, figures) in enumerate(rows)
    ]
    inputs, outputs = ([{"id": each, "name": each, "field": each} for each in names] for names in (keys, [name]))
    content = {"hitPolicy": "first", "passThrough": False, "inputs": inputs, "outputs": outputs, "rules": rules}
    return _node("decisionTableNode", name, content)


def _test(name, value):
    if name not in BANDS:
        return json.dumps(value)
    after = dict(pairwise(BANDS[name])).get(value)
    return f">= {value}" if after is None else f"[{value}..{after})"


def decision(validated):
    """The tables stand side by side, so that none copies the risk, and each gives all eight perils at once."""
    properties = {name: {"enum": values} for name, values in VALUES.items() if len(values) <= 10}
    properties |= {name: {"type": "integer", "minimum": 0} for name in (*BANDS, "tier", "coverage_a")}
    properties |= {name: {"type": "boolean"} for name in FLAGS} | {
        name: {"type": "string"} for name in ("zip", "effective")
    }
    schema = {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}
    segments = [([f"[{a}..{b}]"], [*CURVE[a], *CURVE[b], f"coverage_a - {a}", b - a]) for a, b in pairwise(CURVE)]
    tables = [_table("curve", ["coverage_a"], segments)]
    for table in TABLES:
        rows = [(list(map(_test, table.keys, values)), factors) for values, factors in table.rows.items()]
        tables.append(_table(table.name, table.keys, rows))
    formulas = {}
    for at, peril in enumerate(PERILS):
        curve = f"(curve[{at}] + (curve[{at + 8}] - curve[{at}]) * curve[16] / curve[17])"
        formulas[peril] = f"round({' * '.join([str(BASE_RATES[at]), curve, *(f'{t.name}[{at}]' for t in TABLES)])}, 2)"
    formulas["premium"] = f"max([round({' + '.join(f'$.{peril}' for peril in PERILS)}), {MINIMUM_PREMIUM}])"
    nodes = [
        _node("inputNode", "risk", {"schema": json.dumps(schema) if validated else ""}),
        *tables,
        _node(
            "expressionNode", "perils", {"expressions": [{"id": k, "key": k, "value": v} for k, v in formulas.items()]}
        ),
        _node("outputNode", "quote", {"schema": ""}),
    ]
    links = [*(pair for t in tables for pair in (("risk", t["id"]), (t["id"], "perils"))), ("perils", "quote")]
    return {"nodes": nodes, "edges": [{"id": f"{a}-{b}", "sourceId": a, "targetId": b} for a, b in links]}
