"""A quote's worksheet, as a page or in a notebook."""

from attrs import frozen

from asfiled.rating.worksheet import Step, Worksheet
from asfiled.report.html import render


@frozen
class Level:
    """A risk, or one item of a policy: its inputs, its own items, then its steps."""

    path: str
    inputs: list[Step]
    items: list["Level"]
    steps: list[Step]


def levels_of(sheet: Worksheet) -> Level:
    levels = {"": Level("", [], [], [])}

    def level(path: str) -> Level:
        if path not in levels:
            levels[path] = Level(path, [], [], [])
            level(path.rpartition(".")[0]).items.append(levels[path])
        return levels[path]

    for step in sheet.steps:
        level(step.item).steps.append(step)
    for step in sheet.inputs:
        level(step.item).inputs.append(step)
    return levels[""]


def page(sheet: Worksheet) -> str:
    return render.page("worksheet.html", sheet.title, sheet=sheet, top=levels_of(sheet), folded=False)


def display(sheet: Worksheet, folded: bool = False) -> str:
    """`folded` shows the outputs, and keeps the steps until they are asked for."""
    return render.fragment("worksheet.html", sheet.title, sheet=sheet, top=levels_of(sheet), folded=folded)
