"""All the checks of one manual."""

from asfiled.model.edition import Claim, Edition
from asfiled.model.errors import Span
from asfiled.rating.rater import EditionRater, Rater
from asfiled.verify.examples import run_example
from asfiled.verify.figures import Audit
from asfiled.verify.results import Verification


def verify(rater: Rater, explain: bool = False) -> Verification:
    """`explain` fills in the working of every figure, not only of those that are inexact."""
    title, exhibits = rater.title, rater.exhibits
    listed = [each for items in rater.listed() for each in items.editions]
    raters = [*rater.editions, EditionRater(title, exhibits), *listed]
    checks = [run_example(each, example) for each in raters for example in each.edition.examples]

    claims: dict[Span, list[tuple[Edition, Claim]]] = {}
    for each in raters:
        for claim in each.edition.claims:
            claims.setdefault(claim.span, []).append((each.edition, claim))
    if claims:
        from asfiled.verify.proofs import prove

        checks += map(prove, claims.values())

    audit = Audit(exhibits)
    return Verification(title, (*checks, *audit.checks(explain)), audit.givens())
