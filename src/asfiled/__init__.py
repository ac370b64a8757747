"""Encode insurance rating manuals, rate risks from them exactly, and verify them against the filing."""

from asfiled.manual import Manual, load
from asfiled.model.errors import Error, ManualError, RiskError
from asfiled.rating.quote import Quote

__all__ = ["Error", "Manual", "ManualError", "Quote", "RiskError", "load"]
