"""Gives each row the outer key that a page prints once, halfway down its group, with no rules to show the group."""

from attrs import evolve

from asfiled.pages.tables.cells import is_entry
from asfiled.pages.tables.phrases import Strip


def with_centred_keys(run: list[Strip]) -> list[Strip]:
    """The lines with those keys repeated, if the groups that they centre on take up every row exactly."""
    width = len(run[0].phrases)
    edge = min(strip.phrases[-width].left for strip in run if len(strip.phrases) >= width)
    keyed = [strip for strip in run if strip.phrases[0].right < edge]
    rows = [strip for strip in run if strip not in keyed or len(strip.phrases) > 1]
    if not keyed or not all(is_entry(row.phrases[-1].text) for row in rows):
        return run
    if any(min(abs(key.middle - row.middle) for row in rows) > key.size for key in keyed):
        return run  # a line to itself is a label over the rows below
    if keyed[-1] is rows[-1]:
        return run  # each key may as well stand at the foot of its group
    found: list[Strip] = []
    for key in keyed:
        rest = rows[len(found) :]
        ends = [
            at for at, row in enumerate(rest, 1) if abs((rest[0].middle + row.middle) / 2 - key.middle) < key.size / 5
        ]
        if not ends:
            return run
        found += [row if row is key else evolve(row, phrases=(key.phrases[0], *row.phrases)) for row in rest[: ends[0]]]
    return found if len(found) == len(rows) else run
