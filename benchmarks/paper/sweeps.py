"""The paper's three sweeps. Values come through Redis and Celery; times are taken in process."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from benchmarks.paper import yardsticks
from tam_pipeline.errors import PipelineError
from tam_pipeline.ledger import Ledger
from tam_pipeline.ledger.intake import prepare
from tam_pipeline.local.private import private_stack
from tam_pipeline.mechanisms import assign
from tam_pipeline.rounds.checked import CheckedRound
from tam_pipeline.rounds.checking import check_round
from tam_pipeline.rounds.generate import generate_rounds
from tam_pipeline.settings import read_settings

DEFAULTS = {"tasks": 100, "workers": 100, "preferences": 3}
# The paper's text gives no range for the workers, so they take that of the requesters.
SWEEPS = {"tasks": range(50, 171, 20), "workers": range(50, 171, 20), "preferences": range(1, 13)}
MECHANISMS = {
    "II": ["tam-ii"],
    "IN": ["tam-in"],
    "NN": ["tam-nn", "greedy-value", "greedy-density"],
}

_INSTANCES_PER_STACK = 4000  # a fresh Redis now and then keeps its memory to a few hundred MB
_PATIENCE_SECONDS = 600


class Setting(NamedTuple):
    sweep: str
    at: int


@dataclass(frozen=True)
class Point:
    setting: Setting
    values: dict[str, np.ndarray]  # by mechanism or yardstick: one for each instance
    seconds: dict[str, float]  # of CPU, for one instance


class _Total(msgspec.Struct):
    total_value: float


def instances(model: str, count: int, setting: Setting | None = None) -> list[dict]:
    sizes = DEFAULTS | ({setting.sweep: setting.at} if setting else {})
    seed = f"paper-{setting.sweep if setting else 'default'}"
    return list(generate_rounds(model, rounds=count, seed=seed, **sizes))


def run_sweeps(count: int) -> Iterator[Point]:
    settings = [Setting(sweep, at) for sweep, stops in SWEEPS.items() for at in stops]
    per_stack = max(1, _INSTANCES_PER_STACK // count)
    for first in range(0, len(settings), per_stack):
        tell = partial(print, file=sys.stderr)
        with private_stack(read_settings(), tell) as stack, Ledger(stack.settings) as ledger:
            stack.supervisor.wait_until_ready()
            for setting in settings[first : first + per_stack]:
                yield _measure(ledger, setting, count)


def _measure(ledger: Ledger, setting: Setting, count: int) -> Point:
    rounds = {
        mechanism: [_checked(document, mechanism) for document in documents]
        for model, mechanisms in MECHANISMS.items()
        for documents in [instances(model, count, setting)]
        for mechanism in mechanisms
    }
    values = {name: _through_the_pipeline(ledger, batch) for name, batch in rounds.items()}
    seconds = {name: _cpu_seconds(_assign, batch) for name, batch in rounds.items()}

    matrices = [yardsticks.value_matrix(round_.market) for round_ in rounds["tam-in"]]
    values["hungarian"] = np.array([m[yardsticks.hungarian(m)].sum() for m in matrices])
    seconds["hungarian"] = _cpu_seconds(yardsticks.hungarian, matrices)
    values["blind"] = np.array([yardsticks.blind_greedy(matrix) for matrix in matrices])
    values["ceiling"] = np.array([yardsticks.ceiling(r.market) for r in rounds["tam-nn"]])
    return Point(setting, values, seconds)


def _checked(document: dict, mechanism: str) -> CheckedRound:
    """The id is the seed too, so that every run tosses the same coins."""
    name = f"{document['id']}.{mechanism}"
    return check_round(document, overrides={"id": name, "mechanism": mechanism, "seed": name})


def _through_the_pipeline(ledger: Ledger, rounds: Sequence[CheckedRound]) -> np.ndarray:
    ids = [
        _unless_refused(receipt).id for receipt in ledger.intake.submit_many(map(prepare, rounds))
    ]
    results = map(_unless_refused, ledger.waiting.results(ids, _PATIENCE_SECONDS))
    return np.array([msgspec.json.decode(result, type=_Total).total_value for result in results])


def _unless_refused(outcome):
    if isinstance(outcome, PipelineError):
        raise outcome
    return outcome


def _assign(round_: CheckedRound) -> None:
    assign(round_.mechanism, round_.market, round_.priority, round_.seed)


def _cpu_seconds(solve: Callable, inputs: Sequence) -> float:
    """The best of three laps, since the first may load compiled code."""
    laps = []
    for _ in range(3):
        started = time.thread_time()
        for one in inputs:
            solve(one)
        laps.append(time.thread_time() - started)
    return min(laps) / len(inputs)
