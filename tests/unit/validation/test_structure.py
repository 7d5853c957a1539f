"""A text's structure is the same wherever the blocks happen to end."""

import json

import pytest

from tam_pipeline.validation.json_text.structure import count_items, count_marks, depths

AWKWARD = ["a\\", '\\"[', "{:,", "\\\\", '"', ""]
TEXT = json.dumps([*AWKWARD, {key: [[key, 1]] for key in AWKWARD}, []]).encode()


@pytest.mark.parametrize("block", [1, 2, 3, 7, 1000])
def test_what_is_in_a_string_is_not_structure(monkeypatch, block):
    monkeypatch.setattr("tam_pipeline.validation.json_text.structure._BLOCK_BYTES", block)
    assert depths(TEXT) == (4, 0)
    assert depths(TEXT[:-2]) == (4, 2)
    assert count_items(memoryview(TEXT)) == len(AWKWARD) + 2
    assert count_marks(TEXT, b":") == len(AWKWARD)
