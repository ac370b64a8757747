"""The page for a filing reviewer: a manual's statements, each joined to its checks."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator
from contextlib import suppress

from markupsafe import Markup

from asfiled.check.editions import check_manual
from asfiled.check.layers import SKIPPED
from asfiled.model import tree
from asfiled.model.edition import Edition
from asfiled.model.errors import ManualError, Span
from asfiled.model.program import Formula
from asfiled.model.types import Choice, Items, Type, described, show
from asfiled.rating.rater import Rater
from asfiled.report.html import curves, tables
from asfiled.report.html.findings import Calculation, articles, calculations, tally
from asfiled.report.html.mathml import typeset
from asfiled.report.html.render import page
from asfiled.report.html.sections import Block, Contents, natural
from asfiled.verify.figures.audit import Audit
from asfiled.verify.figures.printed import Figure
from asfiled.verify.results import FIGURE_VERDICTS, Verification


def report(rater: Rater, verification: Verification) -> str:
    """`verification` is the rater's, with every figure explained."""
    review = Review(rater, verification)
    origins = (entry.origin for entry in rater.layers.filed.values())
    filings = sorted(origins, key=lambda origin: str(origin.effective), reverse=True)
    return page(
        "review.html",
        rater.title,
        review=review,
        verification=verification,
        tally=tally(verification),
        filings=filings,
        skipped=SKIPPED,
    )


class Review:
    def __init__(self, rater: Rater, verification: Verification) -> None:
        self.name, self.contents = rater.name, Contents(rater.layers)
        checks = sorted(calculations(verification), key=lambda each: natural(each.check.exhibit))
        self.figures = [each for each in checks if each.check.kind == "figure"]
        self.findings = articles(verification, checks)
        self.finding_of = {cell.id: finding for finding in self.findings for cell in finding.cells}
        self.exhibits = {exhibit.name: exhibit for exhibit in self.contents.exhibits}
        # The keys of each output that varies by some, under the place of its name.
        self.keyed = {
            edition.definitions[edition.names[name]].span: keyed.keys
            for edition in (each.edition for manual in (rater, *rater.listed()) for each in manual.editions)
            for name, keyed in edition.keyed.items()
        }
        self._join_names()
        self._join_figures(rater.exhibits)

        stated = {
            (block.statement.span.file.name, block.statement.span.line, block.statement.title): block
            for block in self.contents.blocks
            if isinstance(block.statement, tree.Prove | tree.Example)
        }
        self.claims = {
            stated[each.check.file, each.check.line, each.check.name]: each
            for each in checks
            if each.check.kind in ("proof", "example")
        }
        self.curves: dict[Block, list[curves.Curve]] = defaultdict(list)
        for block, curve in self._curves(rater):
            if curve and curve not in self.curves[block]:
                self.curves[block].append(curve)

    def _join_names(self) -> None:
        """Where each name of an exhibit is defined. A formula comes before its column of figures."""
        self.rules: dict[str, Block] = {}
        for exhibit in self.contents.exhibits:
            for block in sorted(exhibit.blocks, key=lambda block: block.kind != "table"):
                names = block.statement.names if isinstance(block.statement, tree.Defining) else ()
                self.rules |= {f"{exhibit.name}.{name.text}": block for name in names}
        self._anchors = {name: block.id for name, block in self.rules.items()}

    def _join_figures(self, edition: Edition) -> None:
        """A figure is marked where it is printed, with its worst verdict if several formulas check it.

        Those that this leaves out of their own exhibit, such as the cells of a manual page, are `gathered` under
        their formula.
        """
        by_name = {each.check.name: each for each in self.figures}
        self.marks: dict[Span, Calculation] = {}
        self._borrowed: dict[Block, list[tuple[Figure, Calculation]]] = {}
        self.placed: set[str] = set()
        found: dict[tuple[str, Block], list[tuple[Figure, Calculation]]] = defaultdict(list)
        for figure in Audit(edition).figures:
            if each := by_name.get(figure.name):
                self.placed.add(each.id)
                found[figure.exhibit, self.rules[each.check.formula]].append((figure, each))
                rivals = self.marks.get(figure.span, each), each
                self.marks[figure.span] = max(rivals, key=lambda rival: FIGURE_VERDICTS.index(rival.check.verdict))
        for (name, rule), cells in found.items():
            here = any(_prints(block.statement, cells[0][0].span) for block in self.exhibits[name].blocks)
            if not here or any(self.marks[figure.span] is not each for figure, each in cells):
                self._borrowed[rule] = cells
        self.gathered = {each.id for cells in self._borrowed.values() for _, each in cells}

    def _curves(self, rater: Rater) -> Iterator[tuple[Block, curves.Curve | None]]:
        editions: list[Edition] = []  # a rule is drawn as it stands in the last of these that has it
        for layers in self.contents.manuals:
            if layers is not rater.layers and _has_curves(layers.own):
                with suppress(ManualError):  # in a part that this manual does not draw on
                    editions += check_manual(layers)[0]
        editions += [*(each.edition for each in rater.editions), rater.exhibits]
        rules = {
            rule.span: (edition, rule)
            for edition in editions
            for rule in (*edition.functions.values(), *edition.definitions.values())
            if isinstance(rule, Formula) and (rule.points or rule.id.endswith("()"))
        }
        for block in self.contents.blocks:
            match block.statement:
                case tree.Function(names=(name,)) as function if name.span in rules:
                    yield block, curves.of_function(*rules[name.span], function, {})
                case tree.Table(names=names, interpolated=int()):
                    yield from ((block, curves.of_table(*rules[name.span])) for name in names if name.span in rules)
                case tree.Prove(variables=variables) if block in self.claims:
                    # A claim that fixes all but one argument is about a curve.
                    types = {variable.name.text: variable.type for variable in variables}
                    for call, called in block.calls():
                        written = called.statement
                        assert isinstance(written, tree.Function)
                        pairs = zip(written.parameters, call.arguments, strict=True)
                        fixed = {p.name.text: value for p, value in pairs if isinstance(value, tree.Literal)}
                        free = [a.text for a in call.arguments if isinstance(a, tree.Name) and a.text in types]
                        if fixed and free and (found := rules.get(written.names[0].span)):
                            yield called, curves.of_function(*found, written, fixed, types[free[0]])

    def math(self, node: tree.Node, block: Block) -> Markup:
        return typeset(
            node, ChainMap({f"{call.function.text}()": function.id for call, function in block.calls()}, self._anchors)
        )

    def table(self, table: tree.Table) -> tables.Layout:
        return tables.as_written(table, self.marks)

    def borrowed(self, block: Block) -> tables.Layout | None:
        return tables.gathered(self._borrowed[block]) if block in self._borrowed else None

    unit, readings = staticmethod(tables.unit), staticmethod(tables.readings)

    @staticmethod
    def described(type: Type) -> str:
        if isinstance(type, Choice):
            labels = {value: f" ({label})" for value, label in type.labels.items()}
            return "one of " + "; ".join(show(value, type) + labels.get(value, "") for value in type.values)
        return f"a list of risks, each rated by {type.manual}" if isinstance(type, Items) else described(type)


def _prints(statement: tree.Statement, figure: Span) -> bool:
    if isinstance(statement, tree.Table):
        return statement.span.file is figure.file and statement.span.start <= figure.start < statement.span.end
    return isinstance(statement, tree.Formula) and statement.printed == figure


def _has_curves(entries: list[tree.Entry]) -> bool:
    return any(
        isinstance(entry.statement, tree.Function) or getattr(entry.statement, "interpolated", None) is not None
        for entry in entries
    )
