"""Gathers the cases into a book, with their expected outputs and a list of what they do not reach."""

from collections import ChainMap, Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import polars as pl
from attrs import asdict, frozen

from asfiled.audit.accounts import at_keys
from asfiled.audit.calendar import series_of
from asfiled.audit.cases.goals import Digit, Edge, Event, Goal, Reading
from asfiled.audit.cases.hunting import Haul, Hunt, goals_of
from asfiled.audit.cases.risks import Risk, Sheet
from asfiled.audit.cases.ruling_out import rates_nothing
from asfiled.audit.marking import marked
from asfiled.audit.printed import Printed, shared_keys
from asfiled.audit.sites import Figure, Lookup
from asfiled.book.batches import CAUSE, FIRST, RISK, BookRater
from asfiled.book.outputs import UNROUNDED
from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, RENEWAL, Layout, every_edition, key
from asfiled.files.decimals import unpadded
from asfiled.lower.plan import Evaluate
from asfiled.model.edition import Edition
from asfiled.model.program import Column, Definition, Formula, Ref
from asfiled.model.values import plain
from asfiled.rating.rater import EditionRater, Rater

KINDS = ("cell", "edge", "edition", "branch", "referral", "tie")

_SAID = 3  # goals that a case's row names


@frozen
class Gap:
    """Something that no case reaches. It is `certain` if no risk can, and otherwise the search found none that does."""

    kind: str
    text: str
    why: str
    certain: bool
    source: str
    count: int = 1


@frozen(eq=False)
class Cases:
    """`reached` counts the goals that are met, by kind."""

    book: pl.DataFrame
    risks: int
    refused: int
    reached: Counter[str]
    gaps: tuple[Gap, ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.book.height,
            "risks": self.risks,
            "refused": self.refused,
            "reached": {kind: self.reached[kind] for kind in KINDS},
            "unreached": list(map(asdict, self.gaps)),
        }


def cases(rater: Rater, progress: Callable[[float], object] = float) -> Cases:
    """The same manual always gives the same cases."""
    sheet = Sheet(rater)
    haul = Haul(Layout.of(rater, sheet.headings, {}), sheet)
    editions = [each for each in reversed(every_edition(rater)) if not each.edition.closed]
    idle = [each.edition for each in editions if rates_nothing(marked(each.edition))]
    editions = [each for each in editions if each.edition not in idle]
    for done, each in enumerate(editions, 1):
        Hunt(each, haul).run()
        progress(done / len(editions))
    _date_edges(haul, rater)
    # A cell that never shows in an output is still read by some case.
    quiet: dict[int, tuple[Risk, list[Goal]]] = {}
    for number, risk in ChainMap(haul.fallbacks, haul.refused).items():
        if haul.met.isdisjoint(goals_of(number)):
            quiet.setdefault(id(risk), (risk, []))[1].append(Reading(number))
    kept = haul.cases + list(quiet.values())
    if not any(haul.rated.values()):
        kept += _any_rated(haul)
    book, refused = _book(haul, kept)
    gaps = [*_missed(haul), *_unread(haul, [each.edition for each in editions], idle)]
    whole = {goal.number if isinstance(goal, Digit) else goal: goal for goal in haul.goals}
    missed = {goal.number if isinstance(goal, Digit) else goal for goal in haul.goals if goal not in haul.met}
    reached = Counter(goal.kind for subject, goal in whole.items() if subject not in missed)
    return Cases(book, len(kept), refused, reached, tuple(gaps))


def _rated(haul: Haul, risks: Sequence[Risk]) -> pl.DataFrame:
    """A row for each risk."""
    return BookRater(haul.layout).rate(haul.sheet.book(risks)).filter(FIRST)


def _any_rated(haul: Haul) -> list[tuple[Risk, list[Goal]]]:
    """For a manual that has no plan to trace, as when a sum over a list is inside an iteration."""
    errors = _rated(haul, haul.drawn)[CAUSE]
    return [(risk, []) for risk, error in zip(haul.drawn, errors, strict=True) if error is None]


def _date_edges(haul: Haul, rater: Rater) -> None:
    """One risk on the last day of each edition and on the next: if there is one, a risk that they rate differently."""
    for series, editions in series_of(rater).items():
        name = f" for {series}" * bool(series)
        for before, after in pairwise(editions):
            days = after.edition.start - timedelta(1), after.edition.start
            goals = [
                Event("edition", None, f"{day}, the {end} day of an edition{name}")
                for day, end in zip(days, ("last", "first"), strict=True)
            ]
            haul.goals |= dict.fromkeys(goals)
            if not (risks := _for_both(haul, before, after)):
                continue
            sides = [[risk | {EFFECTIVE: str(day)} for risk in risks] for day in days]
            old, new = (_rated(haul, side) for side in sides)
            sound = [~rated[CAUSE].is_in(["invalid", "missing"]).fill_null(False).to_numpy() for rated in (old, new)]
            outputs = ["premium"] if "premium" in old.columns else list(haul.layout.outputs)
            differ = sum(old[each].cast(pl.String).ne_missing(new[each].cast(pl.String)).to_numpy() for each in outputs)
            both = old[CAUSE].is_null().to_numpy().astype(int) + new[CAUSE].is_null().to_numpy()
            best = int(np.argmax(8 * (sound[0] & sound[1]) + 2 * both + (differ > 0)))
            for goal, side, is_sound in zip(goals, sides, sound, strict=True):
                if is_sound.any():
                    haul.cases.append((side[best if is_sound[best] else int(is_sound.argmax())], [goal]))
                    haul.met.add(goal)


def _for_both(haul: Haul, before: EditionRater, after: EditionRater) -> list[Risk]:
    """Risks that one of two editions rates, or failing that any, with the inputs that either has."""
    olds, news = haul.rated.get(before, []), haul.rated.get(after, [])
    risks = [old | new for old, new in zip(olds, news, strict=False)] + news[len(olds) :] + olds[len(news) :]
    risks = risks or next((risks for risks in haul.rated.values() if risks), [])
    return [risk | ({} if after.edition.renewal is None else {RENEWAL: plain(after.edition.renewal)}) for risk in risks]


def _book(haul: Haul, kept: Sequence[tuple[Risk, list[Goal]]]) -> tuple[pl.DataFrame, int]:
    """The expected outputs are those of `asfiled book`. Also gives how many of the risks are refused."""
    rows, rater = haul.sheet.book([risk for risk, _ in kept]), BookRater(haul.layout)
    rated = rater.rate(rows)
    rated = rated.with_columns(unpadded(pl.col(name)) for name, type in rater.types.items() if type == UNROUNDED)
    risks = rated[RISK] if RISK in rated.columns else pl.Series(np.arange(rows.height))
    purposes = pl.Series([_purpose(goals) for _, goals in kept], dtype=pl.String).gather(risks)
    added, taken = rater.headed(rated), set(map(key, [*rows.columns, *haul.layout.added.values()]))

    def headed(name: str, cells: pl.Series) -> pl.Series:
        return headed(f"case_{name}", cells) if key(name) in taken else cells.alias(name)

    ids = [] if POLICY_ID in rows.columns else [headed("case", risks + 1)]
    purpose = headed("purpose", purposes.zip_with(rated[FIRST], purposes.clear(1)))
    return pl.DataFrame([*ids, *rows, *added, purpose]), rated.filter(FIRST)[CAUSE].count()


def _purpose(goals: Sequence[Goal]) -> str:
    texts = list(dict.fromkeys(goal.text for goal in sorted(goals, key=lambda goal: goal.kind == "cell")[: 4 * _SAID]))
    return " | ".join(texts[:_SAID]).replace("`", "") + " | and more" * (len(texts) > _SAID)


def _missed(haul: Haul) -> Iterator[Gap]:
    gaps: dict[Gap, None] = {}
    for goal in (goal for goal in haul.goals if goal not in haul.met):
        why = "no risk was found for it"
        if isinstance(goal, Digit | Reading) and goal.number in haul.fallbacks:
            why = "a case reads it, but no risk was found on which each change in its last digit shows"
        elif isinstance(goal, Digit | Reading) and goal.number in haul.refused:
            why = "a case reads it, but no risk was found that does so and is rated"
        elif isinstance(goal, Edge):
            why = "no risk that meets its inputs' conditions was found for it"
        gaps[Gap(goal.kind, goal.text, why, False, str(goal.rule.span) if goal.rule else "")] = None
    return iter(gaps)


def _printed(rule: Definition) -> Column | None:
    column = rule.points if isinstance(rule, Formula) else rule
    return column if isinstance(column, Column) and not rule.hidden else None


def _unread(haul: Haul, editions: Sequence[Edition], idle: Sequence[Edition]) -> Iterator[Gap]:
    """The cells that no plan can read. A row or a table of them is one gap. The `idle` editions refuse every risk."""
    sought = {
        goal.number for goal in haul.goals if isinstance(goal, Digit | Reading) and not isinstance(goal.number, Figure)
    }
    steps = ((edition, step) for edition in editions for step in marked(edition).plan.steps)
    inside = {
        column: f"it is read inside `{step.rule}`, which {step.why} and is not traced"
        for edition, step in steps
        if isinstance(step, Evaluate)
        for column in filter(None, map(_printed, edition.reached(Ref(step.id))))
    }
    reasons = dict(inside)
    for edition in (*editions, *idle):
        why = "its edition refuses every risk" if edition in idle else "no output of its edition reads it"
        reasons |= {
            column: why for column in map(_printed, edition.definitions.values()) if column and column not in reasons
        }
    read = {site.printed for each in editions for site in marked(each).sites.values() if isinstance(site, Lookup)}
    for column, why in reasons.items():
        cells: list[Printed] = [haul.cells.all[number] for number in dict.fromkeys(haul.cells.numbers(column).tolist())]
        left = [cell for cell in cells if cell not in sought]
        sought.update(left)
        if column in read and column not in inside:
            why = "no rule asks for its keys, or another row takes its place"
        if len(left) > 1 and (len(left) == len(cells) or column in inside):
            yield Gap("cell", f"the table `{column.name}`", why, column not in inside, str(column.span), len(left))
            continue
        for _, line in groupby(left, key=lambda cell: cell.span.line):
            row = list(line)
            text = f"`{column.name}`{at_keys(shared_keys(row))}"
            yield Gap("cell", text, why, column not in inside, str(row[0].span), len(row))
