"""Audits a book that is a frame."""

import warnings
from collections.abc import Mapping
from typing import Any

from attrs import evolve

from asfiled.audit.auditing import audit
from asfiled.audit.results import Audit
from asfiled.audit.terms import Terms
from asfiled.book.frames import headings_of
from asfiled.book.runs import code_watch, screen_for
from asfiled.files.frames import columns_of, is_a
from asfiled.model.errors import Error, printable
from asfiled.rating.rater import Rater


def audit_frame(
    rater: Rater,
    frame: Any,
    constants: Mapping[str, object],
    charged: str,
    output: str,
    tolerance: object,
    sum_rows: bool,
) -> Audit:
    if is_a(frame, "pyspark.sql", "DataFrame"):
        raise Error("an audit is worked out in one process, so pass the Spark frame's `toArrow()`")
    terms = Terms.of(rater, headings_of(frame), constants, charged, output, tolerance, sum_rows)
    rows, codes, screen = columns_of(frame, terms.read), code_watch(terms.layout), screen_for(terms.layout)
    codes.see(rows)
    found = audit(terms, [evolve(screen, types={**screen.types, terms.charged: terms.unit}).marked(rows)])
    found = evolve(found, warnings=(*found.warnings, *codes.warnings))
    for text in found.warnings:
        warnings.warn(printable(text), stacklevel=3)
    return found
