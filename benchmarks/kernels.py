"""The compiled mechanisms alone: against other solvers, and against themselves at a larger size."""

import tracemalloc
from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from benchmarks import shapes
from benchmarks.measuring import Growth, Row, interleave, timed
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.mechanisms import assign, warm_up
from tam_pipeline.results.writer import pair_values

_MAX_TIME, _MAX_MEMORY = 15, 11  # at ten times the size


def measure(quick):
    warm_up()
    tasks = 10_000 if quick else 100_000
    yield _against_min_cost_flow("tam-in", tasks, None, at_least=150, repeats=3)
    yield _against_min_cost_flow("tam-tier", tasks, 5, at_least=30, repeats=3)
    for preferences in (3, 10):
        yield _against_scipy(tasks, preferences, at_most=3, repeats=9)
        yield _against_scipy(10 * tasks, preferences, at_most=5, repeats=3)
    for mechanism in MECHANISMS:
        yield from _at_ten_times(mechanism, tasks, repeats=5)
    for shape in shapes.BAD_SHAPES:
        yield _bad_shape_at_ten_times(shape, 2 * tasks, repeats=5)


def _run(mechanism, market):
    return assign(mechanism, market, "first", "1")


def _checked(mechanism, market):
    pairs = _run(mechanism, market)
    assert shapes.is_feasible(market, pairs)
    return pairs


def _against_min_cost_flow(mechanism, tasks, grades, at_least, repeats):
    market = shapes.with_values(shapes.uniform(tasks, 10), grades=grades)
    network, optima = network_of(market), []
    ours, theirs = interleave(
        timed(partial(_run, mechanism, market)),
        timed(lambda: optima.append(min_cost_flow(*network))),
        repeats=repeats,
    )
    pairs = _checked(mechanism, market)
    value = pair_values(market.difficulty[pairs.tasks], market.effort[pairs.workers]).sum()
    assert optima[0] / 2 <= value <= optima[0]
    work = f"`{mechanism}` kernel, {tasks:,} tasks, 10 preferences"
    work += f", {grades} grades of effort" if grades else ""
    return Row(work, "OR-Tools min-cost flow (the optimum)", ours, theirs, at_least=at_least)


def network_of(market):
    """Each task sends one unit to the sink: through a worker, or straight and for nothing."""
    tasks, sink = len(market.overlap), len(market.overlap) + len(market.effort)
    owners = shapes.owners(market)
    tails = np.r_[owners, np.arange(sink)].astype(np.int32)
    heads = np.r_[tasks + market.accepted, np.full(sink, sink)].astype(np.int32)
    values = pair_values(market.difficulty[owners], market.effort[market.accepted])
    supplies = np.r_[np.ones(tasks, np.int64), np.zeros(sink - tasks, np.int64), -tasks]
    return tails, heads, np.r_[-values, np.zeros(sink, np.int64)], supplies


def min_cost_flow(tails, heads, costs, supplies):
    flow = SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones_like(costs), costs)
    flow.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
    status = flow.solve()
    assert status == flow.OPTIMAL
    return -flow.optimal_cost()


def _against_scipy(tasks, preferences, at_most, repeats):
    market = shapes.uniform(tasks, preferences)
    entries = (
        np.ones(len(market.accepted), np.int8),
        market.accepted,
        market.starts.astype(np.int32),
    )
    matrix, matchings = csr_array(entries, shape=(tasks, tasks)), []
    ours, theirs = interleave(
        timed(partial(_run, "tam-ii", market)),
        timed(lambda: matchings.append(maximum_bipartite_matching(matrix, "column"))),
        repeats=repeats,
    )
    assert len(_checked("tam-ii", market).tasks) == np.count_nonzero(matchings[0] >= 0)
    work = f"`tam-ii` kernel, {tasks:,} tasks, {preferences} preferences"
    return Row(work, "SciPy's `maximum_bipartite_matching`", ours, theirs, at_most=at_most)


def _typical(mechanism, tasks):
    """A random market of the richest model that the mechanism takes."""
    market, models = shapes.uniform(tasks, 10), MECHANISMS[mechanism].models
    if "IN" in models:
        market = shapes.with_values(market, grades=5 if mechanism == "tam-tier" else None)
    return shapes.with_workloads(market) if "NN" in models else market


def _at_ten_times(mechanism, tasks, repeats):
    markets = _typical(mechanism, 10 * tasks), _typical(mechanism, tasks)
    runs = [partial(_run, mechanism, market) for market in markets]
    times = interleave(*map(timed, runs), repeats=repeats)
    for market in markets:
        _checked(mechanism, market)
    work = f"`{mechanism}` kernel, {10 * tasks:,} tasks, 10 preferences"
    yield Growth(work, f"{tasks:,} tasks", *times, at_most=_MAX_TIME)
    peaks = map(_peak_megabytes, runs)
    yield Growth(work, f"{tasks:,} tasks", *peaks, unit="MB", at_most=_MAX_MEMORY)


def _peak_megabytes(work):
    """Beyond the market itself. NumPy and Numba both allocate where tracemalloc sees it."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _bad_shape_at_ten_times(shape, pairs, repeats):
    """Of the three kernels, the one whose time grows the most."""
    markets = [shapes.BAD_SHAPES[shape](size) for size in (10 * pairs, pairs)]
    for market in markets:
        ii, tier, greedy = (
            len(_checked(name, market).tasks) for name in ("tam-ii", "tam-tier", "tam-in")
        )
        assert greedy <= ii == tier <= 2 * greedy
    rows = [
        Growth(
            f"{shape}, {10 * pairs:,} pairs: `{mechanism}`, whose time grows most",
            f"{pairs:,} pairs",
            *interleave(*(timed(partial(_run, mechanism, m)) for m in markets), repeats=repeats),
            at_most=_MAX_TIME,
        )
        for mechanism in ("tam-ii", "tam-tier", "tam-in")
    ]
    return max(rows, key=lambda row: row.cost)
