"""Types for rating with the manual sample-auto. Written by `asfiled types`; do not edit."""

import builtins as _py
import datetime as _dt
import decimal as _dec
import typing as _t

import attrs as _attrs

import asfiled as _asfiled

_Number = _dec.Decimal | int | float | str


@_attrs.frozen(kw_only=True)
class DriversIncidentsItem:
    kind: _t.Literal[
        "minor violation",
        "major violation",
        "at-fault accident",
        "other accident",
    ] | None = None
    """What happened."""
    occurred: _dt.date | _py.str | None = None
    """The day that it happened."""


@_attrs.frozen(kw_only=True)
class DriversItem:
    birth_date: _dt.date | _py.str | None = None
    """The driver's date of birth."""
    married: _py.bool | None = None
    """Whether the driver is married."""
    incidents: _t.Sequence[DriversIncidentsItem] | None = None
    """The driver's violations and accidents."""


@_attrs.frozen(kw_only=True)
class VehiclesItem:
    zip: _py.str
    """Where the vehicle is kept."""
    model_year: _Number
    """The vehicle's model year."""
    cost_new: _Number
    """What the vehicle cost when new."""
    use: _t.Literal["pleasure", "commute", "business"] | None = None
    """What the vehicle is mostly driven for."""
    liability_limit: _t.Literal["25/50/25", "50/100/50", "100/300/100", "250/500/250"] | None = None
    """In thousands: injury to each person, injury in each accident, and property damage."""
    deductible: _t.Literal[250, 500, 1000] | None = None
    """For comprehensive and collision."""
    physical_damage: _py.bool | None = None
    """Whether comprehensive and collision are bought."""
    driver_factor: _Number | None = None
    """That of the driver who is assigned to the vehicle."""
    multi_car_factor: _Number | None = None
    """The discount for several vehicles."""


@_attrs.frozen(kw_only=True)
class Risk:
    effective: _dt.date | _py.str | None = None
    drivers: _t.Sequence[DriversItem]
    """Every licensed driver of the household."""
    vehicles: _t.Sequence[VehiclesItem]
    """The insured vehicles."""
    renewal: _py.bool | None = None
    """Whether the policy renews one of this company's."""


@_attrs.frozen
class Outputs:
    coverage_premiums: _t.Mapping[_py.int, _t.Mapping[_py.str, _dec.Decimal]]
    vehicle_premiums: _t.Mapping[_py.int, _dec.Decimal]
    uncapped_premium: _dec.Decimal
    premium: _dec.Decimal
    cap_adjustment: _dec.Decimal

    @_py.classmethod
    def of(cls, quote: _asfiled.Quote) -> "Outputs":
        return cls(
            quote["coverage_premiums"],
            quote["vehicle_premiums"],
            quote["uncapped_premium"],
            quote["premium"],
            quote["cap_adjustment"],
        )
