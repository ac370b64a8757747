"""The rules that a rule's formulas name."""

from asfiled.check.resolve.names import names_in
from asfiled.check.resolve.places import Binding, Place, Rule


def mentioned(rule: Rule) -> list[Rule]:
    """An input's `where` is left out, since it gives the input no value."""
    found: list[Binding | None] = [rule.below] if getattr(rule.statement, "partial", False) else []
    for name in names_in(rule.statement):
        first, *rest = name.split(".")
        overriding = first == rule.name and getattr(rule.statement, "override", False)
        binding = rule.place.overridden(first, rule.at) if overriding else rule.place.find(first)
        for member in rest:
            inside = binding.place.items(binding.name) if isinstance(binding, Rule) else binding
            binding = inside.own(member) if isinstance(inside, Place) else None
        found.append(binding)
    return [binding for binding in found if isinstance(binding, Rule)]
