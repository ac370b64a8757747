"""Columns that are computed only when they are looked at, so that many operations run as one Polars query.

Its streaming engine then works through them on all cores, a cache-sized piece at a time, and the steps in between
never take up a whole column of memory.
"""

from collections.abc import Callable, Iterable

import polars as pl

_DEEPEST = 40  # steps, one after another, in one query
_STREAMED = 50_000  # rows, below which the streaming engine takes longer to start than it saves


class Deferred:
    """A column, or a function of others, row by row. A column of length 1 stands for every row."""

    def __init__(self, source: pl.Series | Callable[..., pl.Expr], *operands: "Deferred") -> None:
        self.source, self.operands = source, operands
        sizes = (operand.size for operand in operands if operand.size != 1)
        self.size: int = len(source) if isinstance(source, pl.Series) else next(sizes, 1)
        self.depth: int = max((operand.depth + 1 for operand in operands), default=0)
        if self.size == 1 or self.depth > _DEEPEST:
            self.series()

    def series(self) -> pl.Series:
        if not isinstance(self.source, pl.Series):
            compute([self])
        assert isinstance(self.source, pl.Series)
        return self.source


def deferred(column: pl.Series | Deferred) -> Deferred:
    return column if isinstance(column, Deferred) else Deferred(column)


def either(keep: pl.Series, a: Deferred, b: Deferred) -> Deferred:
    """`a` where `keep` holds, and `b` elsewhere."""
    return Deferred(lambda mask, x, y: pl.when(mask).then(x).otherwise(y), Deferred(keep), a, b)


def compute(columns: Iterable[Deferred]) -> None:
    """Computes columns together, and any step that they share once."""
    pending = dict.fromkeys(column for column in columns if column.operands)
    for size in {column.size for column in pending}:
        _Query([column for column in pending if column.size == size], size).run()


class _Query:
    """A step that is wanted, or used twice, is a column of the query. Any other is part of an expression."""

    def __init__(self, wanted: list[Deferred], size: int) -> None:
        self._wanted, self._size = wanted, size
        self._uses, pending = dict.fromkeys(wanted, 2), list(wanted)
        while pending:
            for operand in pending.pop().operands:
                pending += [] if operand in self._uses else [operand]
                self._uses[operand] = self._uses.get(operand, 0) + 1
        self._names = {column: str(number) for number, column in enumerate(self._uses)}

    def _expr(self, column: Deferred, defining: bool = False) -> pl.Expr:
        source = column.source
        if not isinstance(source, pl.Series):
            if defining or self._uses[column] == 1:
                return source(*map(self._expr, column.operands))
        elif column.size != self._size:
            # As a literal where it can be, since dividing by one is much quicker.
            return pl.lit(source).first() if source.dtype == pl.Int128 else pl.lit(source.item(), source.dtype)
        return pl.col(self._names[column])

    def run(self) -> None:
        given, stages = [], dict[int, list[pl.Expr]]()
        for column, name in self._names.items():
            if not isinstance(column.source, pl.Series):
                if self._uses[column] > 1:
                    stages.setdefault(column.depth, []).append(self._expr(column, defining=True).alias(name))
            elif column.size == self._size:
                given.append(column.source.alias(name))
        query = pl.DataFrame(given).lazy()
        for depth in sorted(stages):
            query = query.with_columns(stages[depth])
        query = query.select(self._names[column] for column in self._wanted)
        frame = query.collect(engine="streaming" if self._size > _STREAMED else "in-memory")
        for column in self._wanted:
            column.source, column.operands = frame[self._names[column]].alias(""), ()
