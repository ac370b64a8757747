"""What verification finds."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, get_args

from attrs import asdict, frozen

from asfiled.model.values import Unreadable, read_number

Kind = Literal["example", "proof", "figure", "row"]
Verdict = Literal[
    "passed",
    "failed",
    "proved",
    "refuted",
    "undecided",
    "exact",
    "rounding",
    "known",
    "discrepancy",
    "found",
    "missing",
]
Basis = Literal["independent", "copy", "assumed", "fitted", "circular"]

FIGURE_VERDICTS = ("exact", "rounding", "known", "discrepancy")
BASES: tuple[Basis, ...] = get_args(Basis)
GRAVEST_FIRST = ("failed", "serious", "circular", "known", "minor")
_FIGURE_ONLY = ("exhibit", "printed", "computed", "low", "high", "working", "basis", "grounds", "cause", "gravity")


@frozen
class Check:
    """`detail` explains the verdict: a counterexample, a mismatch, or the reason that a discrepancy is known.

    A figure has `printed` as written and `computed` as a plain decimal. Unless it is exact, `low` and `high` bound
    what the printed inputs can reach, and `working` is its formula with their values filled in. `basis` says what
    its check is worth, and `grounds` why it is not `independent`. Figures with the same `cause` make one finding, and
    `gravity` is the `serious` or `minor` of a `known`; a wrong figure that the manual charges is `serious` too.
    """

    kind: Kind
    name: str
    verdict: Verdict
    file: str
    line: int
    detail: str = ""
    exhibit: str = ""
    printed: str = ""
    computed: str = ""
    low: str = ""
    high: str = ""
    working: str = ""
    basis: Basis | None = None
    grounds: str = ""
    cause: str = ""
    gravity: str = ""

    @property
    def formula(self) -> str:
        """A figure's name without its keys, such as `B1.ratio`."""
        return self.name.partition("[")[0]

    @property
    def ok(self) -> bool:
        return self.verdict not in ("failed", "refuted", "undecided", "discrepancy", "missing")


@frozen
class Finding:
    """The checks that miss for one reason, the one at the root first. `gravity` is one of `GRAVEST_FIRST`."""

    gravity: str
    reason: str
    checks: tuple[Check, ...]


def _finding(checks: list[Check]) -> Finding:
    checks = sorted(checks, key=lambda check: check.formula != check.cause)
    first = checks[0]
    if first.ok and first.verdict != "known":
        return Finding("circular", first.grounds, tuple(checks))
    return Finding((first.gravity or "known") if first.ok else "failed", first.detail, tuple(checks))


def _gap(check: Check) -> Fraction:
    """How far apart the printed and recomputed figures are, from 0 to 1. What has no measure counts as 1."""
    try:
        printed, computed = Fraction(read_number(check.printed)), Fraction(Decimal(check.computed))
    except (Unreadable, ArithmeticError, ValueError):
        return Fraction(1)
    return abs(printed - computed) / (abs(printed) + abs(computed) or 1)


def _order(finding: Finding) -> tuple[int, bool, bool, Fraction]:
    """Within one gravity, what changes a price comes first and what is merely undecided last; then the widest gap."""
    priced = any(check.kind != "figure" or check.gravity == "serious" for check in finding.checks)
    undecided = finding.checks[0].verdict == "undecided"
    return GRAVEST_FIRST.index(finding.gravity), undecided, not priced, -max(map(_gap, finding.checks))


@frozen
class Verification:
    """`givens` counts each exhibit's given figures, which are not checks. `notes` describe a comparison."""

    title: str
    checks: tuple[Check, ...]
    givens: dict[str, int]
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def exhibits(self) -> dict[str, dict[str, int]]:
        """For each exhibit, its figures by verdict, and its givens."""
        counts = Counter((check.exhibit, check.verdict) for check in self.checks)
        return {
            name: {verdict: counts[name, verdict] for verdict in FIGURE_VERDICTS} | {"given": given}  # type: ignore[index]
            for name, given in self.givens.items()
        }

    @property
    def bases(self) -> dict[str, int]:
        """How many figures' checks have each basis."""
        counts = Counter(check.basis for check in self.checks)
        return {basis: counts[basis] for basis in BASES}

    @property
    def findings(self) -> tuple[Finding, ...]:
        """One for each cause, the gravest first."""
        causes: dict[object, list[Check]] = {}
        for place, check in enumerate(self.checks):
            if check.cause or not check.ok:
                causes.setdefault((check.cause or place, check.ok), []).append(check)
        return tuple(sorted(map(_finding, causes.values()), key=_order))

    def to_json(self) -> dict[str, Any]:
        """What `asfiled verify --json` prints."""
        checks = [
            {key: value for key, value in asdict(check).items() if check.kind == "figure" or key not in _FIGURE_ONLY}
            for check in self.checks
        ]
        findings = [
            {"gravity": each.gravity, "reason": each.reason, "checks": [check.name for check in each.checks]}
            for each in self.findings
        ]
        counts = {"exhibits": self.exhibits, "bases": self.bases}
        return {"ok": self.ok, "findings": findings, "checks": checks, **counts, "notes": list(self.notes)}
