"""Turns a table on a filed page into a rule-file table. It guesses nothing: a doubt is an `Error` with its cause."""

from asfiled.pages.importer.options import Options
from asfiled.pages.importer.text import import_lines

__all__ = ["Options", "import_lines"]
