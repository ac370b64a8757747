"""What verification finds."""

from collections import Counter
from typing import Any, Literal

from attrs import asdict, frozen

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

FIGURE_VERDICTS = ("exact", "rounding", "known", "discrepancy")
_FIGURE_ONLY = ("exhibit", "printed", "computed", "low", "high", "working")


@frozen
class Check:
    """`detail` explains the verdict: a counterexample, a mismatch, or the reason that a discrepancy is known.

    A figure has `printed` as written and `computed` as a plain decimal. Unless it is exact, `low` and `high` bound
    what the printed inputs can reach, and `working` is its formula with their values filled in.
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

    @property
    def ok(self) -> bool:
        return self.verdict not in ("failed", "refuted", "undecided", "discrepancy", "missing")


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

    def to_json(self) -> dict[str, Any]:
        """What `asfiled verify --json` prints."""
        checks = [
            {key: value for key, value in asdict(check).items() if check.kind == "figure" or key not in _FIGURE_ONLY}
            for check in self.checks
        ]
        return {"ok": self.ok, "checks": checks, "exhibits": self.exhibits, "notes": list(self.notes)}

    def __str__(self) -> str:
        from asfiled.report.verification import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from asfiled.report.html.findings import display

        return display(self)
