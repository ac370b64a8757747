"""Types for rating with the manual nj-property. Written by `asfiled types`; do not edit."""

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
    coverage: _t.Literal["building", "contents", "yard"]
    limit: _Number
    form: _t.Literal["basic", "special"]
    class_code: _py.str
    construction: _t.Literal[1, 2, 3, 4, 5, 6]
    contents_group: _t.Literal["A", "B", "C"] | None = None
    bg1_territory: _t.Literal["Jersey City", "Newark", "Balance of State"]
    bg2_territory: _t.Literal["I", "II", "III"]
    bg2_symbol: _t.Literal["AA", "A", "AB", "B"]
    bg2_prefix: _Number | None = None
    occupancy: _t.Literal[
        "apartment",
        "office",
        "mercantile",
        "motel",
        "institutional",
        "industrial",
        "service",
        "contractor",
    ] | None = None
    county: _t.Literal[
        "Atlantic",
        "Bergen",
        "Burlington",
        "Camden",
        "Cape May",
        "Cumberland",
        "Essex",
        "Gloucester",
        "Hudson",
        "Hunterdon",
        "Mercer",
        "Middlesex",
        "Monmouth",
        "Morris",
        "Ocean",
        "Passaic",
        "Salem",
        "Somerset",
        "Sussex",
        "Union",
        "Warren",
    ] | None = None
    newark_port: _py.bool | None = None
    protection_factor: _Number | None = None
    bg1_modifier: _Number | None = None
    bg2_modifier: _Number | None = None
    special_modifier: _Number | None = None
    lcm: _Number | None = None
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


@_attrs.frozen
class Outputs:
    bg1_rate: _dec.Decimal
    bg2_rate: _dec.Decimal
    special_rate: _dec.Decimal
    bg1_premium: _dec.Decimal
    bg2_premium: _dec.Decimal
    special_premium: _dec.Decimal
    premium: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["bg1_rate"],
            quote["bg2_rate"],
            quote["special_rate"],
            quote["bg1_premium"],
            quote["bg2_premium"],
            quote["special_premium"],
            quote["premium"],
        )
