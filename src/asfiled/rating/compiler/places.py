"""Which numbers of a plan have the same decimal places for every risk."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from asfiled.lower.plan import After, Choose, Compute, Fail, Fixed, Fold, Plan, Position, Rounded, Step
from asfiled.model.numbers import places_of

Places = Mapping[Step, int | None]


def fixed_places(plan: Plan) -> Places:
    """The places that the evaluator would give each step, or `None` if they vary or it is not a number."""
    known: dict[Step, int | None] = {}
    for step in plan.steps:
        known[step] = _places(step, known)
    return known


def _places(step: Step, known: Places) -> int | None:
    match step:
        case Fixed(Decimal() as figure) | Rounded(to=figure):
            return places_of(figure) if places_of(figure) >= 0 else None
        case Position():
            return 0
        case After():
            return known[step.value]
        case Compute("+" | "-" | "*"):
            each = [places for part in step.operands if (places := known[part]) is not None]
            if len(each) < len(step.operands):
                return None
            return sum(each) if step.operator == "*" else max(each)
        case Compute("min" | "max"):
            return _shared(step.operands, known)
        case Choose():
            return _shared([step.then, step.otherwise], known)
        case Fold("+"):  # a sum of no terms has no places
            return 0 if _shared((term.value for term in step.terms), known) == 0 else None
        case _:
            return None


def _shared(steps: Iterable[Step], known: Places) -> int | None:
    places = {known[step] for step in steps if not isinstance(step, Fail)}
    return places.pop() if len(places) == 1 else None
