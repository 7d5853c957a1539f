"""The priority queue of Dijkstra's algorithm: a binary heap of vertices whose keys can fall."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.jit.wide import Wide

_ENTRY = np.dtype([(field, np.int64) for field in ("high", "low", "arrival", "vertex")], align=True)
_ABSENT = -1


class Heap(NamedTuple):
    """Among equal keys the first to arrive leaves first, which makes a search breadth-first."""

    entries: NDArray[Any]
    places: Int32s  # by vertex
    counts: Int64s  # the entries, and the arrivals so far


@helper
def empty_heap(vertices: int) -> Heap:
    return Heap(allocate(vertices, _ENTRY), filled(vertices, _ABSENT), np.zeros(2, np.int64))


@step
def is_empty(heap: Heap) -> bool:
    return bool(heap.counts[0] == 0)


@step
def clear(heap: Heap) -> None:
    for place in range(heap.counts[0]):
        heap.places[heap.entries[place].vertex] = _ABSENT
    heap.counts[0] = 0


@step
def push(heap: Heap, vertex: int, key: Wide, ahead_of_equals: bool) -> None:
    """Adds a vertex, or lowers its key."""
    heap.counts[1] += 1
    entry = key[0], key[1], -heap.counts[1] if ahead_of_equals else heap.counts[1]
    place = heap.places[vertex]
    if place == _ABSENT:
        place = heap.counts[0]
        heap.counts[0] += 1
    while place and entry < _entry(heap, (place - 1) >> 1):
        parent = (place - 1) >> 1
        _put(heap, place, heap.entries[parent].vertex, _entry(heap, parent))
        place = parent
    _put(heap, place, vertex, entry)


@step
def peek(heap: Heap) -> int:
    """Returns the vertex with the lowest key, or the last to leave if there is none."""
    return int(heap.entries[0].vertex)


@step
def pop(heap: Heap) -> tuple[int, Wide]:
    """Removes and returns the vertex with the lowest key, and that key."""
    top = heap.entries[0]
    vertex, key = top.vertex, (top.high, top.low)
    heap.counts[0] -= 1
    size = heap.counts[0]
    last, entry = heap.entries[size].vertex, _entry(heap, size)
    place, child = 0, 1
    while child < size:
        if child + 1 < size and _entry(heap, child + 1) < _entry(heap, child):
            child += 1
        if entry < _entry(heap, child):
            break
        _put(heap, place, heap.entries[child].vertex, _entry(heap, child))
        place, child = child, 2 * child + 1
    _put(heap, place, last, entry)
    heap.places[vertex] = _ABSENT
    return vertex, key


@step
def _entry(heap: Heap, place: int) -> tuple[int, int, int]:
    row = heap.entries[place]
    return row.high, row.low, row.arrival


@step
def _put(heap: Heap, place: int, vertex: int, entry: tuple[int, int, int]) -> None:
    row = heap.entries[place]
    row.high, row.low, row.arrival = entry
    row.vertex = vertex
    heap.places[vertex] = place
