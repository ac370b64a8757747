"""Moved to `rows`."""

from asfiled.book.rows.levels import claimed, trimmed

__all__ = ["claimed", "trimmed"]
