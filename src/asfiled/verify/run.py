"""All the checks of one manual."""

from collections import Counter

from asfiled.model.edition import Claim, Edition
from asfiled.model.errors import Span
from asfiled.rating.rater import EditionRater, Rater
from asfiled.verify.examples import run_example
from asfiled.verify.figures.checks import Audit
from asfiled.verify.results import Verification


def verify(rater: Rater, explain: bool = False) -> Verification:
    """`explain` fills in the working of every figure, not only of those that are inexact."""
    listed = rater.listed()
    exhibits = [each.exhibits for each in (rater, *listed) if each.layers.source.is_part_of(rater.layers.source)]
    raters = [each for manual in (rater, *listed) for each in manual.editions]
    raters += [EditionRater(rater.title, edition) for edition in exhibits]
    checks = [run_example(each, example) for each in raters for example in each.edition.examples]

    claims: dict[Span, list[tuple[Edition, Claim]]] = {}
    for each in raters:
        for claim in each.edition.claims:
            claims.setdefault(claim.span, []).append((each.edition, claim))
    if claims:
        from asfiled.verify.proofs.claims import prove

        checks += map(prove, claims.values())

    givens = Counter[str]()
    for audit in map(Audit, exhibits):
        checks += audit.checks(explain)
        givens.update(audit.givens())
    return Verification(rater.title, tuple(checks), dict(givens))
