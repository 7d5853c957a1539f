"""A market with shared sets and exclusions answers as if each task had its own list."""

import numpy as np
import pytest

from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of, random_cases, run, sharing_cases


@pytest.fixture(scope="module")
def cases():
    small, large = (sharing_cases(*sizes, "NN", ranked=True) for sizes in [(60, 5), (4, 150)])
    return [*random_cases(20, 5, "NN"), *small, *large]


def lists_of(market):
    starts, workers = market.lists()
    return [them.tolist() for them in np.split(workers, starts[1:-1])]


def test_every_way_of_reading_accepted_workers_agrees(cases):
    for case in cases:
        market, tasks = market_of(case), np.arange(len(case.overlap))
        assert (
            lists_of(market) == [market.accepted_by(t).tolist() for t in tasks] == case.preferences
        )
        assert market.accepted_counts(tasks).tolist() == list(map(len, case.preferences))
        assert market.pair_count == len(case.pairs)
        assert [w for w in range(len(case.effort)) if market.accepts(0, w)] == case.preferences[0]
        ranks = market.ranks_of(*np.array(case.pairs, np.int32).reshape(-1, 2).T)
        assert ranks.tolist() == [case.rank(*pair) for pair in case.pairs]


def test_only_workers_who_could_hold_a_task_count_as_fitting(cases):
    for case in cases:
        market, tasks = market_of(case), np.arange(len(case.overlap))[::-2]
        fitting = [(t, w) for t, w in case.pairs if case.workload[t] <= case.capacity[w]]
        assert as_list(market.pairs_that_fit()) == fitting
        counts = np.bincount([task for task, _ in fitting], minlength=len(case.overlap))
        assert market.fitting_counts(tasks).tolist() == counts[tasks].tolist()
        assert len(run("greedy-density", case)) <= market.max_assignments


def test_rebatching_can_make_a_task_of_each_item(cases):
    for case in (case for case in cases if case.count):
        tasks = np.arange(len(case.count)).repeat(case.count)
        market, items = market_of(case).rebatched(tasks, None), oracles.written_out(case)
        assert lists_of(market) == items.preferences
        assert market.workload.tolist() == items.workload
        assert market.requester.tolist() == items.requester


def test_a_false_report_changes_one_task_alone(cases):
    for case in cases:
        market = market_of(case).with_report(0, [1, 0], ranks=[1, 2])
        assert lists_of(market) == [[0, 1], *case.preferences[1:]]
        assert market.ranks_of(np.array([0, 0]), np.array([0, 1])).tolist() == [2, 1]
