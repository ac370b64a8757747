"""Many risks: the checked tree read for whole columns, and the impact of a change."""

from asfiled.book.frames import rate_book

__all__ = ["rate_book"]
