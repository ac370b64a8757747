"""The result of an audit, as users get it."""

from asfiled.audit import results

Cause = results.Cause


class Audit(results.Audit):
    """What another system charged against what was filed, from `Manual.audit`."""

    __slots__ = ()

    def __str__(self) -> str:
        from asfiled.report.audit import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from asfiled.report.html.audit import display

        return display(self)
