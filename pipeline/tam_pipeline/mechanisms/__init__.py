"""The mechanisms: arrays in, arrays out, and no other input or output.

Each rule in `rounds.catalog` names a module here, whose `assign(market, order)` returns the pairs.
"""

from importlib import import_module

from tam_pipeline.mechanisms.jit.compiler import load_kernels
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import MECHANISMS, MechanismName, Priority, Rule
from tam_pipeline.rounds.market import Market, Pairs
from tam_pipeline.rounds.seeds import rule_of

_MODULES = {
    entry.runs.module: import_module(f"{__name__}.{entry.runs.module}")
    for entry in MECHANISMS.values()
    if isinstance(entry.runs, Rule)
}


def assign(mechanism: MechanismName, market: Market, priority: Priority, seed: str | None) -> Pairs:
    """Returns who gets whom. Nothing is checked: the market must be valid and fit the mechanism."""
    rule = rule_of(mechanism, seed)
    pairs: Pairs = _MODULES[rule.module].assign(
        market, task_order(rule.key, market, priority, seed)
    )
    return pairs


def warm_up() -> None:
    """Compiles or loads every kernel, before a pool forks. Otherwise each loads on first use."""
    load_kernels()
