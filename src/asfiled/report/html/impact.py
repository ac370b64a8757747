"""An impact, as a page or in a notebook."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from asfiled.book.impact.results import Impact
from asfiled.model.values import like
from asfiled.report.html import render
from asfiled.report.impact import figure, percent, side

_GROUPS = 1_000


def _context(impact: Impact, warnings: Sequence[str]) -> dict[str, Any]:
    """The chart runs from the first band that holds a risk to the last."""
    held = [at for at, band in enumerate(impact.distribution) if band.risks]
    bands = impact.distribution[held[0] : held[-1] + 1] if held else ()
    tallest = max((band.risks for band in bands), default=0)
    bars = [(band, band.risks / tallest, like("0.0%", Fraction(band.risks, impact.total.risks))) for band in bands]
    return {
        "title": f"Impact on {impact.total.name}",
        "impact": impact,
        "bars": bars,
        "most_groups": _GROUPS,
        "warnings": warnings,
        "side": side,
        "figure": lambda value, signed=False: figure(value, signed).replace("-", "−"),
        "percent": lambda ratio: percent(ratio).replace("-", "−"),
        "cap": impact.cap and f"{impact.cap.limit:%}",
    }


def page(impact: Impact, warnings: Sequence[str] = ()) -> str:
    return render.page("impact.html", **_context(impact, warnings))


def display(impact: Impact) -> str:
    return render.fragment("impact.html", **_context(impact, ()))
