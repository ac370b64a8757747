"""The name by which pickles from version 0.1 find `Manual`."""

from asfiled.api.manual import Manual, load

__all__ = ["Manual", "load"]
