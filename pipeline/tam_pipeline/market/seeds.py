"""Everything that follows from a seed. An auditor recomputes these, so they never change."""

import hashlib
import secrets
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Priority, Rule

Branch = Literal["greedy-value", "greedy-density"]  # what a coin can choose


def needs_seed(mechanism: MechanismName, priority: Priority) -> bool:
    return bool(MECHANISMS[mechanism].branches) or priority == "lottery"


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
        raise ValueError("a coin and a lottery need a seed")
    return seed


def lottery_tickets(seed: str, tasks: int) -> NDArray[np.uint64]:
    """A number for each task as listed. The lowest has the highest priority."""
    stream = hashlib.shake_256(f"tam-lottery:{seed}".encode()).digest(8 * tasks)
    return np.frombuffer(stream, ">u8").astype(np.uint64)


def commitment(round_id: str, seed: str) -> str:
    """What an open round publishes before any request arrives."""
    return hashlib.sha256(f"tam-commit:{round_id}:{seed}".encode()).hexdigest()
