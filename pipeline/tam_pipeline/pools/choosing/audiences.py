"""The distinct descriptions of whom a pool's tasks accept, indexed by the workers who meet them.

That depends only on the description, which never changes, and on the worker's profile. So each such
pair is examined once, and later rounds look the answer up.
"""

from array import array
from bisect import bisect_left
from collections.abc import Hashable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from tam_pipeline.pools.choosing.candidates import Accepts, Candidates, FreeWorker, read_description
from tam_pipeline.validation import structs
from tam_pipeline.validation.rules.clauses import as_list

_MAX_ANSWER_BYTES = 256 * 2**20
_EXAMINED_BYTES = 32 * 2**20  # at a time
_FEW = 4  # descriptions, which it is quicker to examine than to filter
_EVERYBODY = '{"preferences":"*"}'
_ANYONE, _LOCATED = 0, 1  # traits, beside ids and attributes


class _Answers(NamedTuple):
    """Which of the first `examined` audiences include a worker who has this profile."""

    profile: str
    examined: int
    including: int  # a bit for each audience


class Audiences:
    """An audience is all whom one description accepts. They are numbered as they are added."""

    def __init__(self) -> None:
        self.descriptions = [_EVERYBODY]
        self._numbers = {_EVERYBODY: 0}
        self._traits, self._askers = array("q"), array("i")  # hashes, and who asks for each
        self._answers: dict[str, _Answers] = {}  # by worker
        self._text_bytes = 0

    def __len__(self) -> int:
        return len(self.descriptions)

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return self._text_bytes + 12 * len(self._traits) + self._answer_bytes(len(self._answers))

    def number(self, description: str) -> int:
        if description not in self._numbers:
            traits = array("q", map(hash, _traits_asked(description)))
            self._numbers[description] = len(self)
            self._traits += traits
            self._askers += array("i", [len(self)]) * len(traits)
            self._text_bytes += 200 + len(description)
            self.descriptions.append(description)
        return self._numbers[description]

    def including(self, candidates: Candidates) -> Iterator[int]:
        """Yields for each candidate a bit for each audience that includes them."""
        step = max(1, _EXAMINED_BYTES // self._answer_bytes(1))
        workers = zip(candidates.ids, candidates.rows, strict=True)
        while some := dict(islice(workers, step)):
            if self._answer_bytes(len(self._answers)) > _MAX_ANSWER_BYTES:
                self._answers.clear()
            if behind := {name: row for name, row in some.items() if self._is_behind(name, row)}:
                whole = len(behind) == len(candidates.ids)
                self._examine(candidates if whole else Candidates(behind))
            yield from [self._answers[name].including for name in some]

    def _answer_bytes(self, workers: int) -> int:
        return workers * (300 + len(self) // 8)

    def _is_behind(self, name: str, row: FreeWorker) -> bool:
        known = self._answers.get(name)
        if known is None or known.profile != row.profile:
            known = self._answers[name] = _Answers(row.profile, 1, 1)
        return known.examined < len(self.descriptions)

    def _examine(self, workers: Candidates) -> None:
        known = [self._answers[name] for name in workers.ids]
        first, count = min(each.examined for each in known), len(self)
        bits = np.zeros((len(known), (count - first) // 8 + 1), np.uint8)
        few = count - first <= _FEW
        for number in range(first, count) if few else self._worth_examining(workers, known, first):
            included = workers.match(Accepts(self.descriptions[number], frozenset()), 0)
            bits[included, (number - first) // 8] |= 1 << (number - first) % 8
        for name, (profile, _, including), row in zip(workers.ids, known, bits, strict=True):
            further = int.from_bytes(row.tobytes(), "little") << first
            self._answers[name] = _Answers(profile, count, including | further)

    def _worth_examining(self, workers: Candidates, known: list[_Answers], first: int) -> list[int]:
        """Returns the audiences that ask for a trait of a worker not yet examined for them."""
        since: dict[int, int] = {}
        for name, profile, answers in zip(workers.ids, workers.profiles, known, strict=True):
            for trait in map(hash, _traits_held(name, profile)):
                since[trait] = min(answers.examined, since.get(trait, answers.examined))
        held, firsts = np.array(sorted(since.items()), np.int64).T
        start = bisect_left(self._askers, first)
        asked, askers = np.array(self._traits[start:]), np.array(self._askers[start:])
        at = held.searchsorted(asked).clip(max=len(held) - 1)
        numbers: list[int] = np.unique(
            askers[(held[at] == asked) & (askers >= firsts[at])]
        ).tolist()
        return numbers


def _traits_asked(description: str) -> list[Hashable]:
    """Returns traits of which every worker whom it accepts has at least one."""
    described = read_description(description)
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
