"""A stable sort in linear time, whatever the keys."""

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate

_WIDEST_DIGIT = 11  # bits: more buckets than this would not stay in the nearest cache


@helper
def sort_by_key(keys: Int64s, items: Int32s) -> tuple[Int64s, Int32s]:
    """Returns both arrays by rising unsigned key: an LSD radix sort. It uses up its arguments."""
    bits = _differing_bits(keys)
    if bits == 0:
        return keys, items
    widest = min(max(_bit_length(len(keys)), 4), _WIDEST_DIGIT)
    passes = -(-bits // widest)
    width = -(-bits // passes)
    places = allocate(1 << width, np.int64)
    spare_keys, spare_items = allocate(len(keys), np.int64), allocate(len(keys), np.int32)
    for digit in range(passes):
        _distribute(keys, items, spare_keys, spare_items, places, digit * width)
        keys, spare_keys, items, spare_items = spare_keys, keys, spare_items, items
    return keys, items


@helper
def in_task_order(tasks: Int64s, workers: Int32s) -> tuple[Int32s, Int32s]:
    """Returns the columns of `Pairs`, from pairs in which each task's workers already ascend."""
    tasks, workers = sort_by_key(tasks, workers)
    narrow = allocate(len(tasks), np.int32)
    for index in range(len(tasks)):
        narrow[index] = tasks[index]
    return narrow, workers


@step
def _distribute(
    keys: Int64s, items: Int32s, to_keys: Int64s, to_items: Int32s, places: Int64s, shift: int
) -> None:
    mask = len(places) - 1
    for digit in range(len(places)):
        places[digit] = 0
    for key in keys:
        places[(key >> shift) & mask] += 1
    total = 0
    for digit in range(len(places)):
        places[digit], total = total, total + places[digit]
    for index in range(len(keys)):
        key = keys[index]
        digit = (key >> shift) & mask
        place = np.uint64(places[digit])
        places[digit] += 1
        to_keys[place], to_items[place] = key, items[index]


@step
def _differing_bits(keys: Int64s) -> int:
    differing = 0
    for index in range(len(keys)):
        differing |= keys[index] ^ keys[0]
    return _bit_length(differing)


@step
def _bit_length(number: int) -> int:
    length = 0
    while length < 64 and number >> length:
        length += 1
    return length
