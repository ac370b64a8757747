"""Types for rating with the manual sample-company. Written by `asfiled types`; do not edit."""

import builtins as _py
import datetime as _dt
import decimal as _dec
import typing as _t

import attrs as _attrs

import asfiled as _asfiled

_Number = _dec.Decimal | int | float | str


@_attrs.frozen(kw_only=True)
class LocationsItemsItem:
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
    protection_class: _t.Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    deductible: _t.Literal[500, 1000, 5000, 10000] | None = None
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


@_attrs.frozen(kw_only=True)
class LocationsItem:
    items: _t.Sequence[LocationsItemsItem]


@_attrs.frozen(kw_only=True)
class Risk:
    effective: _dt.date | _py.str | None = None
    locations: _t.Sequence[LocationsItem]
    premises_credit: _Number | None = None
    management_credit: _Number | None = None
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
    division_two_monoline: _Number | None = None
    liability_monoline: _Number | None = None
    other_monoline: _Number | None = None


@_attrs.frozen
class Outputs:
    schedule_credit: _dec.Decimal
    property_premium: _dec.Decimal
    other_divisions_premium: _dec.Decimal
    premium: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["schedule_credit"],
            quote["property_premium"],
            quote["other_divisions_premium"],
            quote["premium"],
        )
