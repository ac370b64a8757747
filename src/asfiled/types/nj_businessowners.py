"""Types for rating with the manual nj-businessowners. Written by `asfiled types`; do not edit."""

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
    territory: _py.str
    building_limit: _Number | None = None
    bpp_limit: _Number | None = None
    wind_hail_excluded: _py.bool | None = None
    liability_basis: _t.Literal["occupant", "lessor", "sales", "payroll"]
    sales: _Number | None = None
    payroll: _Number | None = None
    yard_limit: _Number | None = None
    protection_class: _t.Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10] | None = None
    employees: _Number | None = None
    epl_class: _t.Literal["Mercantile Restaurant", "Wholesale", "All Other"] | None = None
    building_modifier: _Number | None = None
    bpp_modifier: _Number | None = None
    liability_modifier: _Number | None = None
    lcm: _Number | None = None


@_attrs.frozen
class Outputs:
    building_premium: _dec.Decimal
    bpp_premium: _dec.Decimal
    liability_premium: _dec.Decimal
    yard_premium: _dec.Decimal
    epl_premium: _dec.Decimal
    premium: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["building_premium"],
            quote["bpp_premium"],
            quote["liability_premium"],
            quote["yard_premium"],
            quote["epl_premium"],
            quote["premium"],
        )
