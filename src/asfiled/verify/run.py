"""All the checks of one manual."""

from collections import Counter
from collections.abc import Callable
from itertools import count

from asfiled.check.editions import check_exhibit_claims
from asfiled.model.edition import Claim, Edition
from asfiled.model.errors import Span
from asfiled.rating.rater import EditionRater, Rater
from asfiled.verify.examples import run_example
from asfiled.verify.figures.audit import Audit
from asfiled.verify.results import Check, Verification

# Told before each check: what is being checked, how many of its kind are done, and how many there are.
Progress = Callable[[str, int, int], object]


def verify(rater: Rater, explain: bool = False, progress: Progress = lambda what, done, total: None) -> Verification:
    """`explain` fills in the working of every figure, not only of those that are inexact."""
    manuals = (rater, *rater.listed())
    own = [manual for manual in manuals if manual.layers.source.is_part_of(rater.layers.source)]
    exhibits = [manual.exhibits for manual in own]
    rating = [each for manual in manuals for each in dict.fromkeys(manual.editions + manual.renewals)]
    raters = rating + [EditionRater(rater.title, edition) for edition in exhibits]

    checks: list[Check] = []
    examples = [(each, example) for each in raters for example in each.edition.examples]
    for done, (each, example) in enumerate(examples):
        progress("examples", done, len(examples))
        checks.append(run_example(each, example))

    claims: dict[Span, list[tuple[Edition, Claim]]] = {}
    among_exhibits = [edition for manual in own for edition in check_exhibit_claims(manual.layers)]
    for edition in [each.edition for each in rating] + among_exhibits:
        for claim in edition.claims:
            claims.setdefault(claim.span, []).append((edition, claim))
    for done, editions in enumerate(claims.values()):
        from asfiled.verify.proofs.claims import prove

        progress("proofs", done, len(claims))
        checks.append(prove(editions))

    audits, givens, figures_done = list(map(Audit, exhibits)), Counter[str](), count()
    total = sum(len(audit.figures) for audit in audits)
    for audit in audits:
        checks += audit.checks(explain, lambda: progress("figures", next(figures_done), total))
        givens.update(audit.givens())
    return Verification(rater.title, tuple(checks), dict(givens))
