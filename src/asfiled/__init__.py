"""Encode insurance rating manuals, rate risks from them exactly, and verify them against the filing."""

from importlib import import_module
from typing import TYPE_CHECKING

from asfiled.model.errors import Diagnostic, Error, ManualError, Problem, RiskError

if TYPE_CHECKING:
    from asfiled.api.audit import Audit, Cause
    from asfiled.api.converter import converter
    from asfiled.api.edition import Edition
    from asfiled.api.expressions import At, Call, Constant, Expression, If, Name, Operation, Refer
    from asfiled.api.manual import Manual, load, loads
    from asfiled.api.quote import Quote
    from asfiled.api.results import (
        Cap,
        Change,
        Check,
        Diff,
        Finding,
        Impact,
        Replay,
        Replayed,
        Total,
        Unrated,
        Verification,
    )
    from asfiled.api.rules import Claim, Example, Exhibit, Filing, Formula, Function, Input, Output, Parameter
    from asfiled.api.table import Row, Table
    from asfiled.api.table_text import table_text
    from asfiled.api.values import Band, Increment, Type, Value, Wildcard
    from asfiled.api.worksheet import Step, Worksheet

# Each is imported when it is first named, so that a command loads only what it needs.
_LATER = {
    "audit": "Audit Cause",
    "converter": "converter",
    "edition": "Edition",
    "expressions": "At Call Constant Expression If Name Operation Refer",
    "manual": "Manual load loads",
    "quote": "Quote",
    "results": "Cap Change Check Diff Finding Impact Replay Replayed Total Unrated Verification",
    "rules": "Claim Example Exhibit Filing Formula Function Input Output Parameter",
    "table": "Row Table",
    "table_text": "table_text",
    "values": "Band Increment Type Value Wildcard",
    "worksheet": "Step Worksheet",
}

# fmt: off
__all__ = [
    "At", "Audit", "Band", "Call", "Cap", "Cause", "Change", "Check", "Claim", "Constant", "Diagnostic", "Diff",
    "Edition", "Error", "Example", "Exhibit", "Expression", "Filing", "Finding", "Formula", "Function", "If",
    "Impact", "Increment", "Input", "Manual", "ManualError", "Name", "Operation", "Output", "Parameter", "Problem",
    "Quote", "Refer", "Replay", "Replayed", "RiskError", "Row", "Step", "Table", "Total", "Type", "Unrated", "Value",
    "Verification", "Wildcard", "Worksheet", "converter", "load", "loads", "table_text",
]
# fmt: on

if not TYPE_CHECKING:  # so that a type checker still refuses a misspelt name

    def __getattr__(name):
        for module, names in _LATER.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(f"asfiled.api.{module}"), name))
        raise AttributeError(f"module 'asfiled' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
