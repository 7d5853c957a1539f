"""Everything that follows from a seed. An auditor recomputes these, so they never change."""

import hashlib
import secrets
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.rounds.catalog import MechanismName, Priority

Branch = Literal["greedy-value", "greedy-density"]


def needs_seed(mechanism: MechanismName, priority: Priority) -> bool:
    return mechanism == "tam-nn" or priority == "lottery"


def draw_seed() -> str:
    """A fresh seed. It owes nothing to the round's content, which a requester could steer."""
    return secrets.token_hex(16)


def coin(seed: str) -> Branch:
    """The greedy mechanism that TAM-NN runs."""
    first_byte = hashlib.sha256(f"tam-nn:{seed}".encode()).digest()[0]
    return "greedy-value" if first_byte < 0x80 else "greedy-density"


def lottery_tickets(seed: str, tasks: int) -> NDArray[np.uint64]:
    """A number for each task as listed. The lowest has the highest priority."""
    stream = hashlib.shake_256(f"tam-lottery:{seed}".encode()).digest(8 * tasks)
    return np.frombuffer(stream, ">u8").astype(np.uint64)


def commitment(round_id: str, seed: str) -> str:
    """What an open round publishes before any request arrives."""
    return hashlib.sha256(f"tam-commit:{round_id}:{seed}".encode()).hexdigest()
