"""A program that was written against a release keeps working. Never edit a release's list."""

from pathlib import Path

from tests.releases.surface import surface

SURFACES = Path(__file__).with_name("surfaces")


def test_all_that_a_release_offered_is_still_offered(deployment):
    promised = {line for path in SURFACES.iterdir() for line in path.read_text().splitlines()}
    assert promised
    assert sorted(promised - surface(deployment)) == []
