"""Runs the examples of the README and of each page under docs/, in order, in a folder of the page's own.

A block with a `title` is a file. A `rules` block must load and verify. In a `console` block each `$ asfiled` line
is run, and the lines under it must appear in its output in order, apart from `...`.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import asfiled

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def console(text, run):
    for session in re.split(r"(?m)^\$ ", text.replace("\\\n", ""))[1:]:
        command, *shown = session.splitlines()
        words = shlex.split(command, comments=True)
        assert words[0] == "asfiled", command
        target = words[words.index(">") + 1] if ">" in words else None
        status, out, err = run(*words[1 : words.index(">") if target else None])
        if target:
            Path(target).parent.mkdir(parents=True, exist_ok=True)
            Path(target).write_text(out, "utf-8")
        assert status == 0 or shown, f"{command}\n{err}"
        left = " ".join((out + err).split())
        for piece in (" ".join(piece.split()) for line in shown for piece in line.split("...")):
            assert piece in left, f"{command} does not print: {piece}\n{out}{err}"
            left = left[left.index(piece) + len(piece) :]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, run):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title or kind == "rules":
            path = Path(title or "example.rules")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
            if not title:
                assert (verification := asfiled.load(path).verify()).ok, str(verification)
        elif kind == "console":
            console(text, run)
        elif kind == "python":
            exec(text, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
