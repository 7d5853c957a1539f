"""A round past a limit is refused early, and by the limit's name."""

import gzip
import json
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager

import pytest

from tam_pipeline import TooLarge, solve
from tam_pipeline.market.limits import Limits
from tam_pipeline.readers.files import read_rounds
from tam_pipeline.settings import read_limits
from tam_pipeline.validation.json_text.strict_json import load_json, load_request
from tam_pipeline.validation.validate import check_json, check_round
from tests.unit.market.samples import problems_of, round_of

SHORT_OF_MEMORY = """
import resource, sys
from tam_pipeline.readers.files import read_rounds
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 80 * 2**20,) * 2)
print(*read_rounds(sys.argv[1]), sep="\\n")
"""


def nested(levels):
    """A round whose JSON is so many levels deep."""
    value = 1
    for _ in range(levels - 1):
        value = {"a": value}
    return round_of(metadata=value)


def test_the_limits_are_these_unless_set(monkeypatch):
    assert read_limits() == Limits(
        256 * 2**20, 2_000_000, 2_000_000, 100_000_000, 32, 64 * 2**10, 512 * 2**20, 8 * 2**20
    )
    monkeypatch.setenv("TAM_MAX_TASKS", "1")
    with pytest.raises(TooLarge, match=r"has 2 tasks, and the limit is 1: .* raise TAM_MAX_TASKS"):
        solve(round_of(tasks=[{}, {}]))


@pytest.mark.parametrize(
    ("round_", "limit", "size"),
    [
        (round_of(tasks=[{}] * 3), "max_tasks", 3),
        (round_of([{}] * 3), "max_workers", 3),
        (round_of([{}] * 3, [{}] * 2), "max_pairs", 3),
        (round_of([{}] * 3, [{}, {"preferences": ["w2", "w1", "w0"]}]), "max_pairs", 3),
        (round_of([{}] * 3, [{}, {"preferences": ["w1"]}]), "max_pairs", 4),
        (round_of([{}] * 3, [{"exclude": ["w0"]}]), "max_pairs", 2),
        (round_of(tasks=[{"count": 5}, {}]), "max_tasks", 6),
        (round_of([{}] * 3, [{"preferences": ["w0", "w1", "w0"]}] * 2), "max_pairs", 2),
        (round_of([{}] * 3, [{"exclude": ["w0"]}] * 2), "max_pairs", 3),
        (nested(33), "max_nesting", 33),
        (round_of(tasks=[{"preferences": []}]), "max_nesting", 4),
        (round_of(metadata={"a": "é"}), "max_metadata_bytes", 10),
    ],
)
def test_a_round_may_reach_a_limit_but_not_pass_it(round_, limit, size):
    check_round(round_, Limits(**{limit: size}))
    check_json(json.dumps(round_).encode(), Limits(**{limit: size}))
    (problem,) = problems_of(round_, TooLarge, **{limit: size - 1})
    assert problem.endswith(f"limit is {size - 1}: make it smaller, or raise TAM_{limit.upper()}")


def test_the_text_may_reach_its_limit_but_not_pass_it():
    text = json.dumps(round_of()).encode()
    check_json(text, Limits(max_bytes=len(text)))
    with pytest.raises(TooLarge, match="TAM_MAX_BYTES"):
        check_json(text, Limits(max_bytes=len(text) - 1))


@pytest.mark.parametrize("opening", [b"[", b'{"a":', b'{"workers":[],"tasks":[],"metadata":'])
def test_endless_nesting_does_not_overflow_the_stack(opening):
    with pytest.raises(TooLarge, match="TAM_MAX_NESTING"):
        check_json(opening + b"[" * 100_000)


def test_metadata_that_contains_itself_is_refused():
    metadata = {}
    metadata["again"] = metadata
    with pytest.raises(TooLarge):
        check_round(round_of(metadata=metadata))


@pytest.mark.parametrize(
    "task",
    [
        {},
        {"requires": {"a": 1}},
        {"exclude": ["w7"]},
        {"preferences": [f"w{n}" for n in range(11_000)]},
    ],
    ids=["star", "requires", "exclude", "one shared list"],
)
def test_a_set_that_all_tasks_accept_is_never_expanded(task):
    round_ = round_of([{"attributes": {"a": 1}}] * 11_000, [task] * 10_000)
    with within(40e6):  # the pairs alone would take 440 MB
        valid = check_round(round_)
    assert (valid.format, len(valid.market.accepted)) == (2, 11_000)


@contextmanager
def within(most_bytes):
    tracemalloc.start()
    try:
        yield
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < most_bytes


def test_too_many_pairs_in_distinct_sets_are_refused_before_they_are_built():
    workers = [{"attributes": {"a": n}} for n in range(8000)]
    round_ = round_of(workers, [{"requires": {"a": {"min": n}}} for n in range(4000)])
    with within(50e6), pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):  # 20M pairs take 80 MB
        check_round(round_, Limits(max_pairs=20_000_000))


@pytest.mark.parametrize("read", [check_json, load_json])
@pytest.mark.parametrize("key", [b"metadata", b"m\\u0065tadata"])
def test_huge_metadata_is_refused_before_it_is_built(read, key):
    text = b'{"workers":[],"tasks":[],"%b":{"a":[%b[]]}}' % (key, b"[]," * 500_000)
    with within(3 * len(text)), pytest.raises(TooLarge, match="TAM_MAX_METADATA_BYTES"):
        read(text)


@pytest.mark.parametrize("item", [b"[]", b"{}", b'"ab"'])
def test_too_many_items_of_any_kind_are_refused_from_a_file_before_they_are_built(tmp_path, item):
    text = b'{"workers":[],"tasks":[%b]}' % b",".join([item] * 2_000_000)
    (path := tmp_path / "round.json.gz").write_bytes(gzip.compress(text, 1))
    with within(3 * len(text) + 4e6):
        (refusal,) = read_rounds(str(path), Limits(max_tasks=1000, max_workers=1000))
    assert "2,000,000 tasks" in str(refusal)


def test_a_request_that_is_too_long_is_refused_before_it_is_parsed():
    text = b'{"id":"t","preferences":[%b[]]}' % (b"[]," * 3_000_000)
    with within(1e6), pytest.raises(TooLarge, match="TAM_MAX_REQUEST_BYTES"):
        load_request(text, Limits())


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_running_out_of_memory_is_a_clear_error_and_the_next_round_is_still_read(tmp_path):
    hungry = b'{"workers":[],"tasks":[],"task_types":[%b[]]}\n' % (b"[]," * 3_000_000)
    (path := tmp_path / "rounds.jsonl").write_bytes(hungry + json.dumps(round_of()).encode())
    done = subprocess.run([sys.executable, "-c", SHORT_OF_MEMORY, path], capture_output=True)
    refusal, solved = done.stdout.decode().splitlines()
    assert "line 1: there is not enough memory to read the round" in refusal
    assert solved.startswith("<ValidRound")


def test_spacing_does_not_count_towards_the_size_of_metadata():
    text = b'{"workers":[],"tasks":[],"metadata":{"a":%b1}}' % (b" " * 500_000)
    assert check_json(text).metadata == b'{"a":1}'


@pytest.mark.parametrize("field", [b"preferences", b"ranking", b"exclude"])
def test_a_repeated_id_costs_only_its_reading(field):
    text = b'{"workers":[{"id":1}],"tasks":[{"id":"t","%b":[%b1]}]}' % (field, b"1," * 200_000)
    with within(12 * len(text)):
        check_json(text)


def test_a_round_whose_result_could_be_too_large_is_refused():
    size = 5000
    round_ = round_of([{"capacity": size}] * size, [{"overlap": size}] * size)
    with pytest.raises(TooLarge, match="TAM_MAX_RESULT_BYTES"):
        check_round(round_)
    for worker in round_["workers"]:
        worker["capacity"] = 2
    assert check_round(round_).result_bytes < 1_000_000
