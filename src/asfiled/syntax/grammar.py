"""The Lark parser of grammar/rules.lark.

Computing its LALR tables takes longer than all the rest of a quote, so the build saves them as JSON. Lark's own
cache is a pickle in a shared folder, which is why it is not used. The build runs this file alone.
"""

import json
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import PatternRE, PatternStr, TerminalDef


def _whole_words(terminal: TerminalDef) -> None:
    if isinstance(terminal.pattern, PatternStr) and terminal.pattern.value[0].isalpha():
        terminal.pattern = PatternRE(terminal.pattern.value + r"\b", raw=terminal.pattern.raw)
        terminal.priority = 1


def _build(grammar: str) -> lark.Lark:
    starts = ["start", "column_type", "cell_formula"]
    return lark.Lark(grammar, parser="lalr", start=starts, propagate_positions=True, edit_terminals=_whole_words)


def save_tables(folder: Path) -> None:
    grammar = (folder / "rules.lark").read_text("utf-8")
    data, memo = _build(grammar).memo_serialize([TerminalDef, Rule])
    data["options"] = {**data["options"], "edit_terminals": None}
    saved = {"for": [lark.__version__, grammar], "data": data, "memo": memo}
    (folder / "tables.json").write_text(json.dumps(saved), "utf-8")


def _numbered(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in pairs}


def load_parser(folder: Path) -> lark.Lark:
    grammar, tables = (folder / "rules.lark").read_text("utf-8"), folder / "tables.json"
    if tables.is_file():
        saved = json.loads(tables.read_text("utf-8"), object_pairs_hook=_numbered)
        if saved["for"] == [lark.__version__, grammar]:
            return lark.Lark.load(saved)
    return _build(grammar)
