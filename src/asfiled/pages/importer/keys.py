"""Gives each row all of its keys, where the page prints a repeated one only once."""

from asfiled.pages.importer.layout import Layout
from asfiled.pages.importer.options import Options
from asfiled.pages.records import Record


def full_keys(layout: Layout, options: Options) -> tuple[list[list[str]], list[Record]]:
    """Each row's keys, with "" for one that does not apply, and the label-only lines that gave any of them."""
    nested = len(options.by) > len(layout.keys)
    split = _nested_column(layout) if nested else -1
    found: list[list[str]] = []
    leads, above, outer = [], [""] * len(layout.keys), ""
    for lead, row in layout.rows:
        own = _own(row, layout)
        if not any(own) and options.blank != "above":
            raise row.refusal("this row has no key; leave it out with --lines")
        for at, column in enumerate(layout.keys):  # merged with the key above, which is to say blank
            if not row.cells[column] and own[at] == above[at] and not any(own[:at]):
                own[at] = ""
        given = _own(lead, layout) if lead else [""] * len(own)
        filled = [key or given[at] * any(own[at:]) for at, key in enumerate(own)]
        opens = nested and bool(given[split] and own[split]) and not _starts_anew(own[:split], above)
        if opens or (nested and _starts_anew(filled[:split], above)):
            outer = given[split] * opens
        leads += [lead] if lead and (opens or filled != own) else []
        above = _carried(filled, above, row, options.blank)
        inner = [outer, above[split]] if outer else [above[split], ""]
        found.append([*above[:split], *inner, *above[split + 1 :]] if nested else above)
    return found, leads


def _own(record: Record, layout: Layout) -> list[str]:
    """A key merged with the one on its left is not repeated."""
    return [
        "" if at and not record.cells[at] and record.spread[at] == record.spread[at - 1] else record.spread[at]
        for at in layout.keys
    ]


def _starts_anew(own: list[str], above: list[str]) -> bool:
    return any(key and key != before for key, before in zip(own, above, strict=False))


def _nested_column(layout: Layout) -> int:
    """The column in which a label on a line of its own is a key for the labels below it."""
    places = [
        at
        for lead, row in layout.rows
        if lead
        for at, (outer, inner) in enumerate(zip(_own(lead, layout), _own(row, layout), strict=True))
        if outer and inner and not any(row.cells[column] for column in layout.keys[:at])
    ]
    return max(places, default=0)


def _carried(own: list[str], above: list[str], record: Record, blank: str | None) -> list[str]:
    """Blanks before the first key repeat those above. A later one may or may not, so `blank` must say."""
    keys: list[str] = []
    for at, key in enumerate(own):
        if not key and not any(own[:at]):
            if not above[at] and not at:
                raise record.refusal("this row's first key is blank, and there is none above it to repeat")
            key = above[at]
        elif not key and blank is None:
            raise record.refusal(
                "a key of this row is blank; give --blank any if it does not apply, "
                "or --blank above if it repeats the one above"
            )
        keys.append(key or (above[at] if blank == "above" else ""))
    return keys
