"""Lays a manual's table over a document's, so that each cell is compared with the one under the same keys."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from attrs import Factory, define

from asfiled.files.conventions import is_total
from asfiled.model.errors import clipped
from asfiled.pages.comparison.axes import WILD, Axis, paired, spelling, tokens
from asfiled.pages.comparison.printed import Given, Printed, value_of
from asfiled.pages.tables.bands import band_of
from asfiled.pages.tables.cells import PER, is_amount

Place = tuple[int, int]  # a row and a column of the printed table
# What the manual's keys leave open about a place: the keys that it does not have, and the heading.
Slice = tuple[tuple[str, ...], tuple[str, ...]]

_SAMPLE = 600  # cells that are enough to judge a table by
_CANDIDATES = 12  # tables that are tried for each of the manual's
_NAMED = 0.3  # what it is worth that a manual cites a table, beside the share of its cells that agree


@define
class Outcome:
    """For each cell that was compared, where it was found or else what is wrong with it."""

    found: dict[Given, str] = Factory(dict)
    faults: dict[Given, str] = Factory(dict)
    homeless: list[Given] = Factory(list)  # in a column that was matched, but under keys that the document lacks
    overlays: list["Overlay"] = Factory(list)


class Overlay:
    """`claimed` holds the printed rows that the manual has."""

    def __init__(self, printed: Printed, givens: Sequence[Given], axes: Sequence[Axis | None]) -> None:
        self.printed, self._givens, self._axes = printed, givens, axes
        self.claimed: set[int] = set()
        self._places = [axis.places({g.keys[at] for g in givens}) if axis else {} for at, axis in enumerate(axes)]
        sides = [at for at, axis in enumerate(printed.sides) if axis in axes]
        self._open_keys = [at for at in range(printed.keys) if at not in sides]
        self._open_levels = [axis for axis in printed.tops if axis not in axes]
        self._rows = set(range(len(printed.rows)))
        self._columns = set(range(len(printed.headings))) - {*sides, *self._open_keys}
        self._slices: dict[str, Slice] = {}
        self._located: dict[tuple[str, ...], list[Place]] = {}

    def _under(self, keys: tuple[str, ...], skipped: int | None = None) -> list[Place]:
        rows, columns = self._rows, self._columns
        for at, (key, axis) in enumerate(zip(keys, self._axes, strict=True)):
            if axis and key not in WILD and at != skipped:
                places = self._places[at][key]
                rows, columns = (rows, columns & places) if axis.is_top else (rows & places, columns)
        return [(row, column) for row in sorted(rows) for column in sorted(columns)]

    def places(self, given: Given) -> list[Place]:
        if given.keys not in self._located:
            self._located[given.keys] = self._under(given.keys)
        return self._located[given.keys]

    def _slice(self, row: int, column: int) -> Slice:
        keys = tuple(self.printed.texts[row][at] for at in self._open_keys)
        return keys, tuple(axis.texts.get(column, "") for axis in reversed(self._open_levels))

    def agreement(self) -> float:
        """The share of the manual's cells that stand under their keys, in whichever column."""
        sample = _sample(self._givens)
        held = sum(any(self.printed.holds(given, *place) for place in self.places(given)) for given in sample)
        return held / max(len(sample), 1)

    def filled(self) -> float:
        """The share of the printed rows that hold a cell of the manual's."""
        rows = {
            row
            for given in self._givens
            for row, column in self.places(given)
            if self.printed.holds(given, row, column)
        }
        return len(rows) / len(self._rows)

    def compare(self, outcome: Outcome) -> list[Given]:
        """Adds the cells that this table has a place for, and gives back the others."""
        columns: dict[str, list[Given]] = defaultdict(list)
        for given in self._givens:
            columns[given.column].append(given)
        votes = {name: self._votes(givens) for name, givens in columns.items()}
        swaps = self._choose_slices(columns, votes)
        rest = []
        for name, givens in columns.items():
            taken: set[Place] = set()
            # `otherwise` stands for what the other rows leave.
            for given in sorted(givens, key=lambda given: "otherwise" in given.keys):
                places = [place for place in self.places(given) if self._slice(*place) == self._slices.get(name)]
                places = [place for place in places if place not in taken] if "otherwise" in given.keys else places
                taken.update(places)
                self.claimed.update(row for row, _ in places)
                if places:
                    self._judge(given, places, swaps.get(name, ""), outcome)
                else:
                    rest.append(given)
        self._report_dashes(outcome)
        return rest

    @property
    def has_same_keys(self) -> bool:
        return not self._open_keys

    def has_column(self, name: str) -> bool:
        return name in self._slices

    def _votes(self, givens: list[Given]) -> Counter[Slice]:
        """How many of a column's cells each slice holds. A slice that holds none is counted too."""
        votes: Counter[Slice] = Counter()
        for given in _sample(givens):
            for place in self.places(given):
                votes[self._slice(*place)] += self.printed.holds(given, *place)
        return votes

    def _choose_slices(self, columns: dict[str, list[Given]], votes: dict[str, Counter[Slice]]) -> dict[str, str]:
        """Each column is the one that its name says, or else the one that most of its figures agree with.

        Gives, for a column whose figures are plainly another's, that one's heading.
        """
        named = {name: _named(name, list(votes[name])) for name in columns}
        sizes = {name: sum(bool(self.places(given)) for given in _sample(givens)) for name, givens in columns.items()}
        own = {name: max(named[name][0], key=votes[name].__getitem__, default=None) for name in columns}
        astray = {each for name, each in own.items() if each and votes[name][each] < sizes[name]}
        swaps = {}
        for name in filter(votes.__getitem__, columns):
            ((best, most),), mine = votes[name].most_common(1), own[name]
            is_exact = named[name][1] and self.printed.is_plain and not tokens(name) <= tokens(" ".join(best[1]))
            if mine and most > votes[name][mine] and most >= 0.9 * sizes[name] and (best in astray or is_exact):
                self._slices[name] = mine
                swaps[name] = " ".join(filter(None, (*best[0], *best[1]))) if most > 1 else ""
            elif mine and votes[name][mine] * 2 >= sizes[name] and (votes[name][mine] == most or most < sizes[name]):
                self._slices[name] = mine
            elif most >= 0.75 * sizes[name] or (len(votes[name]) == 1 and self._fills(columns[name], most)):
                self._slices[name] = best
        return swaps

    def _fills(self, givens: list[Given], agreeing: int) -> bool:
        """Whether a table's only column is these cells: half of them agree, or they are all there in another order."""
        values = Counter(value_of(given.text) for given in givens if given.is_value)
        is_whole = len(givens) >= 0.8 * len(self._rows) * len(self._columns)
        return agreeing * 2 >= len(_sample(givens)) or (is_whole and self.printed.share_of(values) > 0.9)

    def _judge(self, given: Given, places: list[Place], swap: str, outcome: Outcome) -> None:
        printed = self.printed
        if not given.is_value:
            return
        for row, column in places:
            text = printed.texts[row][column]
            if isinstance(value_of(given.text), str) and is_amount(text):
                return  # a formula
            basis = f" {given.basis}" * _has_other_basis(given, text)
            if basis or not printed.holds(given, row, column):
                said = f"{given.text}{basis} where the document has {text or 'nothing'}"
                said += f"; `{given.column}` has the figures of `{swap}`, so columns may be swapped" * bool(swap)
                outcome.faults[given] = f"{said}\n{self.shown(row)}"
                return
        outcome.found[given] = printed.rows[places[0][0]].place

    def _report_dashes(self, outcome: Outcome) -> None:
        """A `-` is wrong where the page has a figure, unless another of the manual's columns takes that."""
        dashes = [given for given in self._givens if given.text == "-" and self.has_column(given.column)]
        taken = {(g.keys, self._slices.get(g.column)) for g in self._givens if g.text != "-"} if dashes else set()
        for given in dashes:
            own = self._slices[given.column]
            for row, column in self.places(given) if (given.keys, own) not in taken else ():
                text = self.printed.texts[row][column]
                if self._slice(row, column) == own and is_amount(text) and "otherwise" not in given.keys:
                    outcome.faults[given] = f"- where the document has {text}\n{self.shown(row)}"

    def wrong_key(self, givens: list[Given]) -> str | None:
        """For one row's cells, a key that the page has in place of one of theirs, if that explains them.

        Empty if the page's key may only be the same one in other words.
        """
        keys, values = givens[0].keys, [given for given in givens if given.is_value]
        for at, axis in enumerate(self._axes):
            by_row: dict[int, list[int]] = defaultdict(list)
            for row, column in self._under(keys, skipped=at) if axis else ():
                by_row[row].append(column)
            for row, columns in by_row.items():
                held = [[column for column in columns if self.printed.holds(g, row, column)] for g in values]
                if axis and held and all(held) and (axis.is_top or row not in self.claimed):
                    self.claimed.add(row)
                    text = axis.texts.get(held[0][0] if axis.is_top else row, "")
                    fault = f"the key `{keys[at]}` where the document has `{text}`\n{self.shown(row)}"
                    return "" if _may_mean(keys[at], text) else fault
        return None

    def rows(self) -> Iterator[int]:
        """The printed rows that the manual's table should have: all, or those of the slices that it took."""
        wanted = {keys for keys, _ in self._slices.values()}
        return (
            row for row in sorted(self._rows) if tuple(self.printed.texts[row][at] for at in self._open_keys) in wanted
        )

    def unclaimed_columns(self) -> list[int]:
        """Of the columns whose headings are values of a key, those that the manual does not have."""
        tops = [(axis, places) for axis, places in zip(self._axes, self._places, strict=True) if axis and axis.is_top]
        if len(tops) != 1 or any(given.keys[self._axes.index(tops[0][0])] in WILD for given in self._givens):
            return []
        (axis, places), wanted = tops[0], {levels for _, levels in self._slices.values()}
        # A key that matches no column is reported as a wrong one.
        free = self._columns - set().union(*places.values()) if all(places.values()) else set()
        columns = [
            at for at in sorted(free) if self._slice(0, at)[1] in wanted and not is_total(axis.texts.get(at, "total"))
        ]
        return [at for at in columns if any(is_amount(texts[at]) for texts in self.printed.texts)]

    def shown(self, row: int) -> str:
        return f"the closest is {self.printed.rows[row].place}: {clipped(' '.join(self.printed.texts[row]), 160)}"


def _has_other_basis(given: Given, text: str) -> bool:
    rate = PER.fullmatch(text) if given.basis else None
    return rate is not None and value_of(rate["basis"]) != value_of(given.basis.removeprefix("per "))


def _sample(givens: Sequence[Given]) -> list[Given]:
    return [given for given in givens[:: len(givens) // _SAMPLE | 1] if given.is_value]


def _may_mean(key: str, text: str) -> bool:
    """Whether a manual's key may be its own way to say what the page prints: `EC`, or a band for `Minimum`."""
    letters = iter(spelling(text))
    is_short = key.isalpha() and spelling(key)[:1] == spelling(text)[:1] and len(key) * 2 <= len(text)
    band = band_of(key)
    is_band = band is not None and not band.is_figure and not band_of(text)
    return not text or is_band or (is_short and all(letter in letters for letter in spelling(key)))


def _named(name: str, slices: list[Slice]) -> tuple[list[Slice], bool]:
    """The slices whose heading or whose key a column's name speaks of, and whether it does so word for word."""
    own = tokens(name)
    for part in (1, 0):
        labels = {each[part] for each in slices}
        texts = {label: {" ".join(label), *label[-1:]} - {""} for label in labels} if len(labels) > 1 or part else {}
        plain = {label: ["".join(sorted(tokens(text))) for text in each] for label, each in texts.items()}
        exact = [label for label, each in plain.items() if "".join(sorted(own)) in each or spelling(name) in each]
        sizes = {
            label: len(words)
            for label, each in texts.items()
            for words in sorted(map(tokens, each), key=len)
            if words <= own
        }
        inside = [label for label, size in sizes.items() if size == max(sizes.values()) > 0]
        around = [label for label in texts if own <= tokens(" ".join(label))]
        for found in (exact, inside, around):
            if len(found) == 1:
                is_exact = found is exact or (found is inside and spelling(name).endswith(_last_word(found[0])))
                return [each for each in slices if each[part] == found[0]], is_exact
    return [], False


def _last_word(label: tuple[str, ...]) -> str:
    return "".join(filter(str.isalnum, label[-1].casefold()))


def overlaid(givens: list[Given], names: Sequence[str], cite: str, tables: Sequence[Printed]) -> Outcome:
    """Compares a manual's cells, whose keys have these `names`, with the tables that are most like them."""
    outcome, rest, left = Outcome(), givens, list(tables)
    while rest and (overlay := _best(rest, names, cite, left, is_first=not outcome.overlays)):
        left.remove(overlay.printed)
        before, rest = len(rest), overlay.compare(outcome)
        if len(rest) == before:
            break
        outcome.overlays.append(overlay)

    rows: dict[tuple[str, ...], list[Given]] = defaultdict(list)
    for given in rest:
        if any(overlay.has_column(given.column) for overlay in outcome.overlays):
            rows[given.keys].append(given)
    for row in rows.values():
        causes = (overlay.wrong_key(row) for overlay in outcome.overlays)
        fault, values = next((cause for cause in causes if cause is not None), None), [g for g in row if g.is_value]
        if fault:
            outcome.faults.update(dict.fromkeys(values, fault))
        elif fault is None and len(rest) * 3 < len(givens):
            outcome.homeless += values
    return outcome


def _best(
    givens: list[Given], names: Sequence[str], cite: str, tables: list[Printed], is_first: bool
) -> Overlay | None:
    values = Counter(value_of(given.text) for given in givens if given.is_value)
    columns = {given.column for given in givens}
    keys = [set(column) for column in zip(*(given.keys for given in givens), strict=True)]
    shares = [(table.share_of(values), table.is_named(cite, columns), table) for table in tables]
    likely = [(share + is_named, is_named, table) for share, is_named, table in shares if share >= 0.5 - is_named / 2]
    # Of tables that hold the same figures, one of the same size is likeliest.
    likely.sort(key=lambda each: (-each[0], abs(each[2].values.total() - values.total())))
    ways = []
    for _, is_named, table in likely[:_CANDIDATES]:
        if (not names and len(table.rows) > 1) or (axes := paired(names, keys, [*table.sides, *table.tops])) is None:
            continue
        overlay = Overlay(table, givens, axes)
        agreement = overlay.agreement()
        if not names:
            fits = is_named or (agreement == 1 and len(values) > 1)
        elif is_first:
            fits = agreement >= 0.25 or is_named or table.share_of(values) == 1
        else:
            # What one table leaves over must fill much of another, or a wrong key could pass for that one's.
            fits = agreement > 0 and overlay.filled() > 0.5
        ways += [(agreement + _NAMED * is_named, overlay)] * fits
    return max(ways, key=lambda way: way[0], default=(0, None))[1]
