"""A result: its layout, values, reasons and seeds."""

import json
import random
import re
from fractions import Fraction

import pytest

from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import pairs_of, result_of, round_of


def test_every_key_is_there_when_nothing_applies():
    checked = check_round(round_of([], []))
    assert solve_round(checked).json.decode() == (
        '{"format":1,"id":null,"model":"II","mechanism":"tam-ii","total_value":0.0,'
        '"assignments":[],"unassigned":[],"audit":{"seed":null,"seed_source":null,"branch":null,'
        f'"commitment":null,"input_sha256":"{checked.input_sha256}"}},"warnings":[],"metadata":{{}}}}'
    )


def test_assignments_are_in_task_order_then_worker_order():
    workers = [{"effort": 1, "capacity": 2}, {"effort": 2, "capacity": 2}]
    tasks = [{"difficulty": 1, "overlap": 2}, {"difficulty": 2, "overlap": 2}]
    expected = [("t0", "w0"), ("t0", "w1"), ("t1", "w0"), ("t1", "w1")]
    assert pairs_of(round_of(workers, tasks)) == expected


@pytest.mark.parametrize(
    ("difficulty", "effort", "written"),
    [
        (0.1, 3, "0.3"),
        (0, 5, "0.0"),
        (0.000001, 0.5, "0.0"),
        (0.000003, 0.5, "2e-06"),
        (0.000005, 0.5, "2e-06"),
        (0.0001, 1, "0.0001"),
        (1e9, 1e6, "1000000000000000.0"),
        (1e9, 1e9, "1e+18"),
    ],
)
def test_a_value_is_rounded_half_to_even_and_always_written_alike(difficulty, effort, written):
    text = solve_round(check_round(round_of([{"effort": effort}], [{"difficulty": difficulty}])))
    assert re.findall(r'value":([^,}]+)', text.json.decode()) == [written, written]


@pytest.mark.parametrize(("digits", "count"), [(4, 300), (9, 70_000), (10, 300), (15, 300)])
def test_values_and_their_total_are_exact_however_large(digits, count):
    rng = random.Random(digits)
    efforts, difficulties = ([rng.randrange(10**digits) for _ in range(count)] for _ in range(2))
    workers = [{"effort": effort / 10**6} for effort in efforts]
    tasks = [
        {"difficulty": d / 10**6, "preferences": [f"w{n}"]} for n, d in enumerate(difficulties)
    ]
    exact = [round(Fraction(d * e, 10**6)) for d, e in zip(difficulties, efforts, strict=True)]
    result = result_of(round_of(workers, tasks))
    assert [pair["value"] for pair in result["assignments"]] == [value / 10**6 for value in exact]
    assert result["total_value"] == sum(exact) / 10**6


def test_each_task_that_is_short_of_workers_gets_the_first_reason_that_applies():
    tasks = [
        {"workload": 4, "preferences": ["w0"]},
        {"workload": 1, "preferences": []},
        {"workload": 9, "preferences": ["w0"], "overlap": 3},
        {"workload": 9},
        {"workload": 3, "overlap": 2},
        {"workload": 4},
        {"workload": 1, "overlap": 2},
    ]
    result = result_of(
        round_of([{"capacity": 4}, {"capacity": 2}], tasks, mechanism="greedy-value")
    )
    assert [tuple(entry.values()) for entry in result["unassigned"]] == [
        ("t1", 1, "too_few_accepted"),
        ("t2", 3, "too_few_accepted"),
        ("t3", 1, "too_large"),
        ("t4", 2, "too_large"),
        ("t5", 1, "outcompeted"),
        ("t6", 1, "outcompeted"),
    ]


def test_a_worker_with_no_capacity_could_not_hold_even_a_task_without_a_workload():
    assert result_of(round_of([{"capacity": 0}]))["unassigned"][0]["reason"] == "too_large"


@pytest.mark.parametrize("needs", [{"mechanism": "tam-nn"}, {"priority": "lottery"}])
def test_a_seed_that_is_needed_is_drawn_afresh_and_repeats_the_result(needs):
    round_ = round_of(tasks=[{}] * 50, **needs)
    first, second = result_of(round_), result_of(round_)
    seed = first["audit"]["seed"]
    assert re.fullmatch("[0-9a-f]{32}", seed)
    assert seed != second["audit"]["seed"]
    assert first["audit"]["seed_source"] == "drawn"
    assert (first["audit"]["branch"] is None) == ("priority" in needs)
    first["audit"]["seed_source"] = "given"
    assert result_of(round_ | {"seed": seed}) == first


def test_an_integer_seed_is_its_text():
    as_integer, as_text = (result_of(round_of(mechanism="tam-nn", seed=s)) for s in (2, "2"))
    assert as_integer == as_text


def test_metadata_is_echoed():
    metadata = {"z": [1, 2.5, None, 2**80], "a": {"é": True, "none": None}}
    assert json.dumps(result_of(round_of(metadata=metadata))["metadata"]) == json.dumps(metadata)
