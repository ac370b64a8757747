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
    """The rating territory, such as 001."""
    building_limit: _Number | None = None
    """The amount of insurance on the building."""
    bpp_limit: _Number | None = None
    """The amount of insurance on business personal property (bpp)."""
    wind_hail_excluded: _py.bool | None = None
    """Whether windstorm and hail are excluded, for the Rule 29 credit."""
    liability_basis: _t.Literal["occupant", "lessor", "sales", "payroll"]
    """What liability is rated on. occupant: The personal property limit; lessor: The building limit."""
    sales: _Number | None = None
    """Annual gross sales."""
    payroll: _Number | None = None
    """Annual payroll."""
    yard_limit: _Number | None = None
    """The amount of insurance on property in yards."""
    protection_class: _t.Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10] | None = None
    """The fire protection class; needed for property in yards."""
    employees: _Number | None = None
    """The number of employees, for employment-related practices liability (epl)."""
    epl_class: _t.Literal["Mercantile Restaurant", "Wholesale", "All Other"] | None = None
    """The kind of business; needed if there are employees."""
    building_modifier: _Number | None = None
    """The product of the building's rating factors."""
    bpp_modifier: _Number | None = None
    """The product of the business personal property rating factors."""
    liability_modifier: _Number | None = None
    """The product of the liability rating factors."""
    lcm: _Number | None = None
    """The company's loss cost multiplier."""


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
