"""The first pass of TAM-II: which tasks are assigned at all."""

import numpy as np

from tam_pipeline.mechanisms.compiling import INTEGER, READ32, READ64, kernel
from tam_pipeline.mechanisms.memory import allocate, filled
from tam_pipeline.mechanisms.seating import HOPELESS, empty_seating, seat_bid, taken_seats
from tam_pipeline.mechanisms.tam_ii.matching import LOOSE, NOBODY, TIGHT
from tam_pipeline.rounds.market import Int32s, Int64s


@kernel(READ64, READ32, READ32, READ32, INTEGER)
def keep(
    starts: Int64s, accepted: Int32s, order: Int32s, block: Int32s, within: int
) -> tuple[Int32s, Int32s, Int32s]:
    """A `Matching` of each task in `order` that fits, to the workers of the block `within`."""
    pairs = 0
    for task in order:
        pairs += starts[task + 1] - starts[task]
    sizes = allocate(len(block), np.int32)
    for worker in range(len(block)):
        sizes[worker] = block[worker] == within
    seating = empty_seating(allocate(pairs, np.int32), sizes, len(order))
    kept = allocate(len(order), np.int32)
    bid = end = 0
    for task in order:
        begin = end
        for pair in range(starts[task], starts[task + 1]):
            seating.choices[end] = accepted[pair]
            end += 1
        kept[bid] = task
        bid += seat_bid(seating, bid, begin, end, 1)
    worker_of, task_of = filled(len(starts) - 1, NOBODY), filled(len(block), NOBODY)
    blocks = allocate(len(block), np.int32)
    for worker in range(len(block)):
        blocks[worker] = TIGHT if seating.distance[worker] == HOPELESS else LOOSE
        for seat in taken_seats(seating, worker):
            task_of[worker] = kept[seating.seats[seat].bid]
            worker_of[task_of[worker]] = worker
    return worker_of, task_of, blocks
