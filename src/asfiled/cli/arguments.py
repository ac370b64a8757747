"""What several commands take or print."""

import json
import re
from argparse import ArgumentParser
from collections.abc import Iterable
from pathlib import Path

from asfiled.model.errors import Error

_ASSIGNMENT = re.compile(r"((?:[^=\[]|\[[^\]]*\])+)=(.*)", re.DOTALL)


def add_manual(parser: ArgumentParser) -> None:
    parser.add_argument("manual", metavar="MANUAL", help="a bundled name, a folder or one .rules file")


def add_renewal(parser: ArgumentParser) -> None:
    parser.add_argument("--renewal", action="store_true", help="take each filing on its date for renewals")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, with numbers as plain decimal strings")


def add_html(parser: ArgumentParser) -> None:
    parser.add_argument("--html", type=html_file, metavar="FILE.html", help="also write it as a self-contained page")


def html_file(word: str) -> Path:
    """No other name is taken, so that a slip cannot write a page over a rule file, a risk or a book."""
    if Path(word).suffix.lower() not in (".html", ".htm"):
        raise Error(f"`{word}` is not the name of a page; end it with .html")
    return Path(word)


def assignments(words: Iterable[str]) -> dict[str, str]:
    """Reads `name=value` arguments."""
    found: dict[str, str] = {}
    for word in words:
        match = _ASSIGNMENT.fullmatch(word)
        if not match:
            raise Error(f'`{word}` is not name=value; quote a value with spaces, as in name="two words"')
        if found.setdefault(match[1].strip(), match[2]) != match[2]:
            raise Error(f"`{match[1]}` is given twice")
    return found


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))
