"""A Pygments lexer for rule files. A test keeps its keywords in step with rules.lark."""

from typing import ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Literal, Name, Number, Operator, Punctuation, String, Text, Whitespace

OPENERS = (
    "adopt|cite|example|exhibit|extends|filing|function|input|iterate|known|manual|output|override|prove|rows|skip"
    "|table|tie|use|withdrawn"
)
CONTROL = "and|else|if|in|not|or|refer|then"
CLAUSES = (
    "above|across|as|assume|below|by|default|down|effective|exact|expect|fitted|for|from|given|held|including"
    "|interpolated|means|minor|moves|over|per|place|places|printed|renewal|rounded|rounds|serious|sheet|that|to|up"
    "|weighted|where|with|within"
)
TYPES = "yes/no|code|digits|dollars|list|of|one|steps|whole"
PERIODS = "days|day|months|month|years|year"

# Almost any keyword can be a name too, and is one where a definition follows.
_END = r"\b(?!\s*[=:.])"
_STRING = r'"[^"]*"|[“”][^“”"]*[“”"]'
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}\b"
_NUMBER = r"\$?(?:[0-9]+(?:,[0-9]{3}\b)*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?"
_NAME = r"[^\W\d]\w*"


class RulesLexer(RegexLexer):
    name = "asfiled rules"
    aliases: ClassVar = ["rules", "asfiled"]
    filenames: ClassVar = ["*.rules"]

    tokens: ClassVar = {
        "root": [
            (rf"^(?:(?:override|output)[ \t]+(?=\w))*(?:{OPENERS}){_END}", Keyword.Declaration),
            (r"#.*", Comment.Single),
            (_STRING, String),
            (r"\|", Punctuation, "row"),
            (rf"(?<=[0-9)])([ \t]+)({PERIODS})\b", bygroups(Whitespace, Keyword)),
            (_DATE, Literal.Date),
            (_NUMBER, Number),
            (rf"(?:{CONTROL}|{CLAUSES}){_END}", Keyword),
            (rf"(?:{TYPES}){_END}", Keyword.Type),
            (r"(:)([ \t]*)(money|factor|count|date)\b", bygroups(Punctuation, Whitespace, Keyword.Type)),
            (r"(?:yes|no)\b", Keyword.Constant),
            (rf"{_NAME}(?=\()", Name.Function),
            (rf"{_NAME}(?:\.{_NAME})*", Name),
            (r"\.\.|[-−–+*×/÷^=!<>≤≥≠]+", Operator),
            (r"[()\[\],:.]", Punctuation),
            (r"\n|[^\S\n]+", Whitespace),
        ],
        "row": [
            (r"\n", Whitespace, "#pop"),
            (r"\|", Punctuation),
            (r"#[^|\n]*$", Comment.Single),
            (r'"[^"\n]*"', String),
            (r"(?:any|otherwise|refer|over|under|up to|and over|or more)\b", Keyword),
            (_DATE, Literal.Date),
            (_NUMBER, Number),
            (r"\w+|.", Text),
        ],
    }
