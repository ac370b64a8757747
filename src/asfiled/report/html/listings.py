"""A table or an edition, in a notebook."""

from collections.abc import Mapping, Sequence

from asfiled.report.html import render


def display(
    title: str,
    about: Sequence[str | None],
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    more: int = 0,
    names: Mapping[str, Sequence[str]] | None = None,
) -> str:
    """`more` rows are left out. `names` are listed under the table, by heading; without any, it is one of figures."""
    about = [text for text in about if text]
    return render.fragment(
        "listing.html", title, about=about, headings=headings, rows=rows, more=more, names=names or {}
    )
