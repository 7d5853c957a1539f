"""The kernels of tam-plan, tam-requester and tam-share, each beside its peer."""

from functools import partial

from benchmarks import shapes
from benchmarks.kernels import min_cost_flow, network_of
from benchmarks.measuring import Growth, Row, interleave, timed
from tam_pipeline.audit.compare.optimum import total, worth
from tam_pipeline.mechanisms import assign, warm_up


def measure(quick):
    warm_up()
    tasks = 10_000 if quick else 100_000
    for preferences, workers in ((10, tasks), (3, tasks // 10), (3, 50)):
        for grades in (None, 1):
            yield _plan(tasks, workers, preferences, grades)
    for grades in (None, 5, 1):
        yield _requesters(tasks, tasks // 100, grades, at_most=1, repeats=1)
        yield _requesters(tasks // 10, 1, grades, at_most=10, repeats=3)
    yield _draws(tasks, tasks // 100)
    for requesters, grades in ((1, 3), (1, None), (2, 3))[: 1 if quick else None]:
        yield _requesters_at_ten_times(2500, requesters, grades)


def _efforts(grades):
    return {None: "any effort", 1: "equal efforts"}.get(grades, f"{grades} grades of effort")


def _plan(tasks, workers, preferences, grades):
    market = shapes.uniform(tasks, preferences, workers=workers)
    market = shapes.with_workloads(shapes.with_values(market, grades=grades))
    runs = [partial(assign, name, market, "first", None) for name in ("tam-plan", "greedy-density")]
    assert shapes.is_feasible(market, runs[0]())
    work = f"`tam-plan` kernel, {tasks:,} tasks, {workers:,} workers, {preferences} preferences"
    times = interleave(*map(timed, runs), repeats=9)
    return Row(f"{work}, {_efforts(grades)}", "`greedy-density` kernel", *times, at_most=10)


def _dealt(tasks, requesters, grades):
    """A market whose tasks are dealt to the requesters, and the words for it."""
    market = shapes.with_values(shapes.uniform(tasks, 10), grades=grades)
    whose = "one requester" if requesters == 1 else f"{requesters:,} requesters"
    work = f"`tam-requester` kernel, {tasks:,} tasks of {whose}, 10 preferences, {_efforts(grades)}"
    return shapes.dealt(market, requesters), work


def _requesters_at_ten_times(tasks, requesters, grades):
    (large, work), (small, _) = (_dealt(size, requesters, grades) for size in (10 * tasks, tasks))
    runs = [partial(assign, "tam-requester", market, "first", None) for market in (large, small)]
    assert shapes.is_feasible(large, runs[0]())
    return Growth(work, f"{tasks:,} tasks", *interleave(*map(timed, runs), repeats=5), at_most=25)


def _requesters(tasks, requesters, grades, at_most, repeats):
    market, work = _dealt(tasks, requesters, grades)
    network, results, optima = network_of(market), [], []
    times = interleave(
        timed(lambda: results.append(assign("tam-requester", market, "first", None))),
        timed(lambda: optima.append(min_cost_flow(*network))),
        repeats=repeats,
    )
    assert shapes.is_feasible(market, results[0])
    if requesters == 1:  # the peer rounds each pair's value to a millionth
        assert 0 <= optima[0] - total(worth(market, results[0])) <= tasks
    return Row(work, "OR-Tools min-cost flow (the optimum)", *times, at_most=at_most)


def _draws(tasks, requesters):
    market = shapes.dealt(shapes.with_values(shapes.uniform(tasks, 10)), requesters)
    runs = [partial(assign, name, market, "first", "1") for name in ("tam-share", "tam-in")]
    assert shapes.is_feasible(market, runs[0]())
    work = f"`tam-share` kernel, {tasks:,} tasks of {requesters:,} requesters, 10 preferences"
    return Row(work, "`tam-in` kernel", *interleave(*map(timed, runs), repeats=9), at_most=10)
