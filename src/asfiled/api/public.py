"""What crosses the front: arguments on their way in, and results on their way out."""

import os
from datetime import date
from typing import Any, TypeVar

from asfiled.model.errors import Error
from asfiled.model.values import Unreadable, read_date

Result = TypeVar("Result")


def presented(result: Any, kind: type[Result]) -> Result:
    """The result as its public subclass, which adds only ways to show it. Nothing is copied."""
    object.__setattr__(result, "__class__", kind)
    return result  # type: ignore[no-any-return]


def wrong_kind(argument: str, wanted: str, value: object) -> Error:
    return Error(f"`{argument}` must be {wanted}, not {'None' if value is None else type(value).__name__}")


def text(value: object, argument: str, wanted: str = "text") -> str:
    if not isinstance(value, str):
        raise wrong_kind(argument, wanted, value)
    return value


def path(value: object, argument: str, wanted: str = "a path") -> str | os.PathLike[str]:
    """A path stays a path, since only text can be the name of a bundled manual."""
    if isinstance(value, os.PathLike) and isinstance(os.fspath(value), str):
        return value
    return text(value, argument, wanted)


def day(value: object, argument: str) -> date | None:
    """As in a risk, blank text is no date."""
    try:
        return None if value is None or (isinstance(value, str) and not value.strip()) else read_date(value)
    except Unreadable as error:
        raise Error(f"`{argument}`: {error}") from None


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise wrong_kind(name, "True or False", value)
    return value
