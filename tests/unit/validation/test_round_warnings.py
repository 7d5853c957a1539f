"""What a valid round may not have meant."""

import pytest

from tests.unit.market.samples import result_of, round_of


@pytest.mark.parametrize(
    ("tasks", "code", "words"),
    [
        ([{"requester": 7}, {"requester": "7"}, {"requester": 8}], "repeated_requester", "('7')"),
        ([{"count": 2}, {"count": 1}], "repeated_requester", "(the batch 't0')"),
        ([{"count": 2, "requester": "kim"}], "repeated_requester", "('kim')"),
        ([{"requires": {"a": "X"}}], "near_miss", "task 't0' asks for: did you mean 'x'?"),
        ([{"requires": {"a": {"all": ["x "]}}}] * 2, "near_miss", "tasks 't0', 't1'"),
        ([{"requires": {"a": "*"}}], "near_miss", "the cell empty"),
        ([{"exclude": ["W0"]}], "near_miss", "excludes nobody from task 't0': did you mean 'w0'?"),
        ([{"preferences": ["x", "w0"]}, {"preferences": ["x"]}], "unknown_workers", "1 id"),
        ([{"requires": {"b": 1}}], "unmeetable_rule", "no worker has the attribute 'b'"),
        ([{"requires": {"a": {"min": 1}}}], "unmeetable_rule", "no worker has a number"),
        ([{"requires": {"a": True}}], "unmeetable_rule", "no worker has true or false"),
        ([{"near": {"lat": 0, "lon": 0, "km": 1}}], "unmeetable_rule", "has a location"),
    ],
)
def test_what_may_not_be_meant_gets_one_warning(tasks, code, words):
    round_ = round_of([{"attributes": {"a": "x"}}], tasks, unknown_workers="ignore")
    (warning,) = result_of(round_)["warnings"]
    assert list(warning) == ["code", "message"]
    assert warning["code"] == code
    assert words in warning["message"]


def test_a_number_in_quotes_that_a_bound_passes_over_gets_a_warning():
    workers = [{"attributes": {"a": value}} for value in ("0.97", 0.96, "n/a")]
    result = result_of(round_of(workers, [{"requires": {"a": {"min": 0.9}}, "overlap": 3}] * 2))
    (warning,) = result["warnings"]
    assert warning["code"] == "quoted_number"
    assert "'a' is a number in quotes for 1 worker," in warning["message"]


def test_a_rule_that_nobody_happens_to_meet_gets_no_warning():
    tasks = [{"requires": {"a": "2"}, "requester": "x", "exclude": ["stranger"]}]
    assert result_of(round_of([{"attributes": {"a": "1"}}], tasks))["warnings"] == []


def test_warnings_of_one_kind_are_limited():
    result = result_of(round_of([{}] * 50, [{"exclude": [f"W{n}"]} for n in range(50)]))
    assert len(result["warnings"]) == 20
