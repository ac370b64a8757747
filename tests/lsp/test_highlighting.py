"""The Pygments lexer and the VS Code grammar, against rules.lark."""

import json
import re
from pathlib import Path
from runpy import run_path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, String, Text

from asfiled.lsp.lexer import RulesLexer

ROOT = Path(__file__).parents[2]
GRAMMAR = ROOT / "grammar"


def keywords():
    """Each word in quotes, and each that a terminal's pattern offers as an alternative."""
    text = re.sub(r"(?m)^//.*", "", (GRAMMAR / "rules.lark").read_text("utf-8"))
    found = set(re.findall(r'"([a-z][a-z/]*)"', text))
    for words, plural in re.findall(r"(?m)^[A-Z][\w.]*: /\(([a-z|]+)\)(s\?)?", text):
        found |= {word + ending for word in words.split("|") for ending in ("", "s" * bool(plural))}
    return found


def test_the_lexer_has_the_grammars_keywords():
    lexer = run_path(str(GRAMMAR / "lexer.py"))
    lists = ("OPENERS", "CONTROL", "CLAUSES", "TYPES", "PERIODS")
    assert {word for name in lists for word in lexer[name].split("|")} == keywords()


def test_the_vs_code_grammar_has_them_too():
    patterns = json.loads((GRAMMAR / "vscode/syntaxes/rules.tmLanguage.json").read_text("utf-8"))["patterns"]
    lists = [words for pattern in patterns for words in re.findall(r"\(([a-z/|]+)\)", pattern.get("match", ""))]
    assert {word for words in lists for word in words.split("|")} == keywords()


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("output table by zone", "output table", Keyword.Declaration),
        ("table = 1", "table", Name),
        ("x = if a then $1,250 else 2", "$1,250", Number),
        ("x = t[effective = 2024-01-01]", "effective", Name),
        ("x = d - 35 months", "months", Keyword),
        ("x = sum(a over year)", "year", Name),
        ('cite "Rule # 1"', '"Rule # 1"', String),
        ("x = 1  # if", "# if", Comment.Single),
        ("table by a\n  | if | 2 |", "if", Text),
    ],
)
def test_a_word_is_coloured_by_where_it_stands(text, word, kind):
    assert (kind, word) in RulesLexer().get_tokens(text)


def test_the_lexer_knows_everything_in_the_bundled_manuals():
    for path in (ROOT / "manuals").glob("*/*.rules"):
        assert [text for kind, text in RulesLexer().get_tokens(path.read_text("utf-8")) if kind is Error] == [], path
