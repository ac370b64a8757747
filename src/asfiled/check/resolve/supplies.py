"""Where an input's value comes from: the manual that uses its manual, a level above, or the risk."""

from collections.abc import Callable, Iterator

from attrs import frozen

from asfiled.check.resolve.mentions import mentioned
from asfiled.check.resolve.names import names_in
from asfiled.check.resolve.places import Place, Rule
from asfiled.model import tree

Field = tuple[Place, str]  # a level, and the name of one of its inputs


@frozen
class Offer:
    """A rule of a level above, which has the name of an item's input."""

    rule: Rule

    @property
    def is_early(self) -> bool:
        """An input whose filing is still to come passes down only a value that the risk gives it."""
        return self.rule.is_input and not self.rule.in_force

    @property
    def names_a_list(self) -> bool:
        """Whether it is a formula over one of its own manual's lists, as `count(cars) > 1` is."""
        place, written = self.rule.place, self.rule.statement
        names = names_in(written) if isinstance(written, tree.Formula) else ()
        return any(place.items(name.partition(".")[0]) for name in names)

    @property
    def binds(self) -> bool:
        """What a level above works out, such as a company's multiplier, is not for an item to replace."""
        return not self.rule.is_input and not self.names_a_list


def setter(input: Rule) -> Rule | None:
    """The rule that sets a used manual's input: that of the nearest user which has the name."""
    user = input.place.user
    if user and input.replaced:
        user = user.user
    while user:
        rule = user.standing(input.name)
        if rule and not rule.is_function:
            return rule
        user = user.user
    return None


def _candidates(field: Field) -> Iterator[Offer]:
    """The name on each level above, nearest first."""
    level, name = field
    for above in list(level.chain())[1:]:
        imported = (used.standing(name) for used in above.uses if not used.alias)
        rules = [above.standing(name), *(rule for rule in imported if rule and not rule.is_input)]
        rule = next((rule for rule in rules if rule and not rule.is_function), None) or above.declaration(name)
        if rule:
            yield Offer(rule)


class Supplies:
    """What the levels above offer to the inputs of items."""

    def __init__(self) -> None:
        self._mentions: dict[Rule, list[Rule]] = {}
        self._plain_loops: dict[tuple[Field, Offer], bool] = {}

    def offers(self, field: Field) -> Iterator[tuple[Offer, bool]]:
        """Nearest first, each with whether it is held back because it depends on the input that it would set."""
        for offer in _candidates(field):
            yield offer, not offer.rule.is_input and self._loops(field, offer)

    def depends(self, rule: Rule, field: Field) -> bool:
        return self._reaches(rule, field, lambda field, offer: not self._loops(field, offer))

    def _loops(self, field: Field, offer: Offer) -> bool:
        """Two totals may each depend on the input that the other would set, and then neither is passed down."""

        def passes(other_field: Field, other: Offer) -> bool:
            return (other.binds or not offer.binds) and not self._loops_alone(other_field, other)

        return self._loops_alone(field, offer) or self._reaches(offer.rule, field, passes)

    def _loops_alone(self, field: Field, offer: Offer) -> bool:
        if (field, offer) not in self._plain_loops:
            self._plain_loops[field, offer] = self._reaches(offer.rule, field, lambda field, offer: False)
        return self._plain_loops[field, offer]

    def _reaches(self, start: Rule, wanted: Field, passes: Callable[[Field, Offer], bool]) -> bool:
        """`passes` says which formulas of a level above count as passed down on the way."""
        seen, pending = {start}, [start]
        while pending:
            rule = pending.pop()
            if rule not in self._mentions:
                self._mentions[rule] = mentioned(rule)
            further = self._mentions[rule]
            if rule.is_input and (source := setter(rule)):
                further = [source]
            elif rule.is_input:
                field = (rule.place.level, rule.name)
                # Two lists of one manual have the very same inputs.
                if rule.name == wanted[1] and rule.place.level.layers.source is wanted[0].layers.source:
                    return True
                further = [*further, *(o.rule for o in _candidates(field) if o.rule.is_input or passes(field, o))]
            pending += (other for other in further if other not in seen)
            seen.update(further)
        return False
