"""The mechanisms: arrays in, arrays out, and no other input or output."""

from collections.abc import Callable

from tam_pipeline.mechanisms import greedy_density, greedy_value, tam_ii, tam_in, tam_nn, tam_tier
from tam_pipeline.mechanisms.jit.compiler import load_kernels
from tam_pipeline.rounds.catalog import MechanismName, Priority
from tam_pipeline.rounds.market import Market, Pairs

_BY_NAME: dict[MechanismName, Callable[[Market, Priority, str | None], Pairs]] = {
    "tam-ii": tam_ii.assign,
    "tam-in": tam_in.assign,
    "tam-nn": tam_nn.assign,
    "tam-tier": tam_tier.assign,
    "greedy-value": greedy_value.assign,
    "greedy-density": greedy_density.assign,
}


def assign(mechanism: MechanismName, market: Market, priority: Priority, seed: str | None) -> Pairs:
    """Who gets whom. Nothing is checked: the market must be valid, and fit the mechanism."""
    return _BY_NAME[mechanism](market, priority, seed)


def warm_up() -> None:
    """Compile or load every kernel, before a pool forks. Otherwise each loads on first use."""
    load_kernels()
