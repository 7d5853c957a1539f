"""The tickets of a draw. Auditors recompute them from docs/reference/mechanisms.md, so no step may
change.

A ticket is an exponential variate divided by the requester's share, and the lowest wins. So among
any requesters, each wins in proportion to its share. The variate comes from von Neumann's method,
which only compares random integers, and so is the same on every machine.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from tam_pipeline.market.market import Int64s, Keys
from tam_pipeline.market.seeds import draw_keys, requester_keys
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ64, kernel, step, subroutine

__all__ = ["Place", "best_ticket", "place_key", "requester_keys", "ticket"]

Word = Any  # an unsigned integer of 64 bits, whose arithmetic wraps around in compiled code
Place = tuple[int, int]  # the seed's key for requesters, and the place's own key

WORD = types.uint64
KEYS = types.Array(WORD, 1, "C", readonly=True)
BYTES = types.Array(types.uint8, 1, "C", readonly=True)

_END_OF_ID = 0xFF  # no UTF-8 has this byte
_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's constants
_FIRST_FACTOR, _SECOND_FACTOR = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_UNIT = 2**56  # a variate of 1
_SHARE_BITS = 20  # every share is below 2**20
_FEW = 32
_NO_TICKET = 2**63 - 1


def place_key(seed: str, worker_id: str, number: int) -> Place:
    """Returns what the tickets for a worker's place depend on. Places are numbered from 1."""
    for_requesters, for_workers = draw_keys(seed)
    return for_requesters, _place_key(for_workers, id_bytes([worker_id]), number)


def best_ticket(place: Place, keys: Keys, shares: Int64s) -> int:
    """Returns the index of the requester who wins a place, or -1 if there is none."""
    return _winner(*place, keys, shares)[0]


def ticket(place: Place, key: int, share: int) -> int:
    """Returns one requester's ticket for a place."""
    return _winner(*place, np.array([key], np.uint64), np.array([share], np.int64))[1]


def id_bytes(ids: Sequence[str]) -> NDArray[np.uint8]:
    """Returns ids as `next_worker_key` reads them."""
    text = "\udcff".join([*ids, ""])  # one call encodes them all, and this becomes _END_OF_ID
    return np.frombuffer(text.encode(errors="surrogateescape"), np.uint8)


@step
def next_worker_key(key: Word, ids: NDArray[np.uint8], at: int) -> tuple[Word, int]:
    """Mixes the id that starts here into the seed's key. Also returns where the next one starts."""
    while ids[at] != _END_OF_ID:
        key = mixed_with(key, ids[at])
        at += 1
    return key, at + 1


@step
def mixed_with(key: Word, number: Any) -> Word:
    return _mix(key + np.uint64(number))


@subroutine
def winner(
    for_requesters: Word, place: Word, keys: Keys, shares: Int64s, entered: int
) -> tuple[int, int]:
    """Returns which of the first `entered` requesters has the lowest ticket, and that ticket."""
    best, lowest, lowest_first = -1, _NO_TICKET, np.uint64(0)
    likeliest = _lowest_first(for_requesters, place, keys, min(entered, _FEW))
    for turn in range(entered):  # after that one, the test below is easy for a processor to predict
        index = likeliest if turn == 0 else turn - (turn <= likeliest)
        state = _mix(keys[index] + for_requesters) + place
        first, share = _mix(state), shares[index]
        # A variate is never below its first number, so most requesters are out at once.
        if np.int64(first >> np.uint64(8 + _SHARE_BITS)) >= ((lowest >> _SHARE_BITS) + 1) * share:
            continue
        own = _variate(state) // share
        # Unlike the key, the first number cannot be made low by choosing a name.
        if own < lowest or (own == lowest and first < lowest_first):
            best, lowest, lowest_first = index, own, first
    return best, lowest


@step
def _lowest_first(for_requesters: Word, place: Word, keys: Keys, entered: int) -> int:
    least = np.uint64(2**64 - 1)
    for index in range(entered):  # the index is put in the lowest bits, to need no branch
        first = _mix(_mix(keys[index] + for_requesters) + place)
        least = min(least, first & ~np.uint64(_FEW - 1) | np.uint64(index))
    return int(np.int64(least & np.uint64(_FEW - 1)))


@step
def _variate(state: Word) -> Any:
    """Reads falling runs until one has an odd length. Each even one adds a unit."""
    whole = 0
    while True:
        start, is_odd = _mix(state), True
        last, number = start, _mix(state + _GAMMA)
        state += _GAMMA + _GAMMA
        while number < last:
            last, number, is_odd = number, _mix(state), not is_odd
            state += _GAMMA
        if is_odd:
            return whole + np.int64(start >> np.uint64(8))
        whole += _UNIT


@step
def _mix(state: Word) -> Word:
    """SplitMix64's output for a state."""
    word = state + _GAMMA
    word = (word ^ (word >> np.uint64(30))) * _FIRST_FACTOR
    word = (word ^ (word >> np.uint64(27))) * _SECOND_FACTOR
    return word ^ (word >> np.uint64(31))


@kernel(WORD, BYTES, INTEGER)
def _place_key(for_workers: Word, worker_id: NDArray[np.uint8], number: int) -> Word:
    return mixed_with(next_worker_key(for_workers, worker_id, 0)[0], number)


@kernel(WORD, WORD, KEYS, READ64)
def _winner(for_requesters: Word, place: Word, keys: Keys, shares: Int64s) -> tuple[int, int]:
    return winner(for_requesters, place, keys, shares, len(keys))
