"""Many binary heaps of distinct integers in one array, each with its least entry on top."""

import numpy as np

from tam_pipeline.market.market import Int32s
from tam_pipeline.mechanisms.jit.compiler import helper, step

Heaps = Int32s  # a heap is known by where it starts: its size is there, and its entries follow


@helper
def heaps_for(group_of: Int32s, groups: int) -> tuple[Heaps, Int32s]:
    """Returns an empty heap for each group, with room for all its members, and where each is."""
    starts = np.zeros(groups + 1, np.int32)
    for group in group_of:
        starts[group + 1] += 1
    for group in range(groups):
        starts[group + 1] += starts[group] + 1
    return np.zeros(len(group_of) + groups, np.int32), starts


@step
def size(heaps: Heaps, heap: int) -> int:
    entries: int = heaps[np.uint32(heap)]
    return entries


@step
def top(heaps: Heaps, heap: int) -> int:
    least: int = heaps[np.uint32(heap + 1)]
    return least


@step
def clear(heaps: Heaps, heap: int) -> None:
    heaps[np.uint32(heap)] = 0


@step
def push(heaps: Heaps, heap: int, entry: int) -> None:
    node = size(heaps, heap) + 1
    heaps[np.uint32(heap)] = node
    while node > 1 and heaps[heap + (node >> 1)] > entry:
        heaps[heap + node] = heaps[heap + (node >> 1)]
        node >>= 1
    heaps[np.uint32(heap + node)] = entry


@step
def pop(heaps: Heaps, heap: int) -> int:
    least, left = top(heaps, heap), size(heaps, heap) - 1
    heaps[heap] = left
    entry, node = heaps[heap + left + 1], 1
    while 2 * node <= left:
        child = 2 * node
        child += child < left and heaps[heap + child + 1] < heaps[heap + child]
        if entry < heaps[heap + child]:
            break
        heaps[heap + node], node = heaps[heap + child], child
    heaps[heap + node] = entry
    return least
