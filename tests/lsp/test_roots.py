"""Which manual an opened file belongs to."""

import pytest

from asfiled.files.bundled import MANUALS
from asfiled.lsp.buffers import Buffers
from asfiled.lsp.roots import manuals_of

FILING = 'filing "A" effective 2024-01-01'


@pytest.mark.parametrize(
    ("files", "manuals"),
    [
        ({"m/a.rules": "x = 1"}, ["m/a.rules"]),
        ({"m/a.rules": "x = y", "m/b.rules": "y = 1"}, ["m"]),
        ({"m/a.rules": 'manual "A"', "m/b.rules": 'manual "B"'}, ["m/a.rules"]),
        ({"m/a.rules": "output x = 1", "m/b.rules": "output x = 2"}, ["m/a.rules"]),
        ({"m/item.rules": "x = 1", "m/policy.rules": 'input items: list of "item"'}, ["m/item.rules"]),
        ({"m/f/exhibits/a.rules": "", "m/f/f.rules": FILING, "m/m.rules": 'manual "M"'}, ["m"]),
        ({"m/f/a.rules": FILING, "m/m.rules": "x = 1"}, ["m"]),
        ({"m/f/a.rules": FILING, "m/g/a.rules": FILING}, ["m"]),
        ({"m/m.rules": "x = 1", "m/f/a.rules": FILING}, ["m"]),
        ({"m/m.rules": "x = y", "m/tables/a.rules": "y = 1"}, ["m"]),
        ({"m/tables/a.rules": "y = 1", "m/m.rules": "x = y"}, ["m"]),
        ({"m/f/a.rules": f'manual "New"\n{FILING}', "m/m.rules": 'manual "M"'}, ["m"]),
        ({"m/_item/a.rules": "x = 1", "m/m.rules": 'input items: list of "_item"'}, ["m/_item", "m"]),
        (
            {"co/a.rules": 'extends "../base"\noverride x = 2', "base/a.rules": "x = 1", "notes.rules": ""},
            ["co/a.rules"],
        ),
    ],
)
def test_the_manual_of_a_file(write, tmp_path, files, manuals):
    file = write({f"a/b/c/d/{name}": text for name, text in files.items()})
    assert manuals_of(file, Buffers().texts) == [tmp_path / "a/b/c/d" / name for name in manuals]


def test_each_file_of_the_bundled_manuals():
    buffers = Buffers()
    for folder in MANUALS.iterdir():
        for file in {path.parent: path for path in folder.rglob("*.rules")}.values():
            assert manuals_of(file, buffers.texts)[-1] == folder
