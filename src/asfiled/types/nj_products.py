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
    """Which review the class belongs to."""
    class_code: _py.str
    """The general liability class."""
    class_group: _py.str
    """The group that the class is reviewed in."""
    group_relative_change: _Number
    """The class group's relative change, as a factor: 0.919 for -8.1%."""
    level_change: _Number
    """The selected monoline change, as a factor."""
    group_loss_costs: _Number | None = None
    """The class group's loss costs at current level."""
    group_adjusted_exposure: _Number | None = None
    """The class group's exposures times their class differentials."""
    approved_base_loss_cost: _Number | None = None
    """The class group's approved base loss cost; used if the group has no loss costs."""
    differential: _Number | None = None
    """The class's differential within its group."""
    five_year_loss_costs: _Number | None = None
    """The class's five-year aggregate loss costs at current level."""
    experience_ratio: _Number | None = None
    """The class's experience ratio on those loss costs."""
    current_loss_cost: _Number | None = None
    """The class's current loss cost."""
    classes_in_group: _Number | None = None
    """How many classes the group has."""
    within_variance: _Number | None = None
    """The variance within the group's classes, for credibility."""
    between_variance: _Number | None = None
    """The variance between the group's classes, for credibility."""
    group_experience_ratio: _Number | None = None
    """The class group's experience ratio."""
    group_monoline_ratio: _Number | None = None
    """The class group's monoline ratio."""


@_attrs.frozen
class Outputs:
    proposed_loss_cost: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["proposed_loss_cost"],
        )
