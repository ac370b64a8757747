"""Every figure of a manual's exhibits: its verdict, what the check is worth, and what is acknowledged."""

from collections import Counter
from collections.abc import Callable, Iterator

from attrs import evolve

from asfiled.model import numbers, tree
from asfiled.model.edition import Edition, Exhibit, Known
from asfiled.model.errors import Span
from asfiled.model.program import Column, Formula, Tie
from asfiled.model.values import is_figure
from asfiled.rating.faults import Fault
from asfiled.syntax.builder import written
from asfiled.verify.figures.basis import Appraiser, Worth, in_circles
from asfiled.verify.figures.causes import Judged, with_causes
from asfiled.verify.figures.checks import Judge
from asfiled.verify.figures.printed import Figure, figures, is_cell
from asfiled.verify.results import FIGURE_VERDICTS, Check


class Audit:
    """`figures` are the derived ones, in the order of the exhibits."""

    def __init__(self, edition: Edition) -> None:
        self._edition, self.judge = edition, Judge(edition)
        self._unlisted: list[Check] = []
        self._listed = [figure for exhibit in edition.exhibits for figure in self._list(exhibit)]
        self.figures = [figure for figure in self._listed if not figure.given]

    def _list(self, exhibit: Exhibit) -> Iterator[Figure]:
        """A formula whose printed cells cannot be listed is a failed check."""
        for formula in map(self._edition.definitions.get, exhibit.figures):
            if isinstance(formula, Formula) and formula.printed:
                try:
                    yield from list(figures(self.judge.evaluator, self.judge.as_printed.values, exhibit, formula))
                except (Fault, numbers.Undefined) as error:
                    detail = str(error.problem() if isinstance(error, Fault) else error)
                    self._unlisted.append(_slip(f"{exhibit.name}.{formula.name}", formula.span, detail, exhibit.name))

    def checks(self, explain: bool = False, on_figure: Callable[[], object] = lambda: None) -> list[Check]:
        """`explain` fills in the working of the figures that tie, too."""
        judge = self.judge
        appraiser = Appraiser(judge.evaluator, judge.tracer, judge.as_printed.values)
        supports = [(figure, judge.support(figure)) for figure in self.figures]
        circles = in_circles(each for each in supports if not isinstance(each[0].formula, Tie))
        unused = dict.fromkeys(self._edition.known)
        cells: dict[object, Judged] = {}
        for figure, support in supports:
            on_figure()
            worth = appraiser.worth(figure, support, (figure.formula.id, figure.span) in circles)
            check = _appraised(judge.check(figure, explain), worth)
            if known := self._known(figure):
                check = _acknowledged(check, known.written)
                unused.pop(known, None)
            # A cell that stands for several keys, such as `B, C`, is one figure, with the worst of their verdicts.
            cell = figure.name if isinstance(figure.formula, Tie) else (figure.formula.id, figure.span)
            if cell not in cells or _rank(check) > _rank(cells[cell].check):
                cells[cell] = Judged(figure, support, check)
        unmatched = "this `known` names no printed figure"
        slips = [_slip(known.id, known.written.span, unmatched, known.id.split(".")[0]) for known in unused]
        return [*with_causes(judge, list(cells.values())), *self._unlisted, *slips]

    def _known(self, figure: Figure) -> Known | None:
        for known in self._edition.known:
            if known.id == figure.formula.id:
                selectors = [(name.text if name else None, written(value)) for name, value in known.written.cell]
                if is_cell(figure.keys, selectors):
                    return known
        return None

    def givens(self) -> dict[str, int]:
        """The printed figures that no formula derives. A table that is assumed is not printed."""
        derived = {figure.span for figure in self.figures}

        def count(id: str) -> int:
            column = self._edition.definitions[id]
            spans = column.spans if isinstance(column, Column) and not column.assume else ()
            return sum(is_figure(span.text) and span not in derived for span in spans)

        cells = Counter(exhibit for exhibit, _ in {(each.exhibit, each.span) for each in self._listed if each.given})
        return {each.name: sum(map(count, each.figures)) + cells[each.name] for each in self._edition.exhibits}


def _rank(check: Check) -> int:
    return FIGURE_VERDICTS.index(check.verdict)


def _slip(name: str, span: Span, detail: str, exhibit: str) -> Check:
    """A fault in the rule file, where there is no figure to check."""
    return Check("figure", name, "discrepancy", span.file.name, span.line, detail, exhibit, basis="independent")


def _appraised(check: Check, worth: Worth) -> Check:
    check = evolve(check, basis=worth.basis, grounds=worth.grounds)
    if worth.restates:
        detail = "derive it from other figures, or remove the formula and leave it a given"
        return evolve(check, verdict="discrepancy", cause=check.formula, detail=f"{worth.grounds}: {detail}")
    return evolve(check, cause=check.formula) if worth.fault and check.ok else check


def _acknowledged(check: Check, known: tree.Known) -> Check:
    check = evolve(check, cause=str(known.span))
    if check.verdict == "discrepancy":
        detail = "; ".join(filter(None, [known.reason, check.detail]))
        return evolve(check, verdict="known", detail=detail, gravity=known.gravity)
    return evolve(check, verdict="discrepancy", detail=f"it ties, so remove it from the `known` at {known.span}")
