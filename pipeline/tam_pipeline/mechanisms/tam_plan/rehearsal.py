"""A rehearsal: the round as it would go if every task accepted every worker."""

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Market
from tam_pipeline.mechanisms import greedy
from tam_pipeline.mechanisms.jit.compiler import READ64, kernel
from tam_pipeline.mechanisms.jit.wide import Wide, as_int, plus, product
from tam_pipeline.mechanisms.order import Order, by_falling, task_keys

_SAMPLED_ITEMS = 8192
_SAMPLED_WORKERS = 64  # a sample keeps about this many at least, however many items that leaves
_MAX_OVERLAP = 8  # or a rehearsal could assign far more pairs than the round has


class Rehearsal:
    """A market with one task for each of the sampled items, in the order that they came in."""

    def __init__(self, market: Market, order: Order) -> None:
        stride = min(
            -(-len(order.tasks) // _SAMPLED_ITEMS), -(-len(market.effort) // _SAMPLED_WORKERS)
        )
        tasks = order.tasks
        workers: Int32s = np.arange(len(market.effort), dtype=np.int32)
        if stride > 1:  # both sides shrink alike, and each keeps its mix
            places = np.arange(len(tasks), dtype=np.int32)
            by_density = by_falling(Order(tasks, places), task_keys(market, "density")).items
            tasks = tasks[_every(stride, by_density)]
            workers = _every(stride, _best_workers_first(market))
        self.market = Market(
            effort=market.effort[workers],
            capacity=market.capacity[workers],
            difficulty=market.difficulty[tasks],
            workload=market.workload[tasks],
            overlap=np.minimum(market.overlap[tasks], _MAX_OVERLAP),
            starts=np.array([0, len(workers)]),
            accepted=np.arange(len(workers), dtype=np.int32),
            set_of=np.zeros(len(tasks), np.int32),
        )
        places = np.arange(len(tasks), dtype=np.int32)
        self.as_given = Order(places, places)

    def value(self, order: Order, *, most_room_first: bool = False) -> int:
        """Returns the exact sum of difficulty x effort when its tasks go in this order."""
        market, tasks = self.market, order.tasks
        if len(tasks) > 2 * _SAMPLED_ITEMS:
            tasks = self._without_certain_losers(tasks, most_room_first)
        served, workers = self._serve(tasks, most_room_first)
        return as_int(_dot(market.difficulty[served], market.effort[workers]))

    def _without_certain_losers(self, tasks: Int32s, most_room_first: bool) -> Int32s:
        """Drops the tasks that are too large for any room that the first ones leave.

        That changes no value, and saves most of the time when the workers are too few to sample.
        """
        room, workload = self.market.capacity.copy(), self.market.workload
        served, workers = self._serve(tasks[:_SAMPLED_ITEMS], most_room_first)
        np.subtract.at(room, workers, workload[served])
        kept = workload[tasks] <= room.max(initial=0)
        kept[:_SAMPLED_ITEMS] = True
        return tasks.compress(kept)

    def _serve(self, tasks: Int32s, most_room_first: bool) -> tuple[Int32s, Int32s]:
        """Returns the task and the worker of each pair, when only these tasks go, in this order."""
        market, places = self.market.rebatched(tasks, None), np.arange(len(tasks), dtype=np.int32)
        pairs = greedy.assign(market, Order(places, places), most_room_first=most_room_first)
        return tasks[pairs.tasks], pairs.workers


def _best_workers_first(market: Market) -> Int32s:
    listed = np.arange(len(market.effort), dtype=np.int32)
    return by_falling(by_falling(Order(listed, listed), market.capacity), market.effort).tasks


def _every(stride: int, numbers: Int32s) -> Int32s:
    """Returns the middle one of each run of `stride` numbers, in rising order."""
    return np.sort(numbers[stride // 2 :: stride])


@kernel(READ64, READ64)
def _dot(these: Int64s, those: Int64s) -> Wide:
    total = (0, 0)
    for at in range(len(these)):
        total = plus(total, product(these[at], those[at]))
    return total
