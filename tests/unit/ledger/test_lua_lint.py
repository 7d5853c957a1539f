"""`make lint` finds what would otherwise fail only when a script runs."""

import shutil

import pytest

from scripts.lint_lua import faults, wrong_needs

pytestmark = pytest.mark.skipif(not shutil.which("luacheck"), reason="luacheck is not installed")

LIBRARIES = {
    "a/low": "local LOW, OTHER = 1, 2\n",
    "a/high": "-- needs: a/low\nlocal function high()\n  return LOW\nend\n",
}


@pytest.mark.parametrize(
    ("script", "found"),
    [
        ("-- needs: a/high\nreturn high()", []),
        ("return high()", ["uses a/high, and does not name it"]),
        ("-- needs: a/high\nreturn high() + OTHER", ["uses a/low, and does not name it"]),
        ("-- needs: a/high, a/low\nreturn high()", ["names a/low, and does not use it"]),
    ],
)
def test_a_file_names_exactly_the_libraries_that_it_uses_itself(script, found):
    assert list(wrong_needs({"a/script": script}, LIBRARIES)) == [f"a/script: {f}" for f in found]


def test_a_name_that_nothing_defines_is_found():
    (found,) = faults({"a/script": "return hihg()"})
    assert "undefined variable 'hihg'" in found
