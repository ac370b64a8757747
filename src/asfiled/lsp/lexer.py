"""Where Pygments finds the lexer, which is kept beside the grammar."""

from runpy import run_path

from asfiled.files.bundled import GRAMMAR

RulesLexer = run_path(str(GRAMMAR / "lexer.py"))["RulesLexer"]
