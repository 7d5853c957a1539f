"""What each mechanism promises: it is feasible, truthful, and within its factor of the optimum."""

from dataclasses import replace
from itertools import combinations, product
from typing import get_args

import pytest

from tam_pipeline.market.catalog import MECHANISMS, Priority
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, random_cases, run, sharing_cases

PLAIN, COUNTS, OVERLAP = {}, {"counts": True}, {"overlap": True}
KINDS = {"plain": PLAIN, "capacities": COUNTS, "overlap": OVERLAP, "both": COUNTS | OVERLAP}

every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
everything_that_each_takes = pytest.mark.parametrize(
    ("mechanism", "model", "kind"),
    [
        pytest.param(name, model, kind, id=f"{name}-{model}-{label}")
        for (name, mechanism), model in product(MECHANISMS.items(), ("II", "IN", "NN"))
        for label, kind in KINDS.items()
        if mechanism.takes(model, one_to_one=not kind) and not (model == "NN" and "counts" in kind)
    ],
)


def subsets(count):
    return [list(them) for size in range(count + 1) for them in combinations(range(count), size)]


def profitable_lie(decide, case):
    """A task and a report that serves it better than the truth, of all reports there are."""

    def worth(pairs, task):  # a worker whom the task does not truly accept is worth nothing to it
        return case.value(set(pairs) & {(task, worker) for worker in case.preferences[task]})

    honest = decide(case)
    for task, report in product(range(len(case.preferences)), subsets(len(case.effort))):
        reports = [*case.preferences[:task], report, *case.preferences[task + 1 :]]
        if worth(decide(replace(case, preferences=reports)), task) > worth(honest, task):
            return task, report
    return None


@everything_that_each_takes
def test_every_assignment_is_feasible(mechanism, model, kind):
    for case in random_cases(30, 30, model, **kind):
        assert oracles.is_feasible(case, run(mechanism, case)), case


@everything_that_each_takes
def test_no_task_gains_by_any_other_report(mechanism, model, kind):
    count = 150 if mechanism in ("tam-ii", "tam-tier") else 25
    for case in random_cases(count, 4, model, **kind):
        assert profitable_lie(lambda case: run(mechanism, case), case) is None, case


@pytest.mark.parametrize(
    ("mechanism", "fields"),
    [
        ("tam-ii", {"effort": [1, 1, 1]}),
        ("tam-in", {"effort": [1, 2, 2], "difficulty": [1, 2, 1]}),
        ("tam-tier", {"effort": [1, 2, 2], "difficulty": [1, 2, 1]}),
        ("tam-tier", {"effort": [1, 1, 1], "capacity": [2, 1, 1], "overlap": [2, 1, 2]}),
        ("tam-nn", {"effort": [3, 1, 1], "capacity": [4, 5, 2], "workload": [4, 1, 2]}),
    ],
)
def test_honesty_is_best_whatever_three_tasks_want_of_three_workers(mechanism, fields):
    reports = list(map(tuple, subsets(3)))
    cases = {wants: case_of(wants, **fields) for wants in product(reports, repeat=3)}
    outcomes = {wants: run(mechanism, case) for wants, case in cases.items()}
    for case in cases.values():
        found = profitable_lie(lambda lie: outcomes[tuple(map(tuple, lie.preferences))], case)
        assert found is None, case


def rankings(workers):
    """Every ranking of any of these workers, with and without ties."""
    for ranks in product(range(workers + 1), repeat=workers):
        if set(ranks) - {0} == set(range(1, max(ranks) + 1)):
            yield {worker: rank for worker, rank in enumerate(ranks) if rank}


def profitable_ranking(decide, case):
    """A task and a ranking that gives it, for some n, a better nth worker than the truth does."""

    def levels(pairs, task):
        theirs = [worker for other, worker in pairs if other == task]
        return sorted(case.level(task, w) for w in theirs if w in case.preferences[task])

    honest = decide(case)
    for task, report in product(range(len(case.overlap)), rankings(len(case.effort))):
        preferences, ranks = list(case.preferences), list(case.ranks)
        preferences[task], ranks[task] = list(report), report
        told = levels(decide(replace(case, preferences=preferences, ranks=ranks)), task)
        true = levels(honest, task)
        if len(told) > len(true) or any(map(tuple.__lt__, told, true)):
            return task, report
    return None


@pytest.mark.parametrize(
    ("mechanism", "model", "count"),
    [("tam-tier", "II", 60), ("tam-tier", "IN", 30), ("tam-in", "IN", 20), ("tam-nn", "NN", 20)],
)
def test_no_item_gains_by_any_other_ranking_under_fair_turns(mechanism, model, count):
    for case in sharing_cases(count, 3, model, ranked=True, counts=True, overlap=True):
        case = replace(case, count=[min(items, 2) for items in case.count], priority="fair")
        found = profitable_ranking(lambda lie: run(mechanism, lie), oracles.written_out(case))
        assert found is None, case


def test_the_search_finds_a_false_ranking_where_tasks_may_move_between_ranks():
    def ignoring_ranks(case):
        return run("tam-tier", replace(case, ranks=None))

    case = case_of([[0, 1], [0]], effort=[1, 1], ranks=[{0: 1, 1: 2}, None])
    assert profitable_ranking(ignoring_ranks, case) == (0, {0: 1})


def test_spreading_the_load_rewards_no_lie():
    # A report decides which of two equal workers an earlier task ends with, but not its effort.
    fields = {"effort": [2, 2, 1], "capacity": [2, 1, 2], "overlap": [1, 2, 2], "priority": "fair"}
    reports = list(map(tuple, subsets(3)))
    cases = {w: case_of(w, requester=[0, 0, 1], **fields) for w in product(reports, repeat=3)}
    outcomes = {wants: run("tam-tier", case) for wants, case in cases.items()}
    for case in cases.values():
        found = profitable_lie(lambda lie: outcomes[tuple(map(tuple, lie.preferences))], case)
        assert found is None, case


@pytest.mark.parametrize("priority", get_args(Priority))
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_batch_gets_the_very_workers_that_its_items_get_written_out(mechanism, priority):
    entry = MECHANISMS[mechanism]
    kinds = {"ranked": entry.rankings} | ({} if entry.one_to_one else COUNTS | OVERLAP)
    small = sharing_cases(15, 6, entry.models[-1], **kinds)
    for case in [*small, *sharing_cases(3, 80, "II", **kinds)]:
        case = replace(case, priority=priority)
        assert run(mechanism, case) == run(mechanism, oracles.written_out(case)), case


def test_the_better_of_the_two_greedy_results_would_reward_lying():
    def the_better(case):
        return max(run("greedy-value", case), run("greedy-density", case), key=case.value)

    case = case_of([[0, 1], [0]], effort=[3, 1], capacity=[4, 5], workload=[4, 1])
    assert profitable_lie(the_better, case) == (0, [0])


@pytest.mark.parametrize("mechanism", ["tam-in", "tam-tier"])
def test_a_requester_with_two_tasks_can_gain_by_narrowing_one(mechanism):
    honest = case_of([[0, 1], [0]], effort=[3, 2])
    narrowed = replace(honest, preferences=[[1], [0]])
    assert honest.value(run(mechanism, narrowed)) > honest.value(run(mechanism, honest))


def test_tam_ii_assigns_as_many_tasks_as_possible():
    for case in random_cases(150, 60, "II"):
        assert len(run("tam-ii", case)) == oracles.largest_matching(case.pairs), case


@every_kind
def test_tam_in_and_tam_tier_reach_half_of_the_optimum(kind):
    for case in random_cases(250, 4, "IN", **kind):
        best = case.value(oracles.optimum(case))
        for mechanism in ("tam-in", "tam-tier"):
            assert best <= 2 * case.value(run(mechanism, case)) <= 2 * best, case


@every_kind
def test_tam_tier_is_optimal_when_all_efforts_are_equal(kind):
    for case in random_cases(200, 4, "IN", **kind):
        case = replace(case, effort=[3] * len(case.effort))
        assert case.value(run("tam-tier", case)) == case.value(oracles.optimum(case)), case


@pytest.mark.parametrize("kind", [PLAIN, OVERLAP], ids=["plain", "overlap"])
def test_tam_nn_reaches_a_quarter_of_the_optimum_in_expectation(kind):
    for case in random_cases(250, 4, "NN", **kind):
        heads, tails = (case.value(run("tam-nn", replace(case, seed=seed))) for seed in "12")
        assert heads == case.value(run("greedy-value", replace(case, seed="1")))
        assert tails == case.value(run("greedy-density", replace(case, seed="2")))
        assert 4 * (heads + tails) >= 2 * case.value(oracles.optimum(case)), case


def test_figure_2_rewards_a_lie_under_the_optimum_and_none_under_ours():
    # Its values are no products of a difficulty and an effort, so these are: the same lie pays.
    case = case_of([[0, 1], [0, 1]], effort=[3, 2], difficulty=[1.1, 1])
    assert oracles.optimum(case) == run("tam-in", case) == [(0, 0), (1, 1)]
    assert oracles.optimum(replace(case, preferences=[[0, 1], [0]])) == [(0, 1), (1, 0)]
    assert profitable_lie(oracles.optimum, case) == (1, [0])
    assert profitable_lie(lambda case: run("tam-in", case), case) is None


@pytest.mark.parametrize("mechanism", ["tam-in", "tam-tier"])
def test_figure_3_shows_that_the_factor_of_2_is_tight(mechanism):
    # The pair that the figure gives a value near 0 is left out.
    case = case_of([[0, 1], [0]], effort=[1.001, 1], difficulty=[1.001, 1])
    assert run(mechanism, case) == [(0, 0)]
    assert 1.99 < case.value(oracles.optimum(case)) / case.value([(0, 0)]) < 2


def test_figure_4_defeats_greedy_value():
    case = case_of([[0]] * 101, effort=[1], difficulty=[1] + [0.995] * 100)
    case = replace(case, workload=[oracles.ONE] + [oracles.ONE // 100] * 100)
    assert run("greedy-value", case) == [(0, 0)]
    assert run("greedy-density", case) == [(task, 0) for task in range(1, 101)]


def test_figure_5_defeats_greedy_density():
    case = case_of([[0], [0]], effort=[1], difficulty=[0.002, 1], workload=[0.001, 1])
    assert run("greedy-density", case) == [(0, 0)]
    assert run("greedy-value", case) == oracles.optimum(case) == [(1, 0)]
