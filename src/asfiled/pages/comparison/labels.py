"""Which of a key's values a line of the document stands under."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from asfiled.pages.comparison.text import Text, words

_REACH = 60  # lines above that a key printed once may govern


class Labels:
    """For one key of one table. A page may shorten a value, so most of its words are enough."""

    def __init__(self, values: Iterable[str], text: Text) -> None:
        self._text = text
        self._words = {value: words(value) for value in values if value not in ("", "any", "otherwise")}
        self._values = defaultdict(list)
        for value, found in self._words.items():
            for word in found:
                self._values[word].append(value)
        self._on: dict[int, frozenset[str]] = {}
        self._over: dict[int, frozenset[str]] = {}

    def __contains__(self, value: str) -> bool:
        return bool(self._words.get(value))

    def on(self, at: int) -> frozenset[str]:
        """The values that a line names best."""
        if at not in self._on:
            counts = Counter(value for word in self._text.words[at] for value in self._values.get(word, ()))
            shares = {value: count / len(self._words[value]) for value, count in counts.items()}
            best = max(shares.values(), default=0)
            self._on[at] = frozenset(value for value, share in shares.items() if share == best > 0.5)
        return self._on[at]

    def over(self, at: int) -> frozenset[str]:
        """Those of the nearest line, at or above this one, that names any."""
        if at not in self._over:
            self._over[at] = next(filter(None, map(self.on, range(at, max(at - _REACH, -1), -1))), frozenset())
        return self._over[at]

    def has_other_code(self, value: str, at: int, figures: int) -> bool:
        """Whether a value that is a code is nowhere above a line, which opens with a code of its own."""
        tokens = self._text.tokens[at]
        if not (value.isdigit() and len(tokens) > figures and tokens[0].text.isdigit()):
            return False
        return not any(self._words[value] <= found for found in self._text.words[max(at - _REACH, 0) : at + 1])
