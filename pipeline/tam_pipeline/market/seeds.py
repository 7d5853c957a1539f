"""Everything that follows from a seed. An auditor recomputes these, so they never change."""

import hashlib
import secrets
import struct
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Priority, Rule

Branch = Literal["greedy-value", "greedy-density"]  # what a coin can choose


def needs_seed(mechanism: MechanismName, priority: Priority) -> bool:
    entry = MECHANISMS[mechanism]
    return bool(entry.branches) or entry.draws or priority == "lottery"


def draw_seed() -> str:
    """A fresh seed. It owes nothing to the round's content, which a requester could steer."""
    return secrets.token_hex(16)


def branch_of(mechanism: MechanismName, seed: str | None) -> MechanismName | None:
    """Returns the mechanism that the coin picks, or None if this one tosses no coin."""
    branches = MECHANISMS[mechanism].branches
    if not branches:
        return None
    first_byte = hashlib.sha256(f"{mechanism}:{required(seed)}".encode()).digest()[0]
    return branches[first_byte >= 0x80]


def rule_of(mechanism: MechanismName, seed: str | None) -> Rule:
    """Returns the rule that decides a round: the mechanism's own, or that of its coin's branch."""
    runs = MECHANISMS[branch_of(mechanism, seed) or mechanism].runs
    assert isinstance(runs, Rule)
    return runs


def required(seed: str | None) -> str:
    if seed is None:
        raise ValueError("a coin, a lottery and a draw need a seed")
    return seed


def lottery_tickets(seed: str, tasks: int) -> NDArray[np.uint64]:
    """A number for each task as listed. The lowest has the highest priority."""
    stream = hashlib.shake_256(f"tam-lottery:{seed}".encode()).digest(8 * tasks)
    return np.frombuffer(stream, ">u8").astype(np.uint64)


def requester_keys(names: Sequence[str]) -> NDArray[np.uint64]:
    """What each name's tickets depend on, whatever the seed. Tasks without a requester have ""."""
    digests = (hashlib.sha256(f"tam-requester:{name}".encode()).digest()[:8] for name in names)
    return np.frombuffer(b"".join(digests), ">u8").astype(np.uint64)


def draw_keys(seed: str) -> tuple[int, int]:
    """What a round's tickets take from its seed: one key for requesters, and one for workers."""
    return struct.unpack_from(">QQ", hashlib.sha256(f"tam-share:{seed}".encode()).digest())


def commitment(round_id: str, seed: str) -> str:
    """What an open round publishes before any request arrives."""
    return hashlib.sha256(f"tam-commit:{round_id}:{seed}".encode()).hexdigest()
