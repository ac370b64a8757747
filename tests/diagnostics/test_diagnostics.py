"""Each tiny bad manual in this folder has its expected messages in a .txt of the same name."""

from pathlib import Path

import pytest

CASES = sorted(path for path in Path(__file__).parent.glob("[a-z]*") if path.suffix in ("", ".rules"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_message(run, path):
    expected = path.with_suffix(".txt").read_text("utf-8")
    status, out, err = run("check", path)
    if expected.startswith("error"):
        assert (status, err) == (2, expected)
    else:
        assert (status, out.startswith(expected)) == (0, True)
