from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asfiled.model import tree
from asfiled.model.errors import File
from asfiled.report.html.mathml import typeset
from asfiled.syntax.parser import parse

FORMS = {"mfrac": "(({}) / ({}))", "msup": "({} ^ ({}))", "msub": "{}[{}]", "msqrt": "√({})", "munder": "{}[{}]"}


def written(formula):
    statements, faults = parse(File("test.rules", f"x = {formula}"))
    assert not faults
    return statements[0].body


def read_aloud(formula, links=()):
    """What the page shows, with brackets for what its layout groups."""

    def read(element):
        parts = [read(child) for child in element]
        if element.tag in FORMS:
            return FORMS[element.tag].format(*parts)
        return " ".join([element.text or "", *parts])

    markup = str(typeset(written(formula), dict.fromkeys(links, "anchor"))).replace("<wbr>", "").replace("<br>", "")
    return " ".join(read(fromstring(f"<p>{markup}</p>")).split())


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("zone_factor * base + 1 - alpha", "zone factor × base + 1 − alpha"),
        ("a - (b - c)", "a − ( b − c )"),
        (".035 × $1,000 × 5%", ".035 × $1,000 × 5%"),
        ("(-2)^n", "(( −2 ) ^ (n))"),
        ("0 <= z < 1", "0 ≤ z < 1"),
        ('zone not in ("A", "B")', "zone ∉ { “A” , “B” }"),
        ("a or b and c", "a or ( b and c )"),
        ("round(rate per $100 of (a + b))", "rate per $100 of ( a + b ) rounded to a whole number"),
        ("round_up(a to 5%)", "a rounded up to a multiple of 5%"),
        ("1 + round(a, 3)", "1 + round ( a , 3 )"),
        ("sum(a + b over year where year > 1) * c", "( ∑[year where year > 1] ( a + b ) ) × c"),
        ("average(a over year weighted by w)", "average ( a over year weighted by w )"),
        ("sqrt(t[age = age + 12])", "√(t[age = age + 12])"),
        ("if a then 1 else if b then 2 else 3", "1 if a 2 if b 3 otherwise"),
        ("2 * (if a then 1 else 3)", "2 × ( if a then 1 else 3 )"),
    ],
)
def test_a_formula_reads_as_written(formula, shown):
    assert read_aloud(formula).replace(" ", "") == shown.replace(" ", "")


def test_a_function_of_the_manual_is_not_taken_for_the_built_in():
    assert read_aloud("round(sqrt(a))", ["round()", "sqrt()"]) == "round ( sqrt ( a ) )"


def test_a_name_is_not_linked_to_a_function_of_its_spelling():
    assert typeset(written("balanced + balanced(x)"), {"balanced()": "anchor"}).count("href") == 1


def shape(node):
    return (node.operator, *map(shape, node.operands)) if isinstance(node, tree.Operation) else node.text


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "averylongnamethatleavesnoroomforafraction"]),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner) | inner.map("(-{})".format),
    max_leaves=10,
)


@given(NUMBERS)
def test_brackets_keep_the_meaning_and_the_order(formula):
    assert shape(written(read_aloud(formula))) == shape(written(formula))
