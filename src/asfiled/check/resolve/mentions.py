"""The rules that a rule's formulas name."""

from collections.abc import Iterator

from asfiled.check.resolve.places import Binding, Place, Rule
from asfiled.model import tree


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


def names_in(statement: tree.Statement) -> Iterator[str]:
    """Every name that its formulas mention or call, apart from a function's own."""
    formulas: list[tree.Node | None] = []
    equations: list[tree.Equation] = []
    local = set()
    match statement:
        case tree.Input():
            formulas = [statement.default]
        case tree.Formula():
            formulas = [statement.body]
        case tree.Table():
            formulas = list(statement.keys)
        case tree.Iterate():
            equations = list(statement.equations)
        case tree.Function():
            formulas = [statement.body]
            equations = [*statement.steps, *(statement.iterate.equations if statement.iterate else ())]
            local = {name.text for parameter in statement.parameters for name in (parameter.name, *parameter.keys)}
            local |= {equation.name.text for equation in equations}
    formulas += (part for equation in equations for part in (equation.body, equation.start))
    for node in (node for formula in formulas if formula for node in tree.nodes(formula)):
        name = node.function if isinstance(node, tree.Call) else node
        if isinstance(name, tree.Name) and name.text.partition(".")[0] not in local:
            yield name.text
