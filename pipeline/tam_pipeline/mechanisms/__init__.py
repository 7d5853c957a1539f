"""The mechanisms: arrays in, arrays out, and no other input or output.

Each rule in `market.catalog` names a module here, whose `assign(market, order)` returns the pairs.
If the rule's key is "own", the module's `item_order(market, by_priority)` makes that order.
"""

import os
import time
from collections.abc import Callable
from importlib import import_module

from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Priority, Rule
from tam_pipeline.market.market import Market, Pairs
from tam_pipeline.market.seeds import required, rule_of
from tam_pipeline.mechanisms.jit.loading import compile_together, load_compiled
from tam_pipeline.mechanisms.order import Order, by_falling, by_priority, task_keys
from tam_pipeline.settings import usable_cores
from tam_pipeline.text import counted

_MOST_COMPILERS = 4  # more would only wait for the longest kernel, and each takes memory
_MODULES = {
    entry.runs.module: import_module(f"{__name__}.{entry.runs.module}")
    for entry in MECHANISMS.values()
    if isinstance(entry.runs, Rule)
}


def assign(mechanism: MechanismName, market: Market, priority: Priority, seed: str | None) -> Pairs:
    """Returns who gets whom. Nothing is checked: the market must be valid and fit the mechanism."""
    rule = rule_for(mechanism, market, seed)
    order = item_order(rule, market, priority, seed, trim=True)
    seeds = [required(seed)] if MECHANISMS[mechanism].draws else []
    pairs: Pairs = _MODULES[rule.module].assign(market, order, *seeds)
    return pairs


def rule_for(mechanism: MechanismName, market: Market, seed: str | None) -> Rule:
    """Returns the rule that decides this market. It never depends on what the tasks accept."""
    other = MECHANISMS[mechanism].with_one_workload
    return rule_of(other if other and market.has_one_workload else mechanism, seed)


def item_order(
    rule: Rule, market: Market, priority: Priority, seed: str | None, *, trim: bool = False
) -> Order:
    """Returns the items as a rule serves them. With `trim`, some that get nobody may be missing."""
    if rule.key == "own":
        order: Order = _MODULES[rule.module].item_order(market, by_priority(market, priority, seed))
        return order
    return by_falling(by_priority(market, priority, seed, trim=trim), task_keys(market, rule.key))


def warm_up(say: Callable[[str], object] = lambda _: None) -> None:
    """Loads every kernel, and compiles those that need it. Otherwise each waits for its first use.

    It may fork, so call it before any thread starts.
    """
    if missing := load_compiled():
        cores = usable_cores() if hasattr(os, "fork") else 1
        processes, start = min(cores, len(missing), _MOST_COMPILERS), time.monotonic()
        say(
            f"Compiling {counted(len(missing), 'kernel')} on {counted(processes, 'core')}. "
            "This happens once, and can take a minute."
        )
        compile_together(missing, processes)
        say(f"Compiled in {time.monotonic() - start:.0f} s.")
