"""Values in compiled code, where a number with no decimal places may be an `int`, since that is quicker."""

from decimal import Decimal
from typing import Any

from asfiled.model.numbers import ONE


def quick(value: Any) -> Any:
    """From a value of the language."""
    return int(value) if type(value) is Decimal and value.same_quantum(ONE) else value


def canonical(value: Any) -> Any:
    """Back to a value of the language."""
    return Decimal(value) if type(value) is int else value
