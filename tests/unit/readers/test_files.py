"""Files of JSON as people save them, and as they should not."""

import gzip
import json
import tracemalloc
from pathlib import Path

import pytest

from tam_pipeline import sources
from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.readers.files import read_rounds
from tam_pipeline.validation.validate import check_json, check_round
from tests.unit.market.samples import round_of

ROUNDS = [round_of([{"id": 'é\\"]},{\\', "effort": 2.5}], id=name) for name in "abc"]
EXPECTED = [(round_["id"], check_round(round_).input_sha256) for round_ in ROUNDS]
LINES = [json.dumps(round_, ensure_ascii=False) for round_ in ROUNDS]
A, B, C = LINES
LAYOUTS = {
    "lines": "\n".join(LINES),
    "blank lines": "\n \n" + "\n\n\t\n".join(LINES) + "\n\n",
    "CRLF": "\r\n".join(LINES) + "\r\n",
    "CR": "\r".join(LINES),
    "joined with their marks": "\n\ufeff".join(LINES),
    "array": json.dumps(ROUNDS),
    "indented array": json.dumps(ROUNDS, indent=2),
    "indented in a row": "\n".join(json.dumps(round_, indent=1) for round_ in ROUNDS),
    "numbers in quotes": "\n".join(LINES).replace("2.5", '"2.5"'),
}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Saves the content, and gives each round's id and hash, or its error."""
    monkeypatch.chdir(tmp_path)

    def read(content, **limits):
        Path("f.json").write_bytes(content if isinstance(content, bytes) else content.encode())
        return [
            entry if isinstance(entry, InvalidInput) else (entry.id, entry.input_sha256)
            for entry in read_rounds("f.json", Limits(**limits))
        ]

    return read


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_any_layout_gives_the_same_rounds_in_any_encoding_gzipped_or_not(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert read(text.encode(encoding)) == EXPECTED, encoding
        assert read(gzip.compress(text.encode(encoding))) == EXPECTED, encoding


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_it_does_not_matter_where_the_chunks_of_a_file_end(read, monkeypatch, text):
    for size in (1, 2, 7):
        monkeypatch.setattr(sources, "CHUNK_BYTES", size)
        assert read(text.encode("utf-8-sig")) == EXPECTED, size
        assert read(gzip.compress(text.encode("utf-16"))) == EXPECTED, size


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_one_text_may_be_in_those_encodings_too(encoding):
    assert check_json(A.encode(encoding)).input_sha256 == EXPECTED[0][1]


def test_gzip_files_may_be_joined(read):
    assert read(b"".join(gzip.compress(f"{line}\n".encode()) for line in LINES)) == EXPECTED


@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (B[:-9], "not valid JSON"),
        (B.replace("2.5", "NaN"), "round 'b': workers[0].effort"),
        (B.replace("2.5", '2.5, "effort": 3'), "'effort' appears more than once"),
        ("7", "write a round as an object"),
        (B + " " * 300 + "x", "TAM_MAX_BYTES"),
    ],
    ids=["cut", "NaN", "repeated key", "no object", "too long"],
)
def test_a_bad_line_is_named_and_the_others_still_go(read, at, bad, words):
    found = read("\n".join([*LINES[:at], bad, *LINES[at + 1 :]]), max_bytes=300)
    error = str(found.pop(at))
    assert error.startswith(f"f.json, line {at + 1}")
    assert words in error
    assert found == EXPECTED[:at] + EXPECTED[at + 1 :]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bad_character_spoils_only_its_own_line(read, encoding):
    text = "\n".join([A, B.replace("é", "\udce9"), C])
    first, error, last = read(text.encode(encoding, "surrogatepass"))
    assert str(error).startswith("f.json, line 2")
    assert [first, last] == EXPECTED[::2]


def test_a_bad_item_of_an_array_is_named_and_the_others_still_go(read):
    first, error, last = read(f'[\n{A},\n{{"workers": []}},\n{C}\n]')
    assert str(error).startswith("f.json, item 2 (line 3): tasks: tasks is missing")
    assert [first, last] == EXPECTED[::2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "f.json: it is empty"),
        ('{\n "workers": [],\n "tasks": [],\n}', "not valid JSON: remove the comma"),
        (
            '\n\n{\n // hello\n "tasks": []}',
            "f.json, line 4, column 2: not valid JSON: remove the c",
        ),
        ("{'workers': []}", "f.json, line 1, column 2: not valid JSON: use straight double quotes"),
        ('{\n "workers": [', "it ends too soon"),
        (f"```json\n{A}\n```", "line 1, column 1: not valid JSON: remove Markdown's ```"),
        (f"[{A}", "the array is not closed"),
        ("id,effort\nw1,2\nw2,3\n", "f.json, line 1, column 1: not valid JSON"),
        (A.encode("cp1252"), "byte 0xe9 is not UTF-8: save the file as UTF-8"),
        (A.encode("utf-16")[:-1], "f.json: the text is damaged UTF-16"),
        (gzip.compress(A.encode(), mtime=0)[:-9], "f.json: the gzip data is cut short"),
        (b"\x1f\x8b" + b"x" * 30, "f.json: the gzip data is damaged"),
    ],
)
def test_a_broken_file_gets_one_error_that_says_what_to_do(read, content, message):
    (error,) = [entry for entry in read(content) if isinstance(entry, InvalidInput)]
    assert message in str(error)


def test_a_missing_file_is_an_error_among_the_rounds(tmp_path):
    (error,) = read_rounds(str(tmp_path / "none.json"))
    assert str(error).endswith("none.json: cannot be read: no such file or directory")


@pytest.mark.parametrize(
    ("start", "filler"), [(b"", b" "), (b"", b"\n"), (b'{"id":"', b"a"), (b'[{"id":"', b"a")]
)
def test_a_gzip_bomb_is_refused_in_bounded_memory(read, start, filler):
    bomb = gzip.compress(start) + gzip.compress(filler * 2**20) * 64
    tracemalloc.start()
    try:
        error = read(bomb, max_bytes=2**20)[0]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert isinstance(error, TooLarge)
    assert peak < 16 * 2**20


def test_a_text_that_shows_no_end_is_not_read_for_ever(read):
    bomb = gzip.compress(b'{"id":"') + gzip.compress(b"a" * 2**20) * 10_000
    too_large, given_up = read(bomb, max_bytes=2**20)
    assert isinstance(too_large, TooLarge)
    assert "the rest was not read" in str(given_up)
