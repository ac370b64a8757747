"""A manual at one place in a rating, and what each name means there.

The manual that was loaded, the manuals that it uses and the manuals of its lists' items form a tree of places. Each
date has a tree of its own, so `[effective = …]` moves every manual in the chain, and not only the one that it is
written in.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

from attrs import evolve, frozen

from asfiled.check.layers import Layers, name_in
from asfiled.check.resolve.names import names_in
from asfiled.model import tree
from asfiled.model.tree import Entry
from asfiled.model.types import Items

Use = tuple[str, Layers]  # with its alias, or ""


@frozen
class Rule:
    """The statement at position `at` of a name's stack. If it is not `in_force`, its filing is still to come.

    `replaced` is set on a used manual's input where the override that replaces it mentions it.
    """

    place: "Place"
    name: str
    at: int
    replaced: bool = False

    @property
    def entry(self) -> Entry:
        return self.place.layers.stacks[self.name][self.at]

    @property
    def statement(self) -> tree.Statement:
        return self.entry.statement

    @property
    def title(self) -> tree.Name:
        return tree.Name(name_in(self.entry, self.name), self.name)

    @property
    def in_force(self) -> bool:
        return self.at in self.place.in_force(self.name)

    @property
    def is_latest(self) -> bool:
        return not self.replaced and self.place.in_force(self.name)[-1:] == [self.at]

    @property
    def is_input(self) -> bool:
        return isinstance(self.statement, tree.Input)

    @property
    def is_function(self) -> bool:
        return isinstance(self.statement, tree.Function)

    @property
    def is_list(self) -> bool:
        return isinstance(self.statement, tree.Input) and isinstance(self.statement.type, Items)

    @property
    def builds_on_base(self) -> bool:
        """Whether it is an override that mentions what it replaces."""
        return getattr(self.statement, "override", False) and self.name in names_in(self.statement)

    @property
    def id(self) -> str:
        return self.place.prefix + self.name + ("" if self.is_latest else f"~{self.at}" + "~" * self.replaced)

    @property
    def below(self) -> "Rule | None":
        """The definition that this one revises."""
        return self.place.latest(self.name, self.at)


@frozen
class TableKey:
    """A key that only tables mention. `table` is the first of them."""

    name: str
    table: tree.Table


@frozen
class Ambiguous:
    """A name that two used manuals define."""

    rules: tuple[Rule, ...]


class Place:
    """`user` is the manual that uses this one, and `policy` the one that lists its risks.

    A risk gives inputs to a `level`: the loaded manual, or that of a list's items. `path` starts the names of a
    place's keys, and is the same on every date. `prefix` starts its ids.
    """

    def __init__(self, layers: Layers, day: date) -> None:
        self.layers, self.day = layers, day
        self.user: Place | None = None
        self.policy: Place | None = None
        self.edition: Place = self  # the top of the tree for the date that is being checked
        self.step = self.alias = self.path = self.prefix = ""
        self._dated: dict[tuple[date, bool], Place] = {}
        self._below: dict[tuple[str, object, date], Place] = {}
        self._steps: dict[tuple[str, object], str] = {}
        self._in_force: dict[str, list[int]] = {}
        self._own: dict[str, Rule | None] = {}

    # The tree

    @property
    def above(self) -> "Place | None":
        return self.user or self.policy

    @property
    def level(self) -> "Place":
        return self.user.level if self.user else self

    @property
    def lists(self) -> tuple[str, ...]:
        """The keys of the lists that lead to this place's level, outermost first."""
        level = self.level
        return (*level.policy.lists, level.path[:-1]) if level.policy else ()

    @property
    def is_dated(self) -> bool:
        """Whether it belongs to another edition than the one that is being checked."""
        return self.prefix != self.path

    @cached_property
    def uses(self) -> list["Place"]:
        return [self.used(*use) for use in self.layers.uses]

    def used(self, alias: str, layers: Layers, day: date | None = None) -> "Place":
        wanted = alias or layers.source.name
        if (wanted, layers.source) not in self._steps:
            # Two manuals, or a manual and a list, may have one name.
            taken = wanted in self._steps.values() or wanted in self.layers.stacks
            self._steps[wanted, layers.source] = f"{wanted}~{len(self._steps)}" if taken else wanted
        place = self._child(self._steps[wanted, layers.source], layers, day)
        place.user, place.alias = self, alias
        return place

    def items(self, name: str, day: date | None = None) -> "Place | None":
        """The manual of the items of one of this manual's lists."""
        rule = self.latest(name) if name in self.layers.stacks else None
        if not rule or rule.entry not in self.layers.lists:
            return None
        place = self._child(name, self.layers.lists[rule.entry], day)
        place.policy = self
        return place

    def _child(self, step: str, layers: Layers, day: date | None) -> "Place":
        """It stands on this place's day, unless `day` falls in another of its own editions."""
        moved = day is not None and layers.edition_on(day) != layers.edition_on(self.day)
        start = layers.edition_on(day) if day and moved else self.day
        if (step, layers.source, start) not in self._below:
            child = self._below[step, layers.source, start] = Place(layers, start)
            child.edition, child.step, child.path = self.edition, step, f"{self.path}{step}."
            child.prefix = f"{self.prefix}{step}." + f"{start}." * moved
        return self._below[step, layers.source, start]

    def on(self, day: date, renewal: bool | None = None) -> "Place":
        """The same place in the tree of another date; and if `renewal` is given, for that kind of business."""
        if self.user:
            user = self.user.on(day, renewal)
            same = (layers for alias, layers in user.layers.uses if alias == self.alias)
            layers = next((layers for layers in same if layers.source is self.layers.source), self.layers)
            return user.used(self.alias, layers, day)
        if self.policy:
            return self.policy.on(day, renewal).items(self.step, day) or self
        edition = self.edition
        layers = self.layers if renewal is None else edition.layers.for_business(renewal)
        start = layers.edition_on(day)
        if layers is edition.layers and start == edition.day:
            return edition
        if (start, layers.renewal) not in edition._dated:
            place = edition._dated[start, layers.renewal] = Place(layers, start)
            place.edition, place.prefix = edition, f"{start}." + "renewal." * layers.renewal
        return edition._dated[start, layers.renewal]

    @property
    def undated(self) -> "Place | None":
        """This level in the edition that is being checked, if that has it."""
        policy = self.level.policy
        if not policy:
            return self.edition
        return policy.undated.items(self.level.step) if policy.undated else None

    def chain(self) -> Iterator["Place"]:
        place: Place | None = self
        while place:
            yield place
            place = place.above

    # Layers

    def in_force(self, name: str) -> list[int]:
        """Positions in the name's stack."""
        if name not in self._in_force:
            stack = enumerate(self.layers.stacks.get(name, ()))
            self._in_force[name] = [at for at, entry in stack if (entry.origin.effective or date.min) <= self.day]
        return self._in_force[name]

    def latest(self, name: str, limit: int | None = None) -> Rule | None:
        """The last definition in force among the first `limit` of the name's stack, or else the first to come."""
        stack = self.layers.stacks[name][:limit]
        if live := [at for at in self.in_force(name) if at < len(stack)]:
            return Rule(self, name, live[-1])
        if stack and not self._overrides_used(name):
            return Rule(self, name, min(range(len(stack)), key=lambda at: stack[at].origin.effective or date.min))
        rule = next((used.latest(name) for used in self.uses if not used.alias and name in used.layers.stacks), None)
        return evolve(rule, replaced=True) if rule and rule.is_input and self.in_force(name) else rule

    def overridden(self, name: str, at: int) -> Rule | None:
        """The base manual's definition. A refiled override supersedes the company's last, and does not build on it."""
        manuals = [entry.origin.manual for entry in self.layers.stacks[name]]
        return self.latest(name, manuals.index(manuals[at]))

    def _overrides_used(self, name: str) -> bool:
        return name in self.layers.stacks and getattr(self.layers.stacks[name][0].statement, "override", False)

    def _is_overridden(self, name: str) -> bool:
        """An override reaches a manual that the base uses with no alias."""
        user = self.user
        return bool(user and not self.alias and user._overrides_used(name) and user.in_force(name))

    # Names

    def own(self, name: str) -> Rule | None:
        """What a name that this manual defines means."""
        if name not in self._own:
            rule = self.latest(name) if name in self.layers.stacks and name != "effective" else None
            if rule and self.user and not rule.is_input and self._is_overridden(name):
                rule = self.user.own(name)
            self._own[name] = rule
        return self._own[name]

    def standing(self, name: str) -> Rule | None:
        """Its own definition, unless that is still to come.

        Before the manual's first filing everything is still to come, and nothing else may stand in for it.
        """
        opened = self.day >= self.layers.first[0]
        return self.own(name) if self.in_force(name) or not (opened or self._overrides_used(name)) else None

    def find(self, name: str) -> "Binding | None":
        """What the name means to a formula written here."""
        if rule := self.standing(name):
            return rule
        coming, imported = self.own(name), self.imported(name)
        if coming:
            return imported if isinstance(imported, Rule) and imported.in_force else coming
        return imported or self.table_key(name)

    def imported(self, name: str, more: Sequence[Use] = ()) -> "Rule | Ambiguous | Place | None":
        """A used manual by its alias, or a name of one that has none."""
        places = list(dict.fromkeys([*self.uses, *(self.used(*use) for use in more)]))
        rules = [rule for place in places if not place.alias and (rule := place.own(name))]
        if len(rules) > 1 and not all(rule.is_input for rule in rules):
            return Ambiguous(tuple(rules))
        aliased = next((place for place in places if place.alias == name), None)
        return aliased or next((rule for rule in rules if rule.in_force), next(iter(rules), None))

    def function(self, name: str, more: Sequence[Use] = ()) -> Rule | None:
        places = [self, *(place for place in (*self.uses, *(self.used(*use) for use in more)) if not place.alias)]
        rules = [rule for place in places if (rule := place.own(name)) and rule.is_function]
        return next((rule for rule in rules if rule.in_force), next(iter(rules), None))

    def names(self) -> Iterable[str]:
        used = (name for alias, layers in self.layers.uses for name in ([alias] if alias else layers.stacks))
        return [*self.layers.stacks, *self._tables_by_key, *used, "effective"]

    def spelling(self, rule: Rule) -> str:
        """How the loaded manual refers to one of this place's rules, if it can."""
        if self.is_dated or (self.user and self.user.user):
            return ""
        if self.alias:
            return f"{self.level.path}{self.alias}.{rule.name}" if self.own(rule.name) == rule else ""
        return self.level.path + rule.name if rule in (self.level.find(rule.name), self.level.own(rule.name)) else ""

    # Keys

    @cached_property
    def _tables_by_key(self) -> dict[str, tree.Table]:
        written = [entry.statement for entry in self.layers.entries if isinstance(entry.statement, tree.Table)]
        return {key.text: table for table in reversed(written) for key in table.keys}

    def table_key(self, name: str) -> TableKey | None:
        if table := self._tables_by_key.get(name):
            return TableKey(name, table)
        return next(filter(None, (used.table_key(name) for used in self.uses)), None)

    def is_key(self, name: str) -> bool:
        stack = self.layers.stacks.get(name, ())
        return name in self._tables_by_key or any(isinstance(entry.statement, tree.Input) for entry in stack)

    def key(self, name: str) -> str:
        """A used manual shares its keys with its user, apart from a formula whose name the user has too."""
        if name == "effective":
            return name
        if not self.user or (self.user.standing(name) and self._works_out(name) and not self._is_overridden(name)):
            return self.path + name
        return self.user.key(name)

    def _works_out(self, name: str) -> bool:
        if rule := self.standing(name):
            return not rule.is_input
        return not self.declaration(name) and any(used._works_out(name) for used in self.uses)

    # Inputs

    def declaration(self, name: str) -> Rule | None:
        """The input of this manual, or of one that it uses, that nothing here sets.

        An input that an override replaces is still one if the override mentions it.
        """
        rule = self.standing(name)
        if rule and not rule.is_function:
            while rule and not rule.is_input and rule.builds_on_base:
                rule = rule.place.overridden(name, rule.at)
            return rule if rule and rule.is_input else None
        rules = [*(used.declaration(name) for used in self.uses), self.own(name)]
        inputs = [rule for rule in rules if rule and rule.is_input]
        return next((rule for rule in inputs if rule.in_force), next(iter(inputs), None))


Binding = Rule | TableKey | Ambiguous | Place
