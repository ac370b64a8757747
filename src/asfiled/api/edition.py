"""A manual as it stands on one date."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import date
from typing import Any, Literal

from attrs import field, frozen

from asfiled.api import listings, public, schema, views
from asfiled.api.catalog import Catalog, attached
from asfiled.api.evaluation import evaluate
from asfiled.api.rules import Contents, Exhibit, Filing, Input, Output
from asfiled.api.table import Table
from asfiled.api.values import Value
from asfiled.model.errors import Error
from asfiled.rating.rater import Rater
from asfiled.rating.risks import fields_of, is_blank


@frozen(kw_only=True, repr=False, slots=False)
class Edition(Contents):
    """From `Manual.on`. It is in force from `start` to `end`, where `None` is no limit, and rates on `effective`.

    `renewal` says whether it is for renewals, if the manual's filings tell them from new business. `filings` are
    those that have taken effect.
    """

    manual: str
    title: str
    effective: date
    start: date | None
    end: date | None
    renewal: bool | None
    filings: tuple[Filing, ...]
    inputs: Mapping[str, Input] = field(hash=False)
    outputs: Mapping[str, Output] = field(hash=False)
    exhibits: Mapping[str, Exhibit] = field(hash=False)
    _catalog: Catalog | None = field(default=None, init=False, eq=False)

    def __repr__(self) -> str:
        return f"<Edition of {self.manual} on {self.effective}>"

    def _repr_html_(self) -> str:
        from asfiled.report.html.listings import display

        about = [f"On {self.effective}", *map(listings.filing_text, self.filings)]
        rows = [[name, i.description, listings.allowed(i)] for name, i in listings.every_input(self.inputs)]
        return display(self.title, about, ["Input", "Means", "Takes"], rows, names=listings.names(self.outputs, self))

    def evaluate(self, name: str, risk: object = None) -> Value | Table:
        """The value of any name, for a risk that gives just the inputs that it needs.

        A name that varies by keys which the risk does not give comes out as a table. A function takes its
        arguments from the risk.
        """
        catalog = attached(self._catalog)
        names = catalog.holder(public.text(name, "name"))
        fields = dict({} if risk is None else fields_of(risk))
        day = public.day(fields.pop("effective", None), "effective") or self.effective
        if not (self.start or date.min) <= day <= (self.end or date.max):
            raise Error(f'this edition is not in force on the risk\'s date; use `manual.on("{day}")`')
        if self.renewal is not None and names.edition.renewal is not None:
            if is_blank(fields.get("renewal")):
                fields["renewal"] = self.renewal
            elif catalog.manual.is_renewal(fields, day) != self.renewal:
                raise Error(f"this edition is not for the risk's `renewal`; use `on(…, renewal={not self.renewal})`")
        return evaluate(names, name, fields, day)

    def dependents(self, name: str) -> tuple[str, ...]:
        """Every name whose value this one can change, nearest first."""
        names = attached(self._catalog).holder(public.text(name, "name"))
        return names.dependents(names.definitions[name])

    def json_schema(self, of: Literal["risk", "quote"] = "risk") -> dict[str, Any]:
        """The JSON Schema of a risk, or of what `Quote.to_json` gives."""
        if not isinstance(of, str) or of not in ("risk", "quote"):
            raise Error('a schema is of a "risk" or a "quote"')
        found = schema.risk_schema([self.inputs]) if of == "risk" else schema.quote_schema([self.outputs])
        return {"$schema": schema.DIALECT, "title": of.capitalize(), "description": self.title} | deepcopy(found)


def edition_on(manual: Rater, day: date | None, renewal: bool = False) -> Edition:
    """With no day, the latest edition: as of today, if it is in force."""
    if day is None:
        day = max(_days(manual, renewal), default=date.today())
    catalog = Catalog(manual, day, renewal)
    checked = catalog.rating.edition
    edition = Edition(
        manual=manual.name,
        title=manual.title,
        effective=day,
        start=None if checked.start == date.min else checked.start,
        end=None if checked.end == date.max else checked.end,
        renewal=checked.renewal,
        filings=tuple(
            filing
            for filing in views.filings_of(manual)
            if ((renewal and filing.renewal) or filing.effective or date.min) <= day
        ),
        inputs=views.inputs_of(catalog.rating, day),
        outputs=views.outputs_of(checked),
        exhibits=views.exhibits_of(catalog),
        **views.contents(catalog, catalog.rating),
    )
    return views.attach(edition, catalog)


def _days(manual: Rater, renewal: bool) -> list[date]:
    """For each edition that rates, its day nearest to today."""
    editions = (each.edition for each in (manual.renewals if renewal else manual.editions))
    return [min(max(date.today(), each.start), each.end) for each in editions if not each.closed]


def editions_of(manual: Rater) -> list[Edition]:
    """Each that rates, in order: any for renewals, and then those for new business."""
    kinds = (False,) if manual.renewals is manual.editions else (True, False)
    return [edition_on(manual, day, renewal) for renewal in kinds for day in _days(manual, renewal)]
