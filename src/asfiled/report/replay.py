"""A replay as terminal text."""

from textwrap import wrap

from asfiled.model.errors import printable
from asfiled.report.verification import aligned
from asfiled.verify.figures.replay import Replay


def as_text(replay: Replay) -> str:
    lines, counts = [], []
    for page, kind in ((False, "exhibit figures"), (True, "manual cells")):
        moved = [figure for figure in replay.moved if figure.page == page]
        if replay.replaced:
            rows = [[kind, "printed", "before", "after"], *([f.name, f.printed, f.before, f.after] for f in moved)]
        else:
            rows = [[kind, "printed", "replayed"], *([f.name, f.printed, f.after] for f in moved)]
        lines += [*aligned(rows), ""] if moved else []
        counts.append(f"{len(moved):,} of {sum(figure.page == page for figure in replay.figures):,} {kind}")
    for text in replay.assumed:
        lines += wrap(f"assumed: {text}", 100, subsequent_indent="  ")
    lines.append(f"{' and '.join(counts)} {'move' if replay.replaced else 'differ from the filing'}")
    return printable("\n".join(lines))
