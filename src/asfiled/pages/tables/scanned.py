"""The figures of a scanned table that OCR may have misread."""

from collections import Counter

from asfiled.pages.pdf import Pdf
from asfiled.pages.tables.cells import Table, is_amount, style_of

_USUAL = 0.7  # the share of a column's figures that makes their style the column's


def doubtful_figures(table: Table, pdf: Pdf) -> list[str]:
    """Each with its place: those that the picture does not bear out, and those set unlike the rest of their column."""
    odd = set()
    for column in zip(*(row.cells for row in table.rows), strict=True):
        figures = [cell for cell in column if is_amount(cell.text)]
        for style, count in Counter(style_of(cell.text) for cell in figures).most_common(1):
            if count >= _USUAL * len(column):
                odd |= {cell.words[-1] for cell in column if cell.words and style_of(cell.text) != style}
    found = []
    for grid in table.grids:
        doubts, number = pdf.doubts(grid.page), grid.page.number
        found += [f"page {number}, line {w.line}: {w.text}" for w in grid.words if w in doubts.words or w in odd]
        if doubts.unread_in(grid.box):
            found.append(f"page {number}: the table has print that OCR did not read")
    return found
