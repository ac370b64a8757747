"""Random formulas in x, y and z, each with a model of it in plain `Fraction` arithmetic."""

import operator
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from hypothesis import strategies as st

BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}
ROUNDINGS = {
    "round": lambda size: floor(size + Fraction(1, 2)),
    "round_up": ceil,
    "round_down": floor,
    "round_even": round,
}


def decimals(limit=10**6, places=4):
    return st.builds(lambda n, p: Decimal(f"{n}e-{p}"), st.integers(-limit, limit), st.integers(0, places))


def _constant(value):
    return f"({value:f})", lambda env: Fraction(value)


def _binary(symbol, a, b):
    return f"({a[0]} {symbol} {b[0]})", lambda env: BINARY[symbol](a[1](env), b[1](env))


def _extreme(function, a, b):
    return f"{function.__name__}({a[0]}, {b[0]})", lambda env: function(a[1](env), b[1](env))


def _power(a, n):
    return f"({a[0]}^{n})", lambda env: a[1](env) ** n


def _rounding(name, a, step):
    def model(env):
        steps = a[1](env) / Fraction(step)
        return ROUNDINGS[name](abs(steps)) * Fraction(step) * (-1 if steps < 0 else 1)

    return f"{name}({a[0]} to {step})", model


def _choice(symbol, a, b, then, otherwise):
    text = f"(if {a[0]} {symbol} {b[0]} then {then[0]} else {otherwise[0]})"
    return text, lambda env: (then if TESTS[symbol](a[1](env), b[1](env)) else otherwise)[1](env)


def _grow(inner):
    return st.one_of(
        st.builds(_binary, st.sampled_from(list(BINARY)), inner, inner),
        st.builds(_binary, st.sampled_from(list(BINARY)), inner, inner),
        st.builds(_extreme, st.sampled_from([min, max]), inner, inner),
        st.builds(_power, inner, st.integers(-2, 3)),
        st.builds(_rounding, st.sampled_from(list(ROUNDINGS)), inner, st.sampled_from(["1", "0.01", "0.05", "25"])),
        st.builds(_choice, st.sampled_from(list(TESTS)), inner, inner, inner, inner),
    )


_names = st.sampled_from("xyz").map(lambda name: (name, lambda env: Fraction(env[name])))
formulas = st.recursive(st.one_of(_names, _names, decimals(2000, 3).map(_constant)), _grow, max_leaves=10)
INPUTS = "input x: factor\ninput y: factor\ninput z: factor\n"


def points(numbers):
    return st.fixed_dictionaries(dict.fromkeys("xyz", numbers))
