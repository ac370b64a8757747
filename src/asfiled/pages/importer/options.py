"""What the user says about a page. Each field is the command's option of the same name."""

from collections.abc import Mapping
from typing import Literal

from attrs import Factory, frozen

from asfiled.model.redlines import Side


@frozen(kw_only=True)
class Options:
    name: str | None = None
    type: str | None = None
    by: tuple[str, ...] = ()
    across: str | None = None
    columns: tuple[str, ...] = ()
    replace: Mapping[str, str] = Factory(dict)
    heading: int | None = None
    redline: Side | None = None
    blank: Literal["above", "any"] | None = None
    short: Literal["skip", "left"] | None = None
    decimal: Literal["point", "comma"] | None = None
    earlier: bool = False
    trust_ocr: bool = False
    all: bool = False
