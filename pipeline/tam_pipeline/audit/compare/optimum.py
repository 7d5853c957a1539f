"""The best feasible assignment. Only a yardstick: it rewards lying, so the queue never runs it.

Without workloads it is a flow, which OR-Tools solves in polynomial time on every shape of round.
With them it is NP-hard, and CP-SAT gets a time limit. Both work in whole numbers, so neither
overfills a worker by a rounding error. Only values count, and rankings play no part.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from tam_pipeline.audit.compare.alike import Batches
from tam_pipeline.audit.compare.upper_bounds import easy_bound, groups, priced_bound, sorted_bound
from tam_pipeline.market.market import Int64s, Market, Pairs
from tam_pipeline.results.writer import pair_values

_MAX_PAIRS_TO_SEARCH = 50_000  # past this, the search hardly gets started in the time people wait
_MERGE_FROM = 1000  # pairs; in a smaller round, finding like tasks takes longer than it saves
_MAX_PAIRS_TO_EXPAND = 10_000_000  # from shared sets; the flow needs about a gigabyte for them
_EXACT_IN_A_DOUBLE = 2**53  # CP-SAT reports its bound as one
_PORTFOLIO_FROM_PAIRS = 50  # below it, one thread is quicker, and always breaks ties alike

_Chosen = Int64s  # by candidate pair: how many of the task's items have the worker


class Optimum(NamedTuple):
    """The best assignment that was found, and a bound on any better one."""

    pairs: Pairs  # the best assignment found
    value: int  # of that, in millionths
    bound: int  # no assignment is worth more

    @property
    def proven(self) -> bool:
        return self.value == self.bound


def optimum(market: Market, seconds: float) -> Optimum:
    """`seconds` limits the search of a round with unequal workloads."""
    nothing = market.pairs(*np.zeros((2, 0), np.int32))
    batches = Batches(market, merge=market.pair_count > max(len(market.accepted), _MERGE_FROM))
    market = batches.market
    if market.pair_count > max(len(market.accepted), _MAX_PAIRS_TO_EXPAND):
        return Optimum(nothing, 0, sorted_bound(market))
    pairs = market.pairs_that_fit()
    values = worth(market, pairs)
    if not values.any():
        return Optimum(nothing, 0, 0)
    if _needs_search(market):
        chosen, bound = _by_search(market, pairs, values, seconds)
    elif values.min() < values.max():
        chosen, bound = _by_cheapest_flow(market, pairs, values)
    else:
        chosen = _by_largest_flow(market, pairs)
        bound = _weighted(values, chosen)
    return Optimum(batches.deal(pairs, chosen), _weighted(values, chosen), bound)


def load_solver(market: Market) -> None:
    """Import what `optimum` will need, so that a clock around it does not count that."""
    if _needs_search(market):
        import_module("ortools.sat.python.cp_model")


def worth(market: Market, pairs: Pairs) -> Any:
    """Each pair's value in millionths, as a result has it."""
    return pair_values(market.difficulty[pairs.tasks], market.effort[pairs.workers])


def total(values: Any) -> int:
    return int(sum(values.tolist()))  # it can pass 64 bits


def _needs_search(market: Market) -> bool:
    return not market.has_one_workload


def _weighted(values: Any, chosen: _Chosen) -> int:
    return total(values[chosen > 0].astype(object) * chosen[chosen > 0])


def _in_units(values: Any, largest: int) -> tuple[Int64s, int]:
    """The values as counts of one unit, up to `largest`. If they must round, they round up."""
    unit = int(np.gcd.reduce(values))
    unit *= -(-int(values.max()) // (unit * largest))
    return (-(-values // unit)).astype(np.int64), unit


def _network(market: Market, pairs: Pairs) -> tuple[Any, Any, Int64s]:
    """Tails, heads and capacities: the pairs come first. Node 0 is the source, and 1 the sink."""
    tasks = 2 + np.arange(len(market.overlap))
    workers = 2 + len(tasks) + np.arange(len(market.effort))
    wanted = np.minimum(market.overlap, len(workers)) * market.counts
    room = np.minimum(market.capacity // market.workload[0], market.item_count)
    tails = np.concatenate((tasks[pairs.tasks], np.zeros_like(tasks), workers))
    heads = np.concatenate((workers[pairs.workers], tasks, np.ones_like(workers)))
    capacities = np.concatenate((market.items_per_worker[pairs.tasks], wanted, room))
    return tails.astype(np.int32), heads.astype(np.int32), capacities


def _by_largest_flow(market: Market, pairs: Pairs) -> _Chosen:
    flow = SimpleMaxFlow()
    arcs = flow.add_arcs_with_capacity(*_network(market, pairs))
    if (status := flow.solve(0, 1)) != flow.OPTIMAL:
        raise RuntimeError(f"OR-Tools found no maximum flow: {status}")
    return np.asarray(flow.flows(arcs[: len(pairs.tasks)]), np.int64)


def _by_cheapest_flow(market: Market, pairs: Pairs, values: Any) -> tuple[_Chosen, int]:
    tails, heads, capacities = _network(market, pairs)
    count = len(pairs.tasks)
    largest = 2**60 // len(tails)  # the solver multiplies costs by the number of nodes
    while True:
        units, unit = _in_units(values, largest)
        flow = SimpleMinCostFlow()
        costs = np.concatenate((-units, np.zeros(len(tails) - count, np.int64)))
        arcs = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        # A cycle back to the source, so that only as much flows as adds value.
        flow.add_arc_with_capacity_and_unit_cost(1, 0, int(capacities[:count].sum()), 0)
        status = flow.solve()
        if status == flow.OPTIMAL:
            chosen = np.asarray(flow.flows(arcs[:count]), np.int64)
            return chosen, _weighted(units, chosen) * unit
        if status != flow.BAD_COST_RANGE or largest < 16:
            raise RuntimeError(f"OR-Tools found no cheapest flow: {status}")
        largest //= 16


def _by_search(market: Market, pairs: Pairs, values: Any, seconds: float) -> tuple[_Chosen, int]:
    chosen = np.zeros(len(values), np.int64)
    bound = min(easy_bound(market, pairs, values), sorted_bound(market))
    if len(values) >= _PORTFOLIO_FROM_PAIRS:
        started = time.monotonic()
        bound = min(bound, priced_bound(market, pairs, values, seconds / 2))
        seconds = max(seconds - (time.monotonic() - started), 0)
    if len(values) > _MAX_PAIRS_TO_SEARCH:
        return chosen, bound
    from ortools.sat.python import cp_model  # slow to import, and most rounds are flows

    counts = market.counts[pairs.tasks].tolist()
    units, unit = _in_units(values, _EXACT_IN_A_DOUBLE // sum(counts))
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    taken = [model.new_int_var(0, count, "") for count in counts]
    for group in groups(pairs.tasks):
        wanted = min(int(market.overlap[pairs.tasks[group[0]]]), len(group)) * counts[group[0]]
        model.add(cp_model.LinearExpr.sum([taken[at] for at in group]) <= wanted)
    for group in groups(pairs.workers):
        loads = market.workload[pairs.tasks[group]].tolist()
        load = cp_model.LinearExpr.weighted_sum([taken[at] for at in group], loads)
        model.add(load <= int(market.capacity[pairs.workers[group[0]]]))
    model.maximize(cp_model.LinearExpr.weighted_sum(taken, units.tolist()))

    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1 if len(values) < _PORTFOLIO_FROM_PAIRS else 8
    if _solve_until_interrupted(solver, model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        chosen = np.array([solver.value(one) for one in taken])
        bound = min(bound, round(solver.best_objective_bound) * unit)
    return chosen, bound


def _solve_until_interrupted(solver: Any, model: Any) -> Any:
    """Left to itself, CP-SAT takes Ctrl-C for the end of its time, and the command goes on."""
    solver.parameters.catch_sigint_signal = False
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(solver.solve, model).result()
        finally:
            solver.stop_search()
