"""What a release exported, every later release verifies. Add files here, and never edit one."""

import json
from pathlib import Path

import pytest

from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.catalog import MECHANISMS

FOLDER = Path(__file__).with_name("exports")
EXPORTS = sorted(FOLDER.glob("*/*.jsonl"))


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_frozen_export_still_verifies(path):
    published = path.with_suffix(".notice.json")
    notice = json.loads(published.read_bytes()) if published.exists() else None
    assert verify(json.loads(path.read_bytes()), notice).difference is None


def test_every_mechanism_and_every_source_of_a_seed_has_a_frozen_export():
    results = [json.loads(path.read_bytes())["result"] for path in EXPORTS]
    assert {result["mechanism"] for result in results} == set(MECHANISMS)
    sources = {result["audit"]["seed_source"] for result in results}
    assert sources == {None, "given", "drawn", "committed"}
    assert list(FOLDER.glob("*/*.notice.json"))
