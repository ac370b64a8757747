"""What a claim reaches in one edition."""

from asfiled.model import program
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.edition import Edition
from asfiled.model.program import Definition, Expr, Ref
from asfiled.model.types import Items
from asfiled.verify.proofs.symbolic.regions import Region
from asfiled.verify.proofs.translation.tables import Lookups


class Reach:
    """The `rules` that some formulas lead to, and what their translations share.

    `moved` holds the ids of the inputs that the formulas themselves change, or change others by. `obstacles` gathers
    what the prover could not follow.
    """

    def __init__(self, edition: Edition, exprs: list[Expr]) -> None:
        self.edition, self.rules = edition, _reached(edition, exprs)
        self.nodes = _nodes([*exprs, *(part for rule in self.rules for part in program.parts(rule))])
        pins = [pin for node in _nodes(exprs) if isinstance(node, program.Pin) for pin in node.pins]
        self.moved = {name for name, _ in pins} | set(map(program.target, _nodes([value for _, value in pins])))
        self.asked_if_given = {node.key.default for node in self.nodes if isinstance(node, program.Given)}
        self.has_calculus = any(isinstance(node, program.Calculus) for node in self.nodes)
        operators = {node.operator for node in self.nodes if isinstance(node, program.Apply)}
        self.has_irrationals = any(PRIMITIVES[name].irrational for name in operators & PRIMITIVES.keys())
        self.lookups = Lookups()
        self.domains: dict[str, Region] = {}
        self.obstacles: dict[str, None] = {}


def _nodes(exprs: list[Expr]) -> list[Expr]:
    return [node for expr in exprs for node in program.walk(expr)]


def _reached(edition: Edition, exprs: list[Expr]) -> list[Definition]:
    """With the lists whose items are reached, and what their own `where` reaches."""
    lists: dict[str, None] = {}
    while True:
        rules = list(edition.reached(*exprs, *map(Ref, lists), where=True))
        nodes = _nodes([*exprs, *(part for rule in rules for part in program.parts(rule))])
        keys = (key for node in nodes if isinstance(node, program.Aggregate) for key in node.over)
        found = dict.fromkeys(
            rule.id for key in keys if (rule := edition.definitions.get(key)) and isinstance(rule.type, Items)
        )
        if found.keys() <= lists.keys():
            return rules
        lists |= found
