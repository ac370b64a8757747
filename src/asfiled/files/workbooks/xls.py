"""The markup of an .xls workbook, from Excel 97 to 2003."""

import io
from typing import Any

import xlrd  # type: ignore[import-untyped]

from asfiled.files.conventions import EPOCH_1900, EPOCH_1904
from asfiled.files.workbooks.markup import ERRORS, PLAIN, UNKNOWN_ERROR, Area, Markup, Style


class Xls:
    def __init__(self, data: bytes) -> None:
        # xlrd would print its remarks on standard output.
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._styles = [self._style(each) for each in self._book.xf_list]
        self.epoch = EPOCH_1904 if self._book.datemode else EPOCH_1900

    def _style(self, style: Any) -> Style:
        format, fonts = self._book.format_map.get(style.format_key), self._book.font_list
        struck = style.font_index < len(fonts) and bool(fonts[style.font_index].struck_out)
        return Style((format and format.format_str) or "General", struck)

    def markup(self, sheet: str) -> Markup:
        found = self._book.sheet_by_name(sheet)
        markup = Markup(found.nrows, found.ncols)
        for row in range(found.nrows):
            for column, kind in enumerate(found.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    markup.errors[row, column] = ERRORS.get(found.cell_value(row, column), UNKNOWN_ERROR)
                elif kind != xlrd.XL_CELL_EMPTY and (style := self._styles[found.cell_xf_index(row, column)]) != PLAIN:
                    markup.styles[column][row] = style
        markup.merged = [Area(range(*edges[:2]), range(*edges[2:])) for edges in found.merged_cells]
        markup.hidden_rows = [range(at, at + 1) for at, row in found.rowinfo_map.items() if row.hidden]
        markup.hidden_columns = [range(at, at + 1) for at, column in found.colinfo_map.items() if column.hidden]
        return markup
