"""Runs `asfiled serve` on a free port of the loopback, and Chromium to look at it."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def started(*arguments):
    """A Python process that prints its address first. Gives that address, and the process."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True)
    try:
        yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0], process
    finally:
        process.terminate()
        process.communicate(timeout=60)


def served(manual, *options):
    return started("-m", "asfiled", "serve", manual, "--port", 0, *options)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
