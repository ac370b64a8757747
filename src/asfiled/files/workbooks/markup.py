"""What a sheet holds besides its values. Calamine leaves all of it out, and gives an error cell as an empty one."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple, Protocol

from attrs import Factory, define

Place = tuple[int, int]  # a row and a column, from 0

# The codes of the binary formats.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
UNKNOWN_ERROR = "#ERROR!"

# The number formats that a workbook names by id alone. The others are of dates, which calamine knows.
BUILT_IN_FORMATS = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    5: '"$"#,##0_);("$"#,##0)',
    6: '"$"#,##0_);[Red]("$"#,##0)',
    7: '"$"#,##0.00_);("$"#,##0.00)',
    8: '"$"#,##0.00_);[Red]("$"#,##0.00)',
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    37: "#,##0_);(#,##0)",
    38: "#,##0_);[Red](#,##0)",
    39: "#,##0.00_);(#,##0.00)",
    40: "#,##0.00_);[Red](#,##0.00)",
    41: '_(* #,##0_);_(* (#,##0);_(* "-"_);_(@_)',
    42: '_("$"* #,##0_);_("$"* (#,##0);_("$"* "-"_);_(@_)',
    43: '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)',
    44: '_("$"* #,##0.00_);_("$"* (#,##0.00);_("$"* "-"??_);_(@_)',
    48: "##0.0E+0",
}


class Style(NamedTuple):
    format: str = "General"
    struck: bool = False


PLAIN = Style()


class Area(NamedTuple):
    rows: range
    columns: range


@define
class Markup:
    """`styles` goes by column and then row, and leaves out plain cells. No value lies outside `height` and `width`.

    `formulas` should each have saved a value, and `arrays` are the areas that one of them fills. In a `stale`
    workbook, a saved 0 only stands in for a result.
    """

    height: int = 0
    width: int = 0
    styles: defaultdict[int, dict[int, Style]] = Factory(lambda: defaultdict(dict))
    errors: dict[Place, str] = Factory(dict)
    formulas: set[Place] = Factory(set)
    arrays: list[Area] = Factory(list)
    stale: bool = False
    merged: list[Area] = Factory(list)
    hidden_rows: list[range] = Factory(list)
    hidden_columns: list[range] = Factory(list)


class Format(Protocol):
    """A kind of workbook. `epoch` is the day that its dates are counted from."""

    epoch: date

    def markup(self, sheet: str) -> Markup: ...


def letters(column: int) -> str:
    """The name of a column: `A` for 0, and `AA` for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row + 1}"
