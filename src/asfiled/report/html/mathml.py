"""Typesets a formula as it is written, so its terms keep their order.

Browsers do not break a line inside MathML. So a formula is a list of pieces, each its own `<math>`, and only a
short part becomes a fraction, a root or a subscript, which cannot break.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from html import escape

from attrs import evolve, frozen
from markupsafe import Markup

from asfiled.model.errors import printable
from asfiled.model.tree import SHIFTS, At, Call, Literal, Name, Node, Operation
from asfiled.rating.working import one_line
from asfiled.report.html.wording import counted, words

Pieces = list[str]

_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _SIGMA, _PRODUCT, _SIGN, _FRACTION, _POWER, _ATOM = range(12)
_RELATIONS = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_ARITHMETIC = {"+": ("+", _SUM), "-": ("−", _SUM), "*": ("×", _PRODUCT), "/": ("÷", _PRODUCT)}
_LARGE = {"sum": "∑", "product": "∏"}
_ROUNDINGS = {
    "round": "rounded",
    "round_up": "rounded up",
    "round_down": "rounded down",
    "round_even": "rounded half to even",
}
_UNBROKEN, _SHORT = 56, 32  # characters as written


def typeset(node: Node, links: Mapping[str, str]) -> Markup:
    """`links` gives anchors: of a name from another exhibit, and of a manual's own function, as `name()`.

    An outermost rounding is said in words, an `if` is set as cases, and a long `and` takes a line for each part.
    """
    setter = _Setter(links)
    match node:
        case Call(function=Name(text=name)) if f"{name}()" not in links and (rounding := _rounding(node)):
            rounding = "in each case " * _is(node.arguments[0], "if") + rounding
            return typeset(node.arguments[0], links) + Markup(' <span class="aside">{}</span>').format(rounding)
        case Operation(operator="if"):
            cases = []
            while isinstance(node, Operation) and node.operator == "if":
                condition, value, node = node.operands
                cases.append((typeset(value, links), _math(_after(_word("if"), setter.set(condition, _OR)))))
            cases.append((typeset(node, links), _math([_word("otherwise")])))
            rows = (Markup("<span>{}</span><span>{}</span>").format(*case) for case in cases)
            return Markup('<span class="cases">{}</span>').format(Markup().join(rows))
        case Operation(operator="and", operands=(left, right)) if left.span != node.span and _size(node) > _UNBROKEN:
            first = typeset(left, links) if _is(left, "and") else _math(setter.set(left, _NOT))
            return first + Markup("<br>") + _math(_after(_word("and"), setter.set(right, _NOT)))
        case _:
            return _math(setter.set(node))


def _rounding(call: Call) -> str:
    verb = _ROUNDINGS.get(call.function.text)
    match call.arguments[1:], call.step:
        case (), None if verb:
            return f"{verb} to a whole number"
        case (), Literal(span) if verb:
            return f"{verb} to a multiple of {span.text}"
        case (Literal(value=Decimal() as places),), None if verb and places >= 0:
            return f"{verb} to {counted(int(places), 'place')}"
    return ""


@frozen
class _Setter:
    links: Mapping[str, str]
    small: bool = False  # in an exponent, where a fraction could not be read

    def set(self, node: Node, within: int = _IF) -> Pieces:
        """In brackets if it binds more loosely than what it stands `within`."""
        pieces, binding = self._bare(node)
        return pieces if binding >= within else _fenced(pieces, _size(node))

    def _row(self, node: Node, within: int = _IF) -> str:
        return _row(self.set(node, within))

    def _bare(self, node: Node) -> tuple[Pieces, int]:
        match node:
            case Literal(value=str(text)):
                return [_leaf("mtext", part) for part in _runs(f"“{text}”")], _ATOM
            case Literal(span, Decimal()):
                text = "".join(span.text.split())
                if text[0] in "-−–":
                    return [_leaf("mn", f"−{text[1:]}")], _SIGN
                return [_leaf("mn", text)], _ATOM
            case Literal(span):
                return [_leaf("mtext", span.text)], _ATOM
            case Name():
                return [self._name(node)], _ATOM
            case At():
                return self._at(node), _POWER
            case Call():
                return self._call(node)
            case Operation():
                return self._operation(node)

    def _name(self, name: Name, suffix: str = "") -> str:
        *spaces, last = (escape(words(part)) for part in name.text.split("."))
        text = "".join(f"<small>{space}</small>\u2009" for space in spaces) + last
        if anchor := self.links.get(name.text + suffix):
            return f'<mtext><a href="#{escape(anchor)}">{text}</a></mtext>'
        if len(text) == 1:
            # Left alone, it would be swapped for a mathematical italic, which few fonts have and no search finds.
            return f'<mi mathvariant="normal" class="letter">{text}</mi>'
        return f"<mtext>{text}</mtext>" if spaces else f"<mi>{text}</mi>"

    def _at(self, node: At) -> Pieces:
        target = self.set(node.target, _ATOM)
        pins = _listed([self._name(key), *_after(_infix("="), self.set(value))] for key, value in node.pins)
        size = sum(len(key.text) + _size(value) + 3 for key, value in node.pins)
        if size <= _UNBROKEN - 8:
            return [*target[:-1], f"<msub>{_row(target[-1:])}{_row(pins)}</msub>"]
        return target + _fenced(pins, size, "[]")

    def _call(self, node: Call) -> tuple[Pieces, int]:
        built_in, first = "" if f"{node.function.text}()" in self.links else node.function.text, node.arguments[:1]
        keys = _listed([self._name(key)] for key in node.over)
        if built_in in _LARGE and keys and not node.by and (not node.where or _size(node.where) <= _SHORT):
            under = _row(_after(_word("where"), self.set(node.where)) if node.where else [])
            sign = f'<munder><mo movablelimits="false">{_LARGE[built_in]}</mo>{_row([*keys, under])}</munder>'
            return _after(sign, self.set(first[0], _PRODUCT)), _SIGMA
        if built_in == "sqrt" and _size(first[0]) <= _UNBROKEN:
            return [f"<msqrt>{self._row(first[0])}</msqrt>"], _POWER
        if built_in == "abs":
            return _fenced(self.set(first[0]), _size(node), "||"), _ATOM
        inside = _listed(map(self.set, node.arguments))
        clauses = {
            "to": self.set(node.step) if node.step else [],
            "over": keys,
            "by": _listed(map(self.set, node.by)),
            "where": self.set(node.where) if node.where else [],
            "weighted by": self.set(node.weight) if node.weight else [],
        }
        for word, clause in clauses.items():
            inside += _after(_word(word), clause)
        fenced = _fenced(inside, _size(node) - len(node.function.text))
        return _after(self._name(node.function, "()"), fenced), _ATOM

    def _operation(self, node: Operation) -> tuple[Pieces, int]:
        match node.operator, node.operands:
            case "if", (condition, then, otherwise):
                parts = {"if": (condition, _OR), "then": (then, _OR), "else": (otherwise, _IF)}
                return [piece for word, part in parts.items() for piece in _after(_word(word), self.set(*part))], _IF
            case "refer", (reason,):
                return _after(_word("refer:"), self.set(reason)), _IF
            case "not", (Operation(operator="or") as options,) if options.span == node.span:
                return self._among(options, "∉"), _COMPARISON
            case "or", (first, *_) if first.span == node.span:
                return self._among(node, "∈"), _COMPARISON
            case "and", (first, *_) if first.span == node.span:
                return self._chain(node.operands), _COMPARISON
            case "not", (operand,):
                return _after(_word("not"), self.set(operand, _SUM)), _NOT
            case ("and" | "or") as word, (left, right):
                # Brackets around an `and` within an `or` spare the reader a rule of precedence.
                binding = _AND if word == "and" else _OR
                before = self.set(left, binding if _is(left, word) else _NOT)
                return before + _after(_word(word), self.set(right, _NOT)), binding
            case "per", (rate, basis, amount):
                per = _word(f"per {basis.span.text} of")
                return self.set(rate, _PRODUCT) + _after(per, self.set(amount, _SIGN)), _PRODUCT
            case "^", (base, exponent):
                *before, last = self.set(base, _ATOM)
                return [*before, f"<msup>{_row([last])}{evolve(self, small=True)._row(exponent)}</msup>"], _POWER
            case "/", (above, below) if not self.small and max(_size(above), _size(below)) <= _UNBROKEN:
                return [f"<mfrac>{self._row(above)}{self._row(below)}</mfrac>"], _FRACTION
            case shift, (day, amount) if shift in SHIFTS:
                sign, period = shift.split()
                *before, last = _after(_infix(_ARITHMETIC[sign][0]), self.set(amount, _PRODUCT))
                period = period.removesuffix("s") if amount.span.text == "1" else period
                return [*self.set(day, _SUM), *before, last + _word(period)], _SUM
            case sign, (operand,):
                return _after(f'<mo form="prefix">{_ARITHMETIC[sign][0]}</mo>', self.set(operand, _FRACTION)), _SIGN
            case sign, (left, right) if sign in _ARITHMETIC:
                symbol, binding = _ARITHMETIC[sign]
                return self.set(left, binding) + _after(_infix(symbol), self.set(right, binding + 1)), binding
            case _:
                return self._chain([node]), _COMPARISON

    def _chain(self, links: Iterable[Node]) -> Pieces:
        pieces: Pieces = []
        for link in links:
            assert isinstance(link, Operation)
            left, right = link.operands
            pieces = pieces or self.set(left, _SUM)
            pieces += _after(_infix(_RELATIONS[link.operator]), self.set(right, _SUM))
        return pieces

    def _among(self, node: Operation, sign: str) -> Pieces:
        tests = [test.operands for test in node.operands if isinstance(test, Operation)]
        options = _fenced(_listed(self.set(option) for _, option in tests), _size(node), "{}")
        return self.set(tests[0][0], _SUM) + _after(_infix(sign), options)


def _is(node: Node, operator: str) -> bool:
    return isinstance(node, Operation) and node.operator == operator


def _size(node: Node) -> int:
    return len(one_line(node.span.text))


def _runs(text: str) -> list[str]:
    """Long text breaks between words."""
    return [text] if len(text) <= _SHORT else [f"{word}\xa0" for word in text.split()]


def _leaf(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _word(text: str) -> str:
    return f'<mtext class="word">{escape(text)}</mtext>'


def _infix(symbol: str) -> str:
    return f'<mo form="infix">{escape(symbol)}</mo>'


def _row(pieces: Pieces) -> str:
    return f"<mrow>{''.join(pieces)}</mrow>"


def _after(sign: str, pieces: Pieces) -> Pieces:
    """A line may break before the sign, but not after it."""
    return [sign + first for first in pieces[:1]] + pieces[1:]


def _listed(items: Iterable[Pieces]) -> Pieces:
    pieces: Pieces = []
    for item in items:
        pieces[-1:] = [*(f"{last}<mo>,</mo>" for last in pieces[-1:]), *item]
    return pieces


def _fenced(pieces: Pieces, size: int, fences: str = "()") -> Pieces:
    """Brackets grow around a fraction, if they can stay on one line with it."""
    tall = any("<mfrac>" in piece for piece in pieces)
    whole = size <= (_UNBROKEN if tall else _SHORT) or len(pieces) <= 1
    grows = "true" if whole and tall else "false"
    opening = f'<mo form="prefix" stretchy="{grows}">{fences[0]}</mo>'
    closing = f'<mo form="postfix" stretchy="{grows}">{fences[1]}</mo>'
    if whole:
        return [_row([opening, *pieces, closing])]
    return [opening + pieces[0], *pieces[1:-1], pieces[-1] + closing]


def _math(pieces: Pieces) -> Markup:
    return Markup(printable("<wbr>".join(f'<math displaystyle="true">{piece}</math>' for piece in pieces)))
