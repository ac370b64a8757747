"""An edition's contents in words, for `asfiled show` and for notebooks."""

from collections.abc import Collection, Iterator, Mapping

from asfiled.api.rules import Contents, Filing, Input
from asfiled.api.values import Type, Value
from asfiled.model.values import shown


def choice_text(choice: Value, type: Type) -> str:
    label = type.labels.get(choice)
    return shown(choice, money=type.text.startswith("one of $")) + (f" ({label})" if label else "")


def allowed(input: Input) -> str:
    """Its type, condition and default."""
    type = input.type
    parts = ["one of " + ", ".join(choice_text(choice, type) for choice in type.choices) if type.choices else type.text]
    if input.condition:
        parts.append(f"where {input.condition}")
    if input.inherited or input.default_text:
        parts.append("by default, from the level above" if input.inherited else f"default {input.default_text}")
    return "; ".join(parts)


def every_input(inputs: Mapping[str, Input], prefix: str = "") -> Iterator[tuple[str, Input]]:
    """Those of the items too, by their full names."""
    for name, input in inputs.items():
        yield prefix + name, input
        yield from every_input(input.inputs, f"{prefix}{name}.")


def filing_text(filing: Filing) -> str:
    renewal = f", renewals {filing.renewal}" if filing.renewal else ""
    return f"{filing.id} ({filing.effective or 'no date'}{renewal})"


def names(outputs: Collection[str], contents: Contents) -> dict[str, list[str]]:
    """By heading, and only the headings that have any."""
    found = {
        "Outputs": list(outputs),
        "Tables": [name for name in contents.tables if name not in outputs],
        "Formulas": [name for name in contents.formulas if name not in outputs],
        "Functions": list(contents.functions),
    }
    return {heading: listed for heading, listed in found.items() if listed}
