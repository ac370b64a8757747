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
    protection_factor: _Number | None = None
    """The factor for the fire protection class, on Group I."""
    bg1_modifier: _Number | None = None
    """The product of the Group I limit, deductible and coinsurance factors."""
    bg2_modifier: _Number | None = None
    """The product of the Group II limit, deductible and coinsurance factors."""
    special_modifier: _Number | None = None
    """The product of the special form's limit, deductible and coinsurance factors."""
    lcm: _Number | None = None
    """The company's loss cost multiplier."""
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
