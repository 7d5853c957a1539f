"""A lazy segment tree, which finds workers in a long set without reading all of it.

Each worker has a *score* that only ever falls, such as their room. `choices` holds the sets, one
after another. A leaf of the tree has an upper bound on the scores in one block of `choices`, and
every other node the larger of its children's bounds. A falling score leaves each bound valid, so
nothing is updated then. A search that finds a bound too high lowers it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.jit.compiler import helper, step, subroutine
from tam_pipeline.mechanisms.jit.memory import allocate

BLOCK = 32
BARRED = 128  # in a worker's flags: `highest` passes over them
NOWHERE = -1

Flags = NDArray[np.uint8]  # by worker

_UNKNOWN = 2**63 - 1
_STACK = 128  # two numbers for each level of the tree


class MaxTree(NamedTuple):
    """Node n has the children 2n and 2n + 1, and the second half of `bounds` is the leaves."""

    choices: Int32s
    scores: Int64s  # by worker
    bounds: Int64s
    stack: Int64s


@helper
def max_tree(choices: Int32s, scores: Int64s) -> MaxTree:
    """Returns a tree over these very arrays, whose bounds start as high as can be."""
    leaves = 1
    while leaves * BLOCK < len(choices):
        leaves *= 2
    bounds = allocate(2 * leaves, np.int64)
    for node in range(len(bounds)):
        bounds[node] = _UNKNOWN
    return MaxTree(choices, scores, bounds, allocate(np.int64(_STACK), np.int64))


@subroutine
def next_at_least(tree: MaxTree, position: int, end: int, threshold: int) -> int:
    """Returns the first position from here on whose worker has this score, or else `end`."""
    leaves = len(tree.bounds) >> 1
    while position < end:
        block = position // BLOCK
        is_long = end - position > BLOCK
        if is_long and tree.bounds[leaves + block] < threshold:
            position = _next_block(tree.bounds, leaves + block, threshold) * BLOCK
            continue
        stop = (block + 1) * BLOCK if is_long else end
        for entry in range(position, stop):
            if tree.scores[tree.choices[entry]] >= threshold:
                return entry
        if is_long:
            _tighten(tree, block)
        position = stop
    return end


@subroutine
def highest(tree: MaxTree, flags: Flags, begin: int, end: int, threshold: int) -> int:
    """Returns the first position of the highest score, or NOWHERE if that is below `threshold`.

    It searches by branch and bound, and passes over workers whose flags have BARRED.
    """
    if end - begin <= BLOCK:
        return _scan(tree, flags, begin, end, NOWHERE, threshold - 1)[0]
    bounds, stack, leaves = tree.bounds, tree.stack, len(tree.bounds) >> 1
    best, score = NOWHERE, threshold - 1
    node, blocks, last = leaves + begin // BLOCK, 1, leaves + (end - 1) // BLOCK
    while node != last:  # up to the lowest node that covers the range
        node, blocks, last = node >> 1, blocks * 2, last >> 1
    stack[0], stack[1], height = node, blocks, 2
    while height:
        height -= 2
        node, blocks = stack[height], stack[height + 1]
        low = (node * blocks - leaves) * BLOCK
        high = low + blocks * BLOCK
        if high <= begin or low >= end or bounds[node] < score + (low >= best):
            continue
        if blocks == 1:
            best, score = _scan(tree, flags, max(low, begin), min(high, end), best, score)
            if score != bounds[node] or not low <= best < high:
                _tighten(tree, node - leaves)
            continue
        better = 2 * node + (bounds[2 * node + 1] > bounds[2 * node])
        stack[height], stack[height + 2] = better ^ 1, better
        stack[height + 1] = stack[height + 3] = blocks >> 1
        height += 4
    return best


@step
def bar(flags: Flags, workers: Int32s, begin: int, end: int, flag: int) -> None:
    """Sets BARRED on `workers[begin:end]` if that is the `flag`, and clears it if that is 0."""
    while begin < end:
        worker = np.uint32(workers[np.uint64(begin)])
        flags[worker] = flags[worker] & (BARRED - 1) | flag
        begin += 1


@step
def _scan(
    tree: MaxTree, flags: Flags, begin: int, end: int, best: int, score: int
) -> tuple[int, int]:
    """Returns the best position and its score, out of `best` and those in the range."""
    for entry in range(begin, end):
        worker = np.uint32(tree.choices[np.uint64(entry)])
        if tree.scores[worker] >= score + (entry > best) and flags[worker] < BARRED:
            best, score = entry, tree.scores[worker]
    return best, score


@step
def _next_block(bounds: Int64s, leaf: int, threshold: int) -> int:
    """Returns the first block after this leaf whose bound is high enough, or one past them all."""
    node, leaves = leaf, len(bounds) >> 1
    while node > 1 and (node & 1 or bounds[node + 1] < threshold):
        node >>= 1
    if node == 1:
        return leaves
    node += 1
    while node < leaves:
        node = 2 * node + (bounds[2 * node] < threshold)
    return node - leaves


@step
def _tighten(tree: MaxTree, block: int) -> None:
    """Lowers a block's bound to its highest score, and the bounds above it to match."""
    bound = -_UNKNOWN
    for entry in range(block * BLOCK, min((block + 1) * BLOCK, len(tree.choices))):
        bound = max(bound, tree.scores[np.uint32(tree.choices[np.uint64(entry)])])
    node = (len(tree.bounds) >> 1) + block
    while node and tree.bounds[node] != bound:
        tree.bounds[node] = bound
        bound, node = max(bound, tree.bounds[node ^ 1]), node >> 1
