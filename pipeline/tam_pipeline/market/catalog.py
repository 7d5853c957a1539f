"""The one table of mechanisms. Other code asks an entry for a trait, and never compares names.

To add a mechanism, write its module in `mechanisms/`, and give it a name and an entry here.
"""

from dataclasses import dataclass
from typing import Literal

Model = Literal["II", "IN", "NN"]
Priority = Literal["first", "last", "lottery", "fair"]
SeedSource = Literal["given", "drawn", "committed"]
MechanismName = Literal[
    "tam-ii",
    "tam-in",
    "tam-nn",
    "tam-tier",
    "greedy-value",
    "greedy-density",
    "tam-plan",
    "tam-requester",
    "tam-share",
]

# Density is difficulty per workload. With "own", the mechanism's module orders the items itself.
Key = Literal["difficulty", "density", "own"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Rule:
    """How a deterministic mechanism is run, replayed and explained. No trait has a default."""

    module: str  # in `mechanisms/`; it has `assign(market, order)`
    key: Key  # tasks go by falling key, then by priority
    # What `verify` holds against a replay: each item's very workers, only their ranks and efforts,
    # or only each requester's value and number of workers.
    replay: Literal["workers", "levels", "totals"]
    # Why a task missed a worker: earlier tasks filled it, in the key's order or in a planned one;
    # no augmenting path could free it; it would have added nothing to its requester's value; or
    # its places were drawn for other items.
    explanation: Literal["greedy", "planned", "augmenting", "requester", "draws"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Mechanism:
    """Which rounds a mechanism takes, how it is stored, and what it runs."""

    summary: str
    code: int  # stands for it in stored rounds, so it never changes
    models: tuple[Model, ...]
    runs: Rule | tuple[MechanismName, MechanismName]  # a rule, or one of two others by a coin
    with_one_workload: MechanismName | None = None  # runs instead, if all workloads are equal
    one_to_one: bool = False  # takes no capacities, and no overlap above 1
    rankings: bool = True  # takes tasks that rank their workers
    by_requester: bool = False  # is truthful for a whole requester, and needs to know each task's
    # Draws each place by share. It needs a seed, which its `assign` takes last, and the names of
    # workers and requesters. Only such a mechanism takes `fields.DRAW_FIELDS`.
    draws: bool = False
    format: int = 1  # the first format of a round and its result that has it

    @property
    def branches(self) -> tuple[MechanismName, ...]:
        """The mechanisms between which its coin decides, if it has one."""
        return () if isinstance(self.runs, Rule) else self.runs

    def takes(self, model: Model, *, one_to_one: bool, ranked: bool = False) -> bool:
        fits = (one_to_one or not self.one_to_one) and (self.rankings or not ranked)
        return fits and model in self.models


MECHANISMS: dict[MechanismName, Mechanism] = {
    "tam-ii": Mechanism(
        summary="assigns as many tasks as possible",
        code=0,
        models=("II",),
        one_to_one=True,
        rankings=False,
        runs=Rule(module="tam_ii", key="difficulty", replay="workers", explanation="augmenting"),
    ),
    "tam-in": Mechanism(
        summary="the most valuable pair first",
        code=1,
        models=("II", "IN"),
        runs=Rule(module="greedy", key="difficulty", replay="workers", explanation="greedy"),
    ),
    "tam-nn": Mechanism(
        summary="one of the two greedy mechanisms, by a seeded coin",
        code=2,
        models=("II", "IN", "NN"),
        runs=("greedy-value", "greedy-density"),
    ),
    "tam-tier": Mechanism(
        summary="like tam-in, but moves tasks among equal workers",
        code=3,
        models=("II", "IN"),
        runs=Rule(module="tam_tier", key="difficulty", replay="levels", explanation="augmenting"),
    ),
    "greedy-value": Mechanism(
        summary="the most valuable pair that fits first",
        code=4,
        models=("II", "IN", "NN"),
        runs=Rule(module="greedy", key="difficulty", replay="workers", explanation="greedy"),
    ),
    "greedy-density": Mechanism(
        summary="the most value per workload first",
        code=5,
        models=("II", "IN", "NN"),
        runs=Rule(module="greedy", key="density", replay="workers", explanation="greedy"),
    ),
    "tam-plan": Mechanism(
        summary="tasks go in an order planned to pack their workloads well",
        code=6,
        with_one_workload="tam-tier",
        models=("II", "IN", "NN"),
        format=2,
        runs=Rule(module="tam_plan", key="own", replay="workers", explanation="planned"),
    ),
    "tam-requester": Mechanism(
        summary="each requester in turn gets its most valuable set",
        code=7,
        models=("II", "IN"),
        rankings=False,
        by_requester=True,
        format=2,
        runs=Rule(module="tam_requester", key="own", replay="totals", explanation="requester"),
    ),
    "tam-share": Mechanism(
        summary="each worker's places are drawn among the requesters, by share",
        code=8,
        models=("II", "IN"),
        rankings=False,
        draws=True,
        format=3,
        runs=Rule(module="tam_share", key="own", replay="workers", explanation="draws"),
    ),
}
BY_CODE: dict[int, MechanismName] = {entry.code: name for name, entry in MECHANISMS.items()}


def choose(model: Model, *, one_to_one: bool, ranked: bool = False) -> MechanismName:
    """Returns what `auto` means. It must never depend on anyone's preferences."""
    if model == "II":
        return "tam-ii" if one_to_one and not ranked else "tam-tier"
    return "tam-in" if model == "IN" else "tam-nn"
