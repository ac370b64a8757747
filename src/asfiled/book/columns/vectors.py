"""What can be done with a vector in any of its forms."""

from datetime import date
from decimal import Decimal

from asfiled.book.columns.arrays import Mask
from asfiled.book.columns.coded import FEW, NOTHING, Coded
from asfiled.book.columns.dates import Dates
from asfiled.book.columns.numbers import Numbers, guarded

Vector = Coded | Numbers | Dates


def kind_of(vector: Vector) -> type | None:
    """As `Values.kind`."""
    return vector.values.kind if isinstance(vector, Coded) else Decimal if isinstance(vector, Numbers) else date


def coded(vector: Vector) -> Coded:
    return vector if isinstance(vector, Coded) else vector.coded()


def numeric(vector: Vector) -> Numbers:
    """Numbers as they are, and dates as counts of days. It must run inside `guarded`."""
    if isinstance(vector, Coded):
        return Dates.of(vector).days if vector.values.kind is date else Numbers.of(vector)
    return vector.days if isinstance(vector, Dates) else vector


def of_kind(kind: type | None, numbers: Numbers) -> Vector:
    """Undoes `numeric`."""
    return Dates(numbers) if kind is date else numbers


def merged(keep: Mask, a: Vector, b: Vector) -> Vector:
    """`a` where `keep` holds, and `b` elsewhere."""
    if keep.all() or not keep.any():
        return a if keep.all() else b
    kinds = {kind_of(a), kind_of(b)} - {None}
    few = isinstance(a, Coded) and isinstance(b, Coded) and len(a.values) + len(b.values) <= FEW
    if kinds in ({Decimal}, {date}) and not few:
        with guarded():
            return of_kind(kinds.pop(), numeric(a).unless(keep, numeric(b)))
    return coded(a).unless(keep, coded(b))


def only(keep: Mask, vector: Vector) -> Vector:
    """The vector, with no value on the other rows."""
    if keep.all() or not keep.any() or kind_of(vector) is None:
        return vector if keep.all() else NOTHING
    if isinstance(vector, Coded) and (vector.values.kind is object or len(vector.values) < FEW):
        return vector.unless(keep, NOTHING)
    with guarded():
        return of_kind(kind_of(vector), numeric(vector).only(keep))
    return coded(vector).unless(keep, NOTHING)


def chosen(condition: Vector, then: Vector, otherwise: Vector) -> Vector:
    test = coded(condition)
    return only(test.present(), merged(test.where(bool), then, otherwise))
