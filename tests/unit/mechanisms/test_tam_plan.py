"""tam-plan against its definition in docs/reference/mechanisms.md, and its share of the optimum."""

import math
import random
from dataclasses import replace
from itertools import cycle, islice

import pytest

from tam_pipeline.market.market import ONE
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, random_cases, run, sharing_cases

DIVISORS = (
    math.sqrt,
    lambda load: math.sqrt(load) * math.sqrt(math.sqrt(load)),
    lambda load: math.sqrt(math.sqrt(load)),
    lambda load: load,
    lambda load: 1,
)


def serve(case, order, *, most_room_first=False):
    """The pairs when the tasks go in this order."""
    places = {task: -place for place, task in enumerate(order)}
    return oracles.serial_dictatorship(case, places, most_room_first=most_room_first)


def rehearsal_of(case, order):
    """The case in which everyone is accepted, with a sample of these tasks in this order."""
    workers = range(len(case.effort))
    stride = min(math.ceil(len(order) / 8192), math.ceil(len(workers) / 64))
    if stride > 1:
        by_density = sorted(order, key=lambda task: -case.difficulty[task] / case.workload[task])
        sampled = set(by_density[stride // 2 :: stride])
        order = [task for task in order if task in sampled]
        best_first = sorted(workers, key=lambda w: (-case.effort[w], -case.capacity[w]))
        workers = sorted(best_first[stride // 2 :: stride])
    return oracles.Case(
        effort=[case.effort[worker] for worker in workers],
        capacity=[case.capacity[worker] for worker in workers],
        difficulty=[case.difficulty[task] for task in order],
        workload=[case.workload[task] for task in order],
        overlap=[min(case.overlap[task], 8) for task in order],
        preferences=[range(len(workers))] * len(order),
    )


def value(case, order, **fit):
    return case.value(serve(case, order, **fit))


def improved(case, start):
    size, order = len(start), list(start)
    if not 0 < size * len(case.effort) <= 4096:
        return order
    sweep = [(place, place + gap) for gap in range(1, size) for place in range(size - gap)]
    best, failures = value(case, order), 0
    for one, other in islice(cycle(sweep), 2**21 // (size * len(case.effort))):
        swapped = list(order)
        swapped[one], swapped[other] = order[other], order[one]
        if (worth := value(case, swapped)) > best:
            order, best, failures = swapped, worth, 0
        elif (failures := failures + 1) == len(sweep):
            break
    waiting = {}
    for task in start:
        waiting.setdefault((case.workload[task], case.overlap[task]), []).append(task)
    return [waiting[case.workload[task], case.overlap[task]].pop(0) for task in order]


def plan(case):
    def by_key(case, tasks, divisor):
        return sorted(tasks, key=lambda task: -case.difficulty[task] / divisor(case.workload[task]))

    tasks = oracles.by_priority(case)
    trial = rehearsal_of(case, tasks)
    sampled = range(len(trial.overlap))
    orders = {divisor: improved(trial, by_key(trial, sampled, divisor)) for divisor in DIVISORS}
    divisor = max(orders, key=lambda divisor: value(trial, orders[divisor]))
    order = [tasks[place] for place in orders[divisor]]
    if len(order) < len(tasks):
        order = by_key(case, tasks, divisor)
    trial = rehearsal_of(case, order)
    spread, packed = (value(trial, sampled, most_room_first=fit) for fit in (True, False))
    return serve(case, order, most_room_first=100 * spread >= 99 * packed)


def knapsacks(seed, tasks, workers, *, accepted, efforts=(1,), room=0.6):
    """Difficulties follow workloads more or less closely, as in the usual knapsack families."""
    rng = random.Random(seed)
    workload = [rng.randint(10, 100) for _ in range(tasks)]
    noise = rng.choice([10, 100])
    return case_of(
        [sorted(rng.sample(range(workers), accepted)) for _ in range(tasks)],
        effort=rng.choices(efforts, k=workers),
        capacity=[
            round(sum(workload) * room / workers * rng.uniform(0.5, 1.5)) for _ in range(workers)
        ],
        difficulty=[max(load + rng.randint(-noise, noise), 1) for load in workload],
        workload=workload,
    )


def test_it_equals_its_definition():
    for case in random_cases(60, 10, "NN", overlap=True):
        if len(set(case.workload)) > 1:
            assert run("tam-plan", case) == plan(case), case


@pytest.mark.parametrize("workload", [1, 7, ONE])
def test_with_one_workload_it_is_tam_tier(workload):
    for case in random_cases(40, 10, "IN", counts=True, overlap=True):
        capacity = [(room // ONE + 1) * workload - 1 for room in case.capacity]
        scaled = replace(case, capacity=capacity, workload=[workload] * len(case.workload))
        assert run("tam-plan", scaled) == run("tam-tier", case), case


@pytest.mark.parametrize("size", [3, 90])
def test_batches_rankings_and_shared_sets_equal_the_definition_on_items_written_out(size):
    for case in sharing_cases(120 // size + 2, size, "NN", ranked=True, overlap=True):
        if len(set(case.workload)) == 1:
            continue
        if size == 3 or sum(case.count) * len(case.effort) > 4096:  # else the oracle is too slow
            assert run("tam-plan", case) == plan(oracles.written_out(case)), case


def test_the_search_for_swaps_stops_at_its_budget():
    case = knapsacks(1, 32, 128, accepted=128, efforts=(1, 2, 3), room=2)
    assert run("tam-plan", case) == plan(case)


@pytest.mark.parametrize("room", [0.001, 0.6])
def test_a_large_round_with_too_few_workers_to_sample_is_rehearsed_whole(room):
    case = knapsacks(2, 17_000, 3, accepted=2, efforts=(1, 2), room=room)
    assert run("tam-plan", case) == plan(case)


def test_a_large_round_is_rehearsed_on_a_sample():
    case = knapsacks(2, 8200, 66, accepted=3, efforts=(1, 2), room=0.05)
    assert run("tam-plan", case) == plan(case)


@pytest.mark.parametrize("efforts", [(1,), (1, 2, 3, 5)], ids=["alike", "unlike"])
@pytest.mark.parametrize("accepted", [3, 20], ids=["sparse", "dense"])
def test_it_beats_the_mean_of_the_coin_on_average(accepted, efforts):
    gains = []
    for seed, (tasks, room) in enumerate([(40, 0.5), (60, 1.1), (300, 0.5), (300, 1.1)] * 3):
        case = knapsacks(seed, tasks, 20, accepted=accepted, efforts=efforts, room=room)
        ours, *coin = (
            case.value(run(name, case)) for name in ("tam-plan", "greedy-value", "greedy-density")
        )
        gains.append(2 * ours / sum(coin))
    assert sum(gains) / len(gains) > 1.01


@pytest.mark.parametrize("figure", [4, 5])
def test_it_is_optimal_on_the_rounds_that_defeat_the_greedy_mechanisms(figure):
    difficulty, workload, best = {
        4: ([1] + [0.995] * 100, [1] + [0.01] * 100, range(1, 101)),
        5: ([0.002, 1], [0.001, 1], [1]),
    }[figure]
    case = case_of([[0]] * len(workload), effort=[1], difficulty=difficulty, workload=workload)
    assert run("tam-plan", case) == [(task, 0) for task in best]


def test_it_has_no_guaranteed_share_of_the_optimum():
    # The rehearsal fills the best worker with the ten small tasks, but nine accept nobody.
    difficulty, workload = [1] * 10 + [9], [0.1] * 10 + [1]
    case = case_of(
        [[0]] + [[]] * 9 + [[0]], effort=[2, 1], difficulty=difficulty, workload=workload
    )
    assert run("tam-plan", case) == [(0, 0)]
    assert case.value(oracles.optimum(case)) == 9 * case.value([(0, 0)])
