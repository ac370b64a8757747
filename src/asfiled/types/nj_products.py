"""Types for rating with the manual nj-products. Written by `asfiled types`; do not edit."""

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
    subline: _t.Literal["Products", "Local Products/Completed Operations"]
    class_code: _py.str
    class_group: _py.str
    group_relative_change: _Number
    level_change: _Number
    group_loss_costs: _Number | None = None
    group_adjusted_exposure: _Number | None = None
    approved_base_loss_cost: _Number | None = None
    differential: _Number | None = None
    five_year_loss_costs: _Number | None = None
    experience_ratio: _Number | None = None
    current_loss_cost: _Number | None = None
    classes_in_group: _Number | None = None
    within_variance: _Number | None = None
    between_variance: _Number | None = None
    group_experience_ratio: _Number | None = None
    group_monoline_ratio: _Number | None = None


@_attrs.frozen
class Outputs:
    proposed_loss_cost: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["proposed_loss_cost"],
        )
