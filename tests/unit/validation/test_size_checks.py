"""A round past a limit is refused early, and by the limit's name."""

import json
import tracemalloc

import pytest

from tam_pipeline import TooLarge, solve
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.settings import read_limits
from tam_pipeline.validation.validate import check_json, check_round
from tests.unit.rounds.samples import problems_of, round_of


def nested(levels):
    """A round whose JSON is so many levels deep."""
    value = 1
    for _ in range(levels - 1):
        value = {"a": value}
    return round_of(metadata=value)


def test_the_limits_are_these_unless_set(monkeypatch):
    assert read_limits() == Limits(256 * 2**20, 2_000_000, 2_000_000, 100_000_000, 32, 64 * 2**10)
    monkeypatch.setenv("TAM_MAX_TASKS", "1")
    with pytest.raises(TooLarge, match=r"has 2 tasks, and the limit is 1: .* raise TAM_MAX_TASKS"):
        solve(round_of(tasks=[{}, {}]))


@pytest.mark.parametrize(
    ("round_", "limit", "size"),
    [
        (round_of(tasks=[{}] * 3), "max_tasks", 3),
        (round_of([{}] * 3), "max_workers", 3),
        (round_of([{}] * 3, [{}] * 2), "max_pairs", 6),
        (round_of([{}] * 3, [{"preferences": ["w0", "w1", "w0"]}] * 2), "max_pairs", 4),
        (round_of([{}] * 3, [{"exclude": ["w0"]}] * 2), "max_pairs", 4),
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
        {"exclude": []},
        {"preferences": [f"w{n}" for n in range(11_000)]},
    ],
    ids=["star", "requires", "exclude", "one shared list"],
)
def test_too_many_pairs_are_refused_before_they_are_expanded(task):
    round_ = round_of([{"attributes": {"a": 1}}] * 11_000, [task] * 10_000)
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):
            check_round(round_)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 40e6  # the pairs alone would take 440 MB
