"""The library leaves the program that hosts it as it was."""

import subprocess
import sys

SCRIPT = """
import decimal, pickle, sys, threading
import asfiled, polars

def state():
    context = decimal.getcontext()
    return sys.getrecursionlimit(), sys.unraisablehook, sys.gettrace(), sys.getprofile(), context.prec, context.rounding

before = state()
for path, expected in zip(sys.argv[1::2], sys.argv[2::2]):
    manual = pickle.loads(pickle.dumps(asfiled.load(path)))
    quote = manual.rate({"k": 1})
    assert quote["x"] == int(expected) == quote.worksheet.outputs[0].value, path
    assert manual.rate_book(polars.DataFrame({"k": [1, 1]}))["x"].to_list() == [int(expected)] * 2, path
    try:
        manual.rate({})
    except asfiled.RiskError as error:
        assert [problem.cause for problem in error.problems] == ["missing"], path
threads = [threading.Thread(target=asfiled.load("nj-products").verify) for _ in range(3)]
[thread.start() for thread in threads]
[thread.join() for thread in threads]
assert state() == before
"""


def chain(template, count):
    return "".join(template.format(n=n, m=n + 1) + "\n" for n in range(count))


DEEP = {
    "forward": ("a0 = k\n" + chain("a{m} = a{n} + 1", 490) + "output x = a490", 491),
    "backward": ("output x = a0\n" + chain("a{n} = a{m}", 990) + "a990 = k", 1),
    "long": ("output x = " + "k + " * 190 + "k", 191),
    "nested": ("output x = " + "max(0, " * 95 + "k" + ")" * 95, 1),
    "branches": ("output x = " + chain("  if k == -{n} then 0 else", 190) + "  7", 7),
    "calls": ("function f0(v) = v\n" + chain("function f{m}(v) = f{n}(v) + 1", 150) + "output x = f150(k)", 151),
    "tables": ("t0 = k\n" + chain("table by t{n}\n | t{n} | t{m} |\n | 1 | 1 |", 400) + "output x = t400", 1),
}


def test_the_deepest_manuals_rate_under_the_usual_recursion_limit(write):
    arguments = []
    for name, (text, expected) in DEEP.items():
        arguments += [write({f"{name}.rules": f"input k: factor\n{text}"}), str(expected)]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *arguments], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr[-1500:]) == (0, "")
