import json
import re
from itertools import product

from tam_pipeline.archive.sql.escapes import escape, escape_json, unescape_json

PIECES = [
    "\0",
    "\ud800",
    "\ufdd0",
    "\ufffd",
    "\U0001f600",
    "\\",
    "u0000",
    "0000",
    "fdd0",
    "\udfff ",
]
TEXTS = {"".join(parts) for size in range(4) for parts in product(PIECES, repeat=size)}


def test_no_two_texts_meet_and_each_can_be_stored():
    escaped = set(map(escape, TEXTS))
    assert len(escaped) == len(TEXTS)
    assert not any(re.search("[\0\ud800-\udfff]", text) for text in escaped)


def test_json_has_the_same_strings_as_plain_text_and_can_be_restored():
    for text, only_ascii in product(TEXTS, (True, False)):
        if "\ud800\udfff" in text:  # which JSON reads as one character
            continue
        stored = escape_json(json.dumps({text: text}, ensure_ascii=only_ascii))
        assert json.loads(stored) == {escape(text): escape(text)}
        assert json.loads(unescape_json(stored)) == {text: text}
