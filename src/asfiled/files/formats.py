"""A workbook's value as text: as its cell holds it, and as its number format displays it."""

import re
from datetime import datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

NOT_SHOWN = " (not as shown)"

_PIECE = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|[0#?.,]*[0#?][0#?.,]*|General|.', re.DOTALL | re.IGNORECASE)
_EXCEL = Context(prec=15, rounding=ROUND_HALF_UP)  # the digits that Excel keeps
_WIDE = Context(prec=1000, rounding=ROUND_HALF_UP)
_CODE = re.compile(r"0{2,20}(?:[- ]0{1,20}){0,5}")  # such as a ZIP code's `00000` or `00000-0000`
_MAGNITUDE = re.compile(r"(?i)[0-9%‰¢]|\b(?:k|m|mm|mn|b|bn|bps?|cents?|(?:thousand|million|billion)s?)\b")


def stored(value: object) -> str:
    """The value whatever its format. A fraction has the 15 digits that Excel keeps, without the noise past them."""
    if type(value) is str:
        return value
    if type(value) is float:
        return str(int(value)) if value.is_integer() and -1e16 < value < 1e16 else f"{value:.15g}"
    match value:
        case bool():
            return str(value).lower()
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case time():
            return value.isoformat("auto" if value.second or value.microsecond else "minutes")
        case timedelta():
            minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
            return "-" * (value.days < 0) + f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    return str(value)


def is_number(value: object) -> bool:
    return type(value) is float or type(value) is int


def held(value: object, format: str) -> str:
    """The value in full, with what only its format can say: a code's leading zeros, or a `%` that is merely printed."""
    text = stored(value)
    if not is_number(value):
        return text
    if text.isdigit() and (template := _template(format)):
        digits = text.zfill(template.count("0"))
        extra = len(digits) - template.count("0")
        return digits[:extra] + template.replace("0", "{}").format(*digits[extra:])
    return text + "%" * _prints_percent(format)


def displayed(value: object, format: str) -> str:
    """Follows places, padding, commas, thousands, `%`, `$` and brackets. Any other format marks the stored number."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float) or not abs(value) < 1e300:
        return stored(value)
    number = _EXCEL.normalize(Decimal(repr(value)))
    # A zero shown as a dash is still zero, and a dash in a rule file is no value.
    return _formatted(number, format) or f"{number:f}" + NOT_SHOWN * bool(number)


def is_faithful(value: object, format: str) -> bool:
    """Whether a cell displays all of what it holds, and nothing else."""
    if not is_number(value) or not value or format == "General":
        return True
    shown = displayed(value, format)
    if is_misleading(format) or not (digits := re.search(r"[0-9]*\.?[0-9]+", shown.replace(",", ""))):
        return False
    number = _WIDE.scaleb(Decimal(digits[0]), -2 * shown.count("%"))
    return number == _EXCEL.normalize(Decimal(repr(value))).copy_abs()


@lru_cache(maxsize=1024)
def is_misleading(format: str) -> bool:
    """Whether a format does more than round: it scales a number, prints a size or a minus beside it, or hides it."""
    pieces = _sections(format)[0]
    words = "".join(map(_literal, (piece for piece in pieces if piece != "%" and not _is_digits(piece))))
    scaled = any(_is_digits(piece) and re.search(r",(?=\.|$)", piece) for piece in pieces)
    negated = words.strip(" $") in ("-", "()") and not _template(format)
    return not pieces or scaled or negated or bool(_MAGNITUDE.search(words))


def adds_meaning(format: str) -> bool:
    """Whether `held` can differ from `stored`."""
    return bool(_template(format)) or _prints_percent(format)


@lru_cache(maxsize=1024)
def _template(format: str) -> str:
    template = "".join(map(_literal, _sections(format)[0]))
    return template if _CODE.fullmatch(template) else ""


@lru_cache(maxsize=1024)
def _prints_percent(format: str) -> bool:
    """A bare `%` multiplies by 100. One that is quoted or escaped does not, so 10 shows as 10%."""
    pieces = _sections(format)[0]
    return "%" not in pieces and any("%" in _literal(piece) for piece in pieces)


@lru_cache(maxsize=1024)
def _sections(format: str) -> list[list[str]]:
    """The pieces of a format for positive numbers, then any for negative numbers, zero and text."""
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(format[:255] or "General"):
        if piece == ";":
            sections.append([])
        else:
            sections[-1].append(piece)
    return sections


def _is_digits(piece: str) -> bool:
    return piece[0] in "0#?.," and bool(piece.strip(".,"))


def _formatted(number: Decimal, format: str) -> str | None:
    sections = _sections(format)
    if any(piece.startswith(("[<", "[>", "[=")) for pieces in sections for piece in pieces):
        return None
    chosen = 1 if number < 0 and len(sections) > 1 else 2 if not number and len(sections) > 2 else 0
    pieces = sections[chosen]
    patterns = list(filter(_is_digits, pieces))
    if not patterns and any(piece.lower() in ("general", "@") for piece in pieces):
        return f"{number:f}" + "%" * _prints_percent(format)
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
