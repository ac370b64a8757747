"""Rates each worked example."""

from asfiled.model.edition import Example
from asfiled.model.errors import RiskError
from asfiled.model.types import show
from asfiled.model.values import Unreadable, fold, plain, read_date
from asfiled.rating.rater import EditionRater
from asfiled.verify.results import Check


def run_example(rater: EditionRater, example: Example) -> Check:
    written, detail = example.written, _failure(rater, example)
    return Check(
        "example",
        written.title,
        "failed" if detail else "passed",
        written.span.file.name,
        written.span.line,
        detail,
    )


def _failure(rater: EditionRater, example: Example) -> str:
    refer, risk = example.written.refer, example.written.risk
    try:
        read_date(risk.get("effective", example.effective))
        values = rater.values(risk, example.effective, [wanted.expr for wanted in example.expect] or rater.outputs)
    except Unreadable as error:
        return f"`effective`: {error}"
    except RiskError as error:
        # A slip in the example's own risk is not the refusal that it expects.
        slips = any(problem.cause == "unknown" for problem in error.problems)
        reasons = (
            p.message.replace(f"`{p.path}`", "") if p.cause in ("missing", "invalid") else p.message
            for p in error.problems
        )
        refused = refer is not None and any(fold(refer) in fold(reason) for reason in reasons)
        return "" if refused and not slips else str(error)
    if refer is not None:
        return f'expected a refusal that says "{refer}", but the risk was rated'
    lines = []
    for wanted, value in zip(example.expect, values, strict=True):
        if value != wanted.value:
            expected, found = show(wanted.value, wanted.type), show(value, wanted.type)
            lines.append(
                f"{wanted.text}: expected {expected}, found {plain(value) if found.rstrip('…') == expected else found}"
            )
    return "\n".join(lines)
