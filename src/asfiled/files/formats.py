"""A workbook's value as its cell displays it."""

import re
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Context, Decimal

_PIECE = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|[0#?.,]*[0#?][0#?.,]*|General|.', re.DOTALL | re.IGNORECASE)
NOT_SHOWN = " (not as shown)"
_EXCEL = Context(prec=15, rounding=ROUND_HALF_UP)  # the digits that Excel keeps
_WIDE = Context(prec=1000, rounding=ROUND_HALF_UP)


def displayed(value: object, format: str) -> str:
    """Follows places, padding, commas, thousands, `%`, `$` and brackets. Any other format marks the stored number."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case date():
            return value.isoformat()
        case int() | float() if abs(value) < 1e300:
            number = _EXCEL.normalize(Decimal(repr(value)))
            # A zero shown as a dash is still zero, and a dash in a rule file is no value.
            return _formatted(number, format[:255] or "General") or f"{number:f}" + NOT_SHOWN * bool(number)
    return str(value)


def _formatted(number: Decimal, format: str) -> str | None:
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(format):
        if piece == ";":
            sections.append([])
        elif piece.startswith(("[<", "[>", "[=")):
            return None
        else:
            sections[-1].append(piece)
    chosen = 1 if number < 0 and len(sections) > 1 else 2 if not number and len(sections) > 2 else 0
    pieces = sections[chosen]
    patterns = [piece for piece in pieces if piece[0] in "0#?.," and piece.strip(".,")]
    if not patterns and any(piece.lower() in ("general", "@") for piece in pieces):
        return f"{number:f}"
    if len(patterns) != 1 or patterns[0].count(".") > 1:
        return None
    pattern = re.sub(r",+(?=\.|$)", "", patterns[0])  # each such comma divides by a thousand
    scale = 2 * pieces.count("%") - 3 * (len(patterns[0]) - len(pattern))
    digits = _digits(_WIDE.scaleb(number.copy_abs(), scale), pattern) or "0"
    text = "".join(digits if piece is patterns[0] else _literal(piece) for piece in pieces).strip()
    text = text.replace("$(", "($")  # the accounting format sets its `$` apart, at the cell's edge
    # A negative number shown only in red would lose its sign.
    signed = chosen == 1 and text.lstrip("$ ").startswith(("-", "(", "−"))
    return ("-" if number < 0 and not signed else "") + text


def _digits(number: Decimal, pattern: str) -> str:
    before, _, after = pattern.partition(".")
    after = after.replace(",", "")
    rounded = _WIDE.quantize(number, Decimal(1).scaleb(-len(after), _WIDE))
    whole, _, decimals = f"{rounded:f}".partition(".")
    whole = whole.lstrip("0").zfill(before.count("0"))
    if "," in before:
        whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", whole)
    decimals = decimals.rstrip("0").ljust(after.rfind("0") + 1, "0")
    return whole + ("." + decimals if decimals else "")


def _literal(piece: str) -> str:
    if piece.startswith("[$"):
        return piece[2:-1].partition("-")[0]
    return "" if piece[0] in "_*[" else piece.strip('"').removeprefix("\\")
