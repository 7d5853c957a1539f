"""Real Chromium, as a fixture for a test module or a conftest.py to import."""

import contextlib
import os
import shutil

import pytest

_PROGRAMS = "chromium-headless-shell", "chromium", "chromium-browser"  # the lightest first
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    with running_chromium() as chromium:
        yield chromium


@contextlib.contextmanager
def running_chromium():
    """End it soon: Playwright runs an event loop, beside which no other can start."""
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")

    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield chromium
        chromium.close()
