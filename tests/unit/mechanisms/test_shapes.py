"""Rounds that break matchers. Recursion would crash on them, and exponential time would not end."""

import numpy as np
import pytest
from ortools.graph.python.max_flow import SimpleMaxFlow

from benchmarks import shapes
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.market.market import ONE
from tam_pipeline.mechanisms import assign
from tam_pipeline.validation.validate import check_round
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, case_of, run

every_shape = pytest.mark.parametrize("shape", shapes.BAD_SHAPES.values(), ids=shapes.BAD_SHAPES)
every_mechanism = pytest.mark.parametrize("mechanism", MECHANISMS)


def most_pairs(market):
    tasks = np.arange(len(market.overlap))
    workers = len(tasks) + np.arange(len(market.effort))
    source, sink = len(tasks) + len(workers), len(tasks) + len(workers) + 1
    flow = SimpleMaxFlow()
    flow.add_arcs_with_capacity(
        np.r_[np.full_like(tasks, source), shapes.owners(market), workers],
        np.r_[tasks, workers[market.accepted], np.full_like(workers, sink)],
        np.r_[market.overlap, np.ones_like(market.accepted), market.capacity // ONE],
    )
    assert flow.solve(source, sink) == flow.OPTIMAL
    return flow.optimal_flow()


@every_shape
@pytest.mark.parametrize("priority", ["first", "last", "lottery"])
def test_a_small_bad_shape_gets_what_the_paper_gives(shape, priority):
    market = shape(700 if shape in (shapes.triangle, shapes.thresholds) else 80)  # for long lists
    lists = [them.tolist() for them in np.split(market.accepted, market.starts[1:-1])]
    case = case_of(lists, effort=[1] * len(market.effort), priority=priority)
    assert run("tam-ii", case) == oracles.algorithm_1(case)
    assert run("tam-in", case) == oracles.algorithm_2(case)


@every_shape
def test_a_large_bad_shape_is_matched_as_fully_as_each_mechanism_promises(shape):
    market = shape(100_000)
    most = most_pairs(market)
    for mechanism in MECHANISMS:
        for priority in ("first", "last", "lottery"):
            pairs = assign(mechanism, market, priority, "1")
            assert shapes.is_feasible(market, pairs)
            assert len(pairs.tasks) >= (most if mechanism in ("tam-ii", "tam-tier") else most / 2)


def test_tam_share_refuses_a_market_without_the_ids_that_it_would_read():
    with pytest.raises(ValueError, match="every worker's id"):
        assign("tam-share", shapes.chain(80)._replace(worker_ids=()), "first", "1")


@pytest.mark.parametrize("mechanism", ["tam-ii", "tam-tier"])
def test_a_chain_of_100_000_tasks_all_move_for_the_last(mechanism):
    pairs = assign(mechanism, shapes.chain(200_000), "first", None)
    assert pairs.workers.tolist() == [*range(1, 100_000), 0]


@pytest.mark.parametrize(("capacity", "overlap"), [(1, 1), (3, 3)])
def test_tam_tier_fills_one_grade_of_100_000_tasks(capacity, overlap):
    market = shapes.with_values(shapes.uniform(100_000, 3 + overlap), grades=1)
    market = market._replace(capacity=market.capacity * capacity, overlap=market.overlap * overlap)
    pairs = assign("tam-tier", market, "first", None)
    assert shapes.is_feasible(market, pairs)
    assert len(pairs.tasks) == most_pairs(market)


@every_mechanism
@pytest.mark.parametrize(("priority", "winner"), [("first", 0), ("last", 9_999)])
def test_one_worker_whom_all_want_goes_by_priority(mechanism, priority, winner):
    assert run(mechanism, case_of([[0]] * 10_000, effort=[1], priority=priority)) == [(winner, 0)]


@every_mechanism
def test_repeated_preferences_count_once(mechanism):
    tasks = [{"id": "a", "preferences": [2, 1] * 500}, {"id": "b", "preferences": [1, 1, 1]}]
    market = check_round({"workers": [{"id": 1}, {"id": 2}], "tasks": tasks}).market
    expected = run(mechanism, case_of([[0, 1], [0]], effort=[1, 1]))
    assert as_list(assign(mechanism, market, "first", "0")) == expected


@every_mechanism
@pytest.mark.parametrize(("tasks", "workers"), [(0, 0), (0, 3), (3, 0), (3, 3)])
def test_nothing_is_assigned_without_tasks_workers_or_pairs(mechanism, tasks, workers):
    assert run(mechanism, case_of([[]] * tasks, effort=[1] * workers, priority="lottery")) == []


@pytest.mark.parametrize(
    "pairs",
    [[(0, 0), (1, 0)], [(0, 0), (0, 1)], [(1, 1)], [(1, 0), (0, 1)]],
    ids=["over capacity", "over overlap", "not accepted", "out of order"],
)
def test_the_check_of_feasibility_can_fail(pairs):
    market = shapes.from_pairs(2, 2, [0, 0, 1], [0, 1, 0])
    assert not shapes.is_feasible(market, shapes.Pairs(*np.array(pairs, np.int32).T))
