"""Helpers for numpy arrays with a cell for each row. An array of length 1 stands for every row."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]  # places in another array

ALL: Mask = np.array([True])
NONE: Mask = np.array([False])


def picked(cells: Array, rows: Array) -> Array:
    """The cells on those rows. Clipping lets an array of length 1 answer for any row."""
    return cells.take(rows, mode="clip")


def spread(cells: Array, size: int) -> Array:
    return cells if len(cells) == size else np.repeat(cells, size)


def either(keep: Mask, a: Array, b: Array) -> Array:
    """`np.where` for two arrays of one type. Working on the bits is three times as fast, as it has no branch."""
    whole = f"i{a.itemsize}"
    chosen: Array = (a.view(whole) ^ b.view(whole)) * keep
    chosen ^= b.view(whole)
    return chosen.view(a.dtype)


def distinct(codes: Rows, bound: int) -> tuple[Rows, Rows]:
    """The different codes, in order, and each row's place among them. Codes run from 0 to below `bound`."""
    codes = codes.astype(np.intp, copy=False)
    if bound > 8 * len(codes):
        return np.unique(codes, return_inverse=True)
    seen = np.zeros(bound, bool)
    seen[codes] = True
    found = np.flatnonzero(seen)
    places = np.empty(bound, np.intp)
    places[found] = np.arange(len(found))
    return found, places.take(codes)


def numbered(keys: Array) -> tuple[Rows, Rows]:
    """Each row's group of equal keys, numbered in order of appearance, and each group's first row."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    order = firsts.argsort(kind="stable")
    return inverted(order).take(groups), firsts.take(order)


def inverted(order: Rows) -> Rows:
    """The order that undoes this one."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def starts_of(counts: Rows) -> Rows:
    """Where each of some runs starts, when they are laid end to end."""
    starts: Rows = counts.cumsum() - counts
    return starts


def runs(starts: Rows, counts: Rows) -> tuple[Rows, Rows]:
    """Lays the runs `start, start + 1, …` end to end. Gives the run that each cell is from, and the cell."""
    origins = np.repeat(np.arange(len(counts)), counts)
    return origins, np.arange(len(origins)) + (starts - starts_of(counts)).take(origins)
