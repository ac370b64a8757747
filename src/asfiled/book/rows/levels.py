"""Moved to `rows.cells` and `rows.policies`."""

from asfiled.book.rows.cells import trimmed
from asfiled.book.rows.policies import claimed

__all__ = ["claimed", "trimmed"]
