"""Encode insurance rating manuals, rate risks from them exactly, and verify them against the filing."""

from importlib import import_module
from typing import TYPE_CHECKING

from asfiled.api.manual import Manual, load
from asfiled.api.quote import Quote
from asfiled.model.errors import Diagnostic, Error, ManualError, Problem, RiskError

if TYPE_CHECKING:
    from asfiled.api.results import Diff, Impact, Replay, Verification
    from asfiled.api.worksheet import Worksheet
    from asfiled.rating.worksheet import Step

__all__ = [
    "Diagnostic",
    "Diff",
    "Error",
    "Impact",
    "Manual",
    "ManualError",
    "Problem",
    "Quote",
    "Replay",
    "RiskError",
    "Step",
    "Verification",
    "Worksheet",
    "load",
]

# What rating does not need is imported when it is first named, from the first of these modules that has it.
_LATER = ("api.worksheet", "rating.worksheet", "api.results")

if not TYPE_CHECKING:  # so that a type checker still refuses a misspelt name

    def __getattr__(name):
        for module in _LATER if name in __all__ else ():
            if found := getattr(import_module(f"asfiled.{module}"), name, None):
                return found
        raise AttributeError(f"module 'asfiled' has no attribute {name!r}")
