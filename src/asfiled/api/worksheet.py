"""A worksheet, as users get it."""

from asfiled.rating import worksheet

Step = worksheet.Step


class Worksheet(worksheet.Worksheet):
    """Each step of a quote, with its citation."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        from asfiled.report.html.worksheet import display

        return display(self)
