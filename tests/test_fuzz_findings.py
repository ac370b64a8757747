"""Inputs on which tests/benchmarks/fuzz.py once let out something other than `asfiled.Error`."""

import pytest


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ('exhibit A "a"\ntable by k\n  | k | t: money |\n  | a | 1 | 2 |\nt = k', 2, "this row has 3 cells"),
        (
            'exhibit A "a"\ntable by k\n  | k | t: code |\n  | 9..9 | 1e40000 |\n  | a | b |\nt = k',
            1,
            "printed 1e40000",
        ),
        ('exhibit A "a"\ntable by k\n  | k | t: code |\n  | e | % |\n  | 1,000 | 0 |\nt = k', 1, "recomputed 1,000"),
        (
            'exhibit A "a"\nt printed 1\ntable by k\n  | k | u |\n  | 0 | 1e400 |\nx = u[k = 0] printed 0',
            1,
            "too large",
        ),
        ("input x: factor default 0 where 2024-12-01 > 0", 2, "cannot compare a date"),
        (
            "rows by k\n  | k | t |\n  | 1 | 2 |\ntable by j, k interpolated\n  | j | k | t |\n  | A | 3 | 4 |",
            2,
            "its keys",
        ),
    ],
)
def test_verify(run, write, text, status, message):
    found, out, err = run("verify", write({"a.rules": text}))
    assert (found, message in out + err) == (status, True)
