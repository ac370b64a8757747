"""A diff as terminal text."""

from collections import Counter
from itertools import groupby
from textwrap import wrap

from asfiled.model.errors import clipped, printable
from asfiled.report.verification import aligned
from asfiled.verify.diff import Change, Diff

_CELLS = ("cell", "row added", "row dropped")


def _percent(change: Change) -> str:
    if change.kind != "cell":
        return change.kind.removeprefix("row ")
    return "" if change.percent is None else f"{change.percent:+f}%"


def as_text(diff: Diff) -> str:
    lines = [f"From {diff.before} to {diff.after}", ""]
    for name, group in groupby(diff.changes, lambda change: change.name):
        changes = list(group)
        first = changes[0]
        if first.kind in _CELLS:
            rows = [[*c.keys.values(), clipped(c.old or "-"), clipped(c.new or "-"), _percent(c)] for c in changes]
            table = aligned([[*first.keys, "old", "new", "change"], *rows], left=len(first.keys))
            lines += [f"{name}  ({first.file}:{first.line})", *(f"  {line}" for line in table)]
        else:
            lines.append(f"{name}: {first.kind}  ({first.file}:{first.line})")
            for mark, text in (("-", first.old), ("+", first.new)):
                lines += wrap(text or "", 100, initial_indent=f"  {mark} ", subsequent_indent="    ")
        lines.append("")
    counts = Counter("cell changed" if change.kind == "cell" else change.kind for change in diff.changes)
    lines.append(", ".join(f"{kind}: {count:,}" for kind, count in counts.items()) or "No changes.")
    return printable("\n".join(lines))
