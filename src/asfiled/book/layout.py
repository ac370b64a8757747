"""Moved to `rows.layout`."""

from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, Layout, accepted, key

__all__ = ["EFFECTIVE", "POLICY_ID", "Layout", "accepted", "key"]
