"""The names that a statement's formulas are written with."""

from collections.abc import Iterator

from asfiled.model import tree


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
