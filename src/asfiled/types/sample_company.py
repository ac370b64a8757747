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
    """What is insured."""
    limit: _Number
    """The amount of insurance."""
    form: _t.Literal["basic", "special"]
    """The causes of loss that are covered. basic: Basic Groups I and II; special: Those, and the special causes of
    loss."""
    class_code: _py.str
    """The CSP class code, by which Rule 85 lists its loss costs."""
    construction: _t.Literal[1, 2, 3, 4, 5, 6]
    """How the building is built. 1: Frame; 2: Joisted masonry; 3: Non-combustible; 4: Masonry non-combustible; 5:
    Modified fire resistive; 6: Fire resistive."""
    contents_group: _t.Literal["A", "B", "C"] | None = None
    """The contents group, for the classes whose Rule 85 contents loss costs have one."""
    bg1_territory: _t.Literal["Jersey City", "Newark", "Balance of State"]
    """The territory for Basic Group I (bg1): fire, lightning, explosion, vandalism and sprinkler leakage."""
    bg2_territory: _t.Literal["I", "II", "III"]
    """The territory for Basic Group II (bg2): windstorm or hail, smoke, aircraft or vehicles, riot, sinkhole
    collapse and volcanic action."""
    bg2_symbol: _t.Literal["AA", "A", "AB", "B"]
    """How well the building resists wind. AA: Superior wind resistive; A: Wind resistive; AB: Semi-wind resistive;
    B: Ordinary."""
    bg2_prefix: _Number | None = None
    """The number before the Group II symbol, if it has one, which multiplies the rate."""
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
    """What the premises are used for; needed for contents on the special form."""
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
    """Needed for contents on the special form."""
    newark_port: _py.bool | None = None
    """Whether the premises lie within Newark airport or the Port Newark marine terminal."""
    protection_class: _t.Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    """The fire protection class."""
    deductible: _t.Literal[500, 1000, 5000, 10000] | None = None
    """The deductible on this item."""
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


@_attrs.frozen(kw_only=True)
class LocationsItem:
    items: _t.Sequence[LocationsItemsItem]
    """The buildings and contents at this location."""


@_attrs.frozen(kw_only=True)
class Risk:
    effective: _dt.date | _py.str | None = None
    locations: _t.Sequence[LocationsItem]
    """The insured premises."""
    premises_credit: _Number | None = None
    """The schedule credit for the condition of the premises."""
    management_credit: _Number | None = None
    """The schedule credit for management."""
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
    liability_monoline: _Number | None = None
    """The liability premium, before the package modification."""
    other_monoline: _Number | None = None
    """The premium from all other divisions, before the package modification."""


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
