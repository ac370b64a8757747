import os
import shutil
from textwrap import dedent

import pytest
from hypothesis import HealthCheck, settings

import asfiled
from asfiled.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if "spark" in item.fixturenames and not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Spark needs Java, and there is none on PATH")


@pytest.fixture
def write(tmp_path):
    """Writes files under a fresh folder, and returns the path of the first."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(dedent(text).lstrip("\n"), "utf-8")
        return tmp_path / next(iter(files))

    return write


@pytest.fixture
def manual(write):
    """Loads a manual from the text of one rule file."""
    return lambda text: asfiled.load(write({"test.rules": text}))


@pytest.fixture
def run(capsys):
    """Runs the command, and returns its exit status, output and errors."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
