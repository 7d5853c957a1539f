"""The mechanisms: arrays in, arrays out."""

import numpy as np

from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import MechanismName, Priority
from tam_pipeline.rounds.market import ONE, Market, Pairs


def assign(mechanism: MechanismName, market: Market, priority: Priority, seed: str | None) -> Pairs:
    """Who gets whom. A plain first version, to be compiled."""
    order = task_order(mechanism, market, priority, seed).tolist()
    effort, room = market.effort.tolist(), market.capacity.tolist()
    wants = [a.tolist() for a in np.split(market.accepted, market.starts[1:-1])]
    held: list[set[int]] = [set() for _ in effort]
    moves = mechanism in ("tam-ii", "tam-tier")

    def place(task: int, firsts: list[int], fixed: set[int]) -> bool:
        came = {w: (task, -1) for w in firsts if task not in held[w] and w not in fixed}
        queue = list(came)
        for w in queue:
            if room[w] >= ONE:
                room[w] -= ONE
                while w >= 0:
                    mover, source = came[w]
                    held[w].add(mover)
                    if source >= 0:
                        held[source].remove(mover)
                    w = source
                return True
            for mover in sorted(held[w]):
                for to in wants[mover]:
                    fresh = to not in came and to not in fixed and mover not in held[to]
                    if fresh and effort[to] == effort[w]:
                        came[to] = (mover, w)
                        queue.append(to)
        return False

    for task in order:
        left, load = int(market.overlap[task]), int(market.workload[task])
        for w in sorted(wants[task], key=lambda w: -effort[w]):
            if left and moves:
                left -= place(task, [v for v in wants[task] if effort[v] == effort[w]], set())
            elif left and room[w] >= load:
                room[w] -= load
                held[w].add(task)
                left -= 1
    if mechanism == "tam-ii":
        _settle(order, wants, held, room, place)
    pairs = np.array(sorted((t, w) for w, ts in enumerate(held) for t in ts), np.int32)
    return Pairs(*(column.copy() for column in pairs.reshape(-1, 2).T))


def _settle(order, wants, held, room, place):  # type: ignore[no-untyped-def]
    fixed: set[int] = set()
    for task in reversed(order):
        for old in [w for w in wants[task] if task in held[w]]:
            held[old].remove(task)
            room[old] += ONE
            fixed.add(next(w for w in reversed(wants[task]) if place(task, [w], fixed)))


def warm_up() -> None:
    """Compile or load every kernel, before a pool forks."""
