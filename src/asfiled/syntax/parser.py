"""Splits a rule file into statements and parses each alone, so that every fault is reported at once."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import lark
from attrs import evolve

from asfiled.files.bundled import GRAMMAR
from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, File, Span, clipped, suggestion
from asfiled.syntax import rows
from asfiled.syntax.builder import Builder, Malformed
from asfiled.syntax.grammar import load_parser

# A table's rows and a closing bracket may stand in column 1 too.
_BEFORE_STATEMENT = re.compile(r"\n(?=[^\s#|)\]])")
_EXHIBIT = re.compile(r"exhibit(?<![^\n]exhibit)\s+\w+\s+[\"“”]")
_CHECK = re.compile(r"(prove|example)\s+[\"“”]")
_CONTENT = re.compile(r"^[ \t]*([^\s#])", re.MULTILINE)
_WORD = re.compile(r"[^\W\d]\w*")
OPENERS = [
    "manual",
    "filing",
    "withdrawn",
    "use",
    "extends",
    "adopt",
    "skip",
    "cite",
    "exhibit",
    "input",
    "output",
    "override",
    "table",
    "rows",
    "function",
    "iterate",
    "prove",
    "example",
    "known",
    "tie",
]
_TERMS = {
    "NAME": "a name",
    "STRING": "text in quotes",
    "DATE": "a date such as 2024-12-01",
    "NUMBER": "a number",
    "MONEY": "an amount such as $100",
    "FIGURE": "a figure",
    "ROW": "a row that starts with `|`",
    "$END": "the end of the statement",
}
_OPERATORS = {
    "PLUS",
    "MINUS",
    "TIMES",
    "DIVIDE",
    "POWER",
    "COMPARISON",
    "AND",
    "OR",
    "NOT",
    "IN",
    "PER",
    "LSQB",
    "PERIOD",
}
_RARE = {"IN", "MEANS", "FITTED"}  # left out of a list of what was expected, to keep it short


@cache
def _parser() -> lark.Lark:
    return load_parser(GRAMMAR)


def exhibits_start(file: File) -> int:
    """Where the file's exhibits begin, which is as far as rating reads."""
    match = _EXHIBIT.search(file.text)
    return match.start() if match else len(file.text)


def _statements(file: File, start: int, end: int) -> Iterator[Span]:
    first = _CONTENT.search(file.text, start, end)
    if not first:
        return
    starts = sorted({first.start(1), *(match.end() for match in _BEFORE_STATEMENT.finditer(file.text, start, end))})
    line, counted = 1, 0
    for left, right in zip(starts, [*starts[1:], end], strict=True):
        line, counted = line + file.text.count("\n", counted, left), left
        yield Span(file, left, left + len(file.text[left:right].rstrip()), line)


def parse(
    file: File, start: int = 0, end: int | None = None, checks: bool = True
) -> tuple[list[tree.Statement], list[Diagnostic]]:
    """Without `checks`, examples and proofs are passed over."""
    statements: list[tree.Statement] = []
    diagnostics: list[Diagnostic] = []
    for span in _statements(file, start, len(file.text) if end is None else end):
        if not checks and _CHECK.match(file.text, span.start):
            continue
        try:
            statements.append(_statement(span, diagnostics))
        except Malformed as fault:
            diagnostics.append(fault.diagnostic)
            statements.append(tree.Defining(span=span, names=_likely_names(span)))
        if len(diagnostics) > limits.DIAGNOSTICS:
            break
    return statements, diagnostics


def _statement(span: Span, diagnostics: list[Diagnostic]) -> tree.Statement:
    """The grammar reads a table only as far as its heading, since rows are cut far faster without it."""
    text = span.file.text
    if text.count("\n", span.start, span.end) > limits.TABLE_ROWS + 100:
        raise Malformed(f"a table may hold {limits.TABLE_ROWS:,} rows", span)
    heading = next((match for match in rows.ROW.finditer(text, span.start, span.end) if match[1]), None)
    lines, parsed = None, span
    if heading:
        line = span.line + text.count("\n", span.start, heading.start())
        lines = rows.cut(Span(span.file, heading.start(), span.end, line))
        parsed = evolve(span, end=heading.end()) if lines else span
    statement: tree.Statement = _parse(parsed, "start")
    if not isinstance(statement, tree.Table) or not statement.keys or statement.file:
        return statement
    if lines and lines.spans:
        statement = evolve(statement, span=evolve(statement.span, end=lines.spans[-1].end))
    return with_rows(statement, lines or rows.Lines([], ()), diagnostics)


def with_rows(table: tree.Table, lines: rows.Lines, diagnostics: list[Diagnostic]) -> tree.Table:
    return rows.filled(table, lines, partial(_parse, start="column_type"), diagnostics)


def parse_cell(cell: Span) -> tree.Node:
    """The formula in a table's cell. Raises `Malformed`."""
    formula: tree.Node = _parse(cell, "cell_formula")
    return formula


def _parse(span: Span, start: str) -> Any:
    text = span.text
    if len(text.partition("|")[0]) > limits.FORMULA_CHARACTERS:
        raise Malformed(f"a statement may hold {limits.FORMULA_CHARACTERS:,} characters, apart from rows", span)
    try:
        parsed = _parser().parse(text, start)
    except lark.UnexpectedInput as error:
        raise _explained(error, span, start) from None
    return Builder(span).build(parsed)


def _likely_names(span: Span) -> tuple[tree.Name, ...]:
    """What a statement that does not parse was probably meant to define."""
    head, _, body = span.text.partition("|")
    words = [word for word in _WORD.findall(head[:200]) if word not in ("override", "output")]
    if words and words[0] in ("table", "rows", "iterate"):
        keys = words[words.index("by") :] if "by" in words else []
        words = [word for word in words[1:2] + _WORD.findall(body.partition("\n")[0]) if word not in keys]
    elif words and words[0] in OPENERS:
        words = words[1:2] if words[0] in ("input", "function", "tie") else []
    else:
        words = words[: 2 if re.match(r"\w+[ \t]+\w+\s*[:=(]", head) else 1]
    return tuple(tree.Name(span, word) for word in words)


def _explained(error: lark.UnexpectedInput, span: Span, start: str) -> Malformed:
    text = span.text
    ended = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
    at = (error.token.end_pos if ended else error.pos_in_stream) or 0  # type: ignore[attr-defined]
    match = None if ended else re.compile(r"[\w$.%]+|\S").match(text, at)
    found = match.group() if match else ""
    place = Span(span.file, span.start + at, span.start + at + len(found), span.line + text.count("\n", 0, at))

    first = text[:at].split()
    if start == "start" and len(first) == 1 and first[0] not in OPENERS and found[:1] not in "(|":
        near = suggestion(first[0], OPENERS)
        if near:
            word = Span(span.file, span.start, span.start + len(first[0]), span.line)
            return Malformed(f"`{first[0]}` does not open a statement{near}", word)
    if found in ('"', "“", "”") and not re.search('["“”]', text[at + 1 :]):
        return Malformed("this text has no closing quote", place)

    # Lark's own list is what any state with this lookahead accepts, so ask the parser for the true one.
    parser = _parser().parse_interactive(text[:at], start)
    try:
        parser.exhaust_lexer()
    except lark.UnexpectedInput:
        return Malformed(f"unexpected `{clipped(found)}`", place)
    accepted: set[str] = parser.accepts()  # type: ignore[no-untyped-call]
    words = {name: _spelling(name) for name in accepted if name not in _TERMS}
    if "_CITE" in accepted:
        wanted = ["a statement"]
    elif "NUMBER" in accepted and "LPAR" in accepted:
        wanted = ["a value"]
    else:
        wanted = ["an operator"] if "TIMES" in accepted else []
        skipped = _OPERATORS | {"DOT", "LPAR"} if wanted else {"PLUS", "MINUS"}
        wanted += sorted(_TERMS.get(name) or f"`{words[name]}`" for name in accepted - skipped - _RARE)
    message = "expected " + " or ".join(filter(None, [", ".join(wanted[:-1]), *wanted[-1:]]))
    message += f", found `{clipped(found)}`" if found else ", but the statement ends"
    if found == "=" and "COMPARISON" in accepted:
        message += "; `==` compares"
    elif found == "'":
        message += "; text takes double quotes"
    elif text[at - 1 : at + 1] == "<>":
        message += "; `!=` is not equal"
    elif ("_CITE" in accepted and found in "+-*/×÷−") or (
        len(first) == 1 and first[0] in ("then", "else", "and", "or", "that")
    ):
        message += "; indent a line that continues a statement"
    elif found and not text[:at].rpartition("\n")[2].strip() and "$END" in accepted:
        message += "; a new statement starts in column 1"
    elif found:
        message += suggestion(found, (word for word in words.values() if word.isalpha()))
    return Malformed(message, place)


def _spelling(terminal: str) -> str:
    if terminal == "GRAVITY":
        return "serious`, `minor"
    pattern = _parser().get_terminal(terminal).pattern
    return pattern.value if pattern.type == "str" else (pattern.raw or terminal.lower()).strip('"_')
