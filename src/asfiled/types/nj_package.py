"""Types for rating with the manual nj-package. Written by `asfiled types`; do not edit."""

import builtins as _py
import datetime as _dt
import decimal as _dec
import typing as _t

import attrs as _attrs

import asfiled as _asfiled

_Number = _dec.Decimal | int | float | str


@_attrs.frozen(kw_only=True)
class Risk:
    effective: _dt.date | _py.str | None = None
    package: _t.Literal[
        "Monoline",
        "Apartment House",
        "Contractors",
        "Industrial & Processing",
        "Institutional",
        "Mercantile",
        "Motel/Hotel",
        "Office",
        "Service",
    ] | None = None
    """The type of package policy, which picks the package modification factors (PMFs)."""
    division_two_monoline: _Number | None = None
    """The premium from Division Two, before the package modification."""
    property_monoline: _Number | None = None
    """The property premium, before the package modification."""
    liability_monoline: _Number | None = None
    """The liability premium, before the package modification."""
    other_monoline: _Number | None = None
    """The premium from all other divisions, before the package modification."""


@_attrs.frozen
class Outputs:
    division_two_premium: _dec.Decimal
    property_premium: _dec.Decimal
    liability_premium: _dec.Decimal
    other_premium: _dec.Decimal
    premium: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["division_two_premium"],
            quote["property_premium"],
            quote["liability_premium"],
            quote["other_premium"],
            quote["premium"],
        )
