"""A risk in a TOML or JSON file."""

import json
import tomllib
from decimal import Decimal, DecimalException
from pathlib import Path

from asfiled.files.text import read_text
from asfiled.model import limits
from asfiled.model.errors import Error

_STRAIGHT = str.maketrans("“”", '""')


def read_risk(path: Path) -> dict[str, object]:
    if path.suffix.lower() not in (".toml", ".json"):
        raise Error(f"{path}: a risk file must end in .toml or .json; an input is given as name=value")
    text = read_text(path, limits.RISK_FILE_BYTES)
    try:
        try:
            risk = _parse(text, path)
        except ValueError:
            # Curly quotes are content if the file parses with them, and a word processor's doing if not.
            risk = _parse(text.translate(_STRAIGHT), path)
    except ValueError as error:
        raise Error(f"{path} cannot be read as {path.suffix[1:].upper()}: {error}") from None
    except (RecursionError, DecimalException):
        raise Error(f"{path} is nested too deeply, or holds a number that is too large") from None
    if not isinstance(risk, dict):
        raise Error(f"{path} must hold one risk, as names with values")
    return risk


def _parse(text: str, path: Path) -> object:
    if path.suffix.lower() == ".toml":
        return tomllib.loads(text, parse_float=Decimal)
    return json.loads(text, parse_float=Decimal, object_pairs_hook=_once_each)


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"`{name}` is given twice")
        fields[name] = value
    return fields
