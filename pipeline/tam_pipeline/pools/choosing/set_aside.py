"""The queues that were once found unservable, indexed by the workers who could serve them.

Whether a queue accepts a worker depends only on its description, which never changes, and on the
worker's profile. So each such pair is examined once, and later rounds look the answer up.
"""

from array import array
from bisect import bisect_left
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.pools.choosing.candidates import Accepts, Candidates, read_description
from tam_pipeline.validation import structs
from tam_pipeline.validation.rules.clauses import as_list

_MAX_ANSWER_BYTES = 64 * 2**20
_ANYONE, _LOCATED = 0, 1  # traits, beside ids and attributes


class _Answers(NamedTuple):
    """Which of the first `examined` queues accept a worker who has this profile."""

    profile: str
    examined: int
    accepting: int  # a bit for each queue


class SetAside:
    """Numbers the queues from 0 as they are added. One that empties keeps its number."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._queues: list[tuple[str, Accepts]] = []
        self._workloads = array("q")
        self._waiting = 0  # a bit for each queue that has items
        self._traits, self._trait_queues = array("q"), array("i")  # hashes, and who asks for each
        self._answers: dict[str, _Answers] = {}  # by worker
        self._queue_bytes = 0

    def __len__(self) -> int:
        return len(self._queues)

    def __contains__(self, queue: str) -> bool:
        return queue in self._numbers

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return self._queue_bytes + 12 * len(self._traits) + self._answer_bytes(len(self._answers))

    def add(self, queue: str, accepts: Accepts, workload: int) -> None:
        traits = array("q", map(hash, _traits_asked(accepts)))
        number = self._numbers[queue] = len(self._queues)
        self._queues.append((queue, accepts))
        self._workloads.append(workload)
        self._traits += traits
        self._trait_queues += array("i", [number]) * len(traits)
        self._queue_bytes += accepts.size
        self.mark(queue, waiting=True)

    def mark(self, queue: str, *, waiting: bool) -> None:
        bit = 1 << self._numbers[queue]
        self._waiting = self._waiting | bit if waiting else self._waiting & ~bit

    def servable(self, candidates: Candidates) -> list[str]:
        """Returns the queues that a candidate could serve, or all if there are too many pairs."""
        if not self._waiting or self._answer_bytes(len(candidates.ids)) > _MAX_ANSWER_BYTES:
            return [self._queues[number][0] for number in _set_bits(self._waiting).tolist()]
        answers, workloads = self._answers_of(candidates), np.array(self._workloads)
        undecided, found = self._waiting, []
        for worker in np.argsort(-candidates.room).tolist():  # the most room decides
            if accepting := answers[worker].accepting & undecided:
                undecided ^= accepting
                numbers = _set_bits(accepting)
                found += numbers[workloads[numbers] <= candidates.room[worker]].tolist()
        return [self._queues[number][0] for number in found]

    def _answer_bytes(self, workers: int) -> int:
        return workers * (300 + len(self) // 8)

    def _answers_of(self, candidates: Candidates) -> list[_Answers]:
        if self._answer_bytes(len(self._answers)) > _MAX_ANSWER_BYTES:
            self._answers.clear()
        answers = []
        for name, row in zip(candidates.ids, candidates.rows, strict=True):
            known = self._answers.get(name)
            is_current = known is not None and known.profile == row.profile
            answers.append(known if known and is_current else _Answers(row.profile, 0, 0))
        behind = {at: each.examined for at, each in enumerate(answers) if each.examined < len(self)}
        if behind:
            bits = np.zeros((len(answers), len(self) // 8 + 1), np.uint8)
            for number in self._worth_examining(candidates, behind):
                bits[candidates.match(self._queues[number][1], 0), number // 8] |= 1 << number % 8
            for at in behind:
                accepting = answers[at].accepting | int.from_bytes(bits[at].tobytes(), "little")
                answers[at] = _Answers(answers[at].profile, len(self), accepting)
                self._answers[candidates.ids[at]] = answers[at]
        return answers

    def _worth_examining(self, candidates: Candidates, behind: dict[int, int]) -> list[int]:
        """Returns the queues that ask for a trait of a worker not yet examined for them."""
        since: dict[int, int] = {}
        for worker, examined in behind.items():
            traits = _traits_held(candidates.ids[worker], candidates.profiles[worker])
            for trait in map(hash, traits):
                since[trait] = min(examined, since.get(trait, examined))
        held, first_queues = np.array(sorted(since.items()), np.int64).T
        start = bisect_left(self._trait_queues, min(behind.values()))
        asked, queues = np.array(self._traits[start:]), np.array(self._trait_queues[start:])
        at = held.searchsorted(asked).clip(max=len(held) - 1)
        numbers: list[int] = np.unique(
            queues[(held[at] == asked) & (queues >= first_queues[at])]
        ).tolist()
        return numbers


def _traits_asked(accepts: Accepts) -> list[Hashable]:
    """Returns traits of which every worker whom the queue accepts has at least one."""
    described = read_description(accepts.description)
    if (ranks := described.ranks) is not None:
        return [name for rank in ranks for name in rank]
    traits: list[Hashable] = [_LOCATED if described.near else _ANYONE]
    for name, wanted in (described.requires or {}).items():
        if isinstance(wanted, structs.Condition):
            traits = [(name,)]
        elif wanted is not None:
            return [_having(name, value) for value in as_list(wanted)]
    return traits


def _traits_held(id_: str, worker: structs.Worker) -> Iterator[Hashable]:
    yield from (_ANYONE, id_)
    if worker.location:
        yield _LOCATED
    for name, values in (worker.attributes or {}).items():
        if values is not None:
            yield (name,)
            yield from (_having(name, value) for value in as_list(values))


def _having(name: str, value: structs.Scalar) -> Hashable:
    return name, value if isinstance(value, str) else float(value)


def _set_bits(bits: int) -> NDArray[np.intp]:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
