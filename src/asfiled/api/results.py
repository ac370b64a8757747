"""The results of verifying and comparing, as users get them: each prints as its command does."""

from asfiled.book.impact import results as impacts
from asfiled.verify import diff as diffs
from asfiled.verify import results as verifications
from asfiled.verify.figures import replay as replays

# The parts of results.
Check = verifications.Check
Finding = verifications.Finding
Replayed = replays.Replayed
Change = diffs.Change
Total = impacts.Change
Cap = impacts.Cap
Unrated = impacts.Unrated


class Verification(verifications.Verification):
    """What `Manual.verify` finds. It is true if every check is."""

    __slots__ = ()

    def __str__(self) -> str:
        from asfiled.report.verification import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from asfiled.report.html.findings import display

        return display(self)


class Replay(replays.Replay):
    """A filing recomputed from its givens, by `Manual.replay`."""

    __slots__ = ()

    def __str__(self) -> str:
        from asfiled.report.replay import as_text

        return as_text(self)


class Diff(diffs.Diff):
    """What changes between two editions, from `Manual.diff`."""

    __slots__ = ()

    def __str__(self) -> str:
        from asfiled.report.diff import as_text

        return as_text(self)


class Impact(impacts.Impact):
    """What a change of manual or date does to a book, from `Manual.impact`."""

    __slots__ = ()

    def __str__(self) -> str:
        from asfiled.report.impact import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from asfiled.report.html.impact import display

        return display(self)
