"""Looks for each encoded row of a filing in the filed document, which catches slips that no formula can."""

from asfiled.verify.against.comparison import compare, verify_against

__all__ = ["compare", "verify_against"]
