"""How types combine. Each function gives `None` where they do not."""

from fractions import Fraction

from attrs import evolve

from asfiled.model.types import FACTOR, MONEY, Anything, Choice, Code, Quantity, Type, unit_of
from asfiled.model.values import Value, fold


def join(a: Type, b: Type) -> Type | None:
    """The type that holds both: that of their sum, or of an `if` with one in each branch."""
    if isinstance(a, Anything) or isinstance(b, Anything):
        return b if isinstance(a, Anything) else a
    if isinstance(a, Choice) and isinstance(b, Choice) and a.unit == b.unit:
        more = () if a is b else tuple(value for value in b.values if a.find(value) is None or _differs(a, value))
        return Choice(a.values + more, a.unit, a.open or b.open) if more or b.open else a
    left, right = unit_of(a), unit_of(b)
    if left and right:
        return _join_units(left, right)
    if is_text(a) and is_text(b):
        codes = {type for type in (a, b) if isinstance(type, Code)}
        return codes.pop() if len(codes) == 1 else Code()
    return a if a == b else None


def _differs(choice: Choice, value: Value) -> bool:
    """`"1"` is found in `one of "01"`, but it is another choice."""
    return not choice.unit and fold(str(choice.find(value))) != fold(str(value))


def _join_units(a: Quantity, b: Quantity) -> Quantity | None:
    if a == b:
        return evolve(a, whole=a.whole and b.whole, bare=min(a.bare, b.bare), step=a.step if a.step == b.step else None)
    for loose, firm in ((a, b), (b, a)):
        if loose.bare == "zero" or (loose.bare and not firm.money):
            return evolve(firm, whole=False, step=None)
    return None


def is_bare(type: Type) -> bool:
    return isinstance(type, Quantity) and bool(type.bare)


def is_written_as(type: Type, figure: Type) -> bool:
    """Whether a figure can stand for a value of the type. Exhibits often leave out the `$`."""
    return bool(join(type, figure) or (unit_of(type) and is_bare(figure)))


def is_text(type: Type) -> bool:
    return isinstance(type, Code) or (isinstance(type, Choice) and not type.unit)


def times(a: Quantity, b: Quantity, power: int = 1) -> Quantity | None:
    """`a × b^power`. A rate meets money only through `per … of`."""
    money, rate = a.money + power * b.money, a.rate + power * b.rate
    if (money and rate) or (a.basis and b.basis and (a.basis, a.counted) != (b.basis, b.counted)):
        return None
    basis, counted = (a.basis or b.basis, a.counted or b.counted) if rate else (None, False)
    whole = a.whole and b.whole and power > 0
    return Quantity(money, rate, basis, whole, "number" if a.bare and b.bare else "", counted)


def raised(a: Quantity, power: Fraction) -> Quantity:
    basis, counted = (a.basis, a.counted) if power else (None, False)
    return Quantity(a.money * power, a.rate * power, basis, bare="number" if a.bare else "", counted=counted)


def exposure_of(rate: Quantity) -> Quantity:
    """What a rate is charged on."""
    return FACTOR if rate.counted else MONEY


def firm(type: Type) -> Type:
    """The type once it has a name, when a bare number no longer stands for a rate."""
    return evolve(type, bare="") if isinstance(type, Quantity) else type
