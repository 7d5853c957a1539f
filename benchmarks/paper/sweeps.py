"""The paper's three sweeps. Values come through Redis and Celery; times are taken in process."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from statistics import median
from typing import NamedTuple

import msgspec
import numpy as np

from benchmarks.paper import yardsticks
from tam_pipeline.errors import PipelineError
from tam_pipeline.local.run_stack import run_stack
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign
from tam_pipeline.readers.generate import generate_rounds
from tam_pipeline.rounds.store.submissions import prepare
from tam_pipeline.settings import read_settings
from tam_pipeline.stores import Ledger
from tam_pipeline.validation.validate import check_round

DEFAULTS = {"tasks": 100, "workers": 100, "preferences": 3}
# The paper's text gives no range for the workers, so they take that of the requesters.
SWEEPS = {"tasks": range(50, 171, 20), "workers": range(50, 171, 20), "preferences": range(1, 13)}
MECHANISMS = {
    "II": ["tam-ii"],
    "IN": ["tam-in"],
    "NN": ["tam-nn", "greedy-value", "greedy-density"],
}

_INSTANCES_PER_PASS = 100  # each pass has a fresh Redis, which keeps its memory to a few hundred MB
_RETRY_SECONDS = 600


class Setting(NamedTuple):
    sweep: str
    at: int


@dataclass(frozen=True)
class Point:
    setting: Setting
    values: dict[str, np.ndarray]  # by mechanism or yardstick: one for each instance
    times: dict[str, float]  # of CPU for one instance; TAM-IN at the default setting is 1


class _Total(msgspec.Struct):
    total_value: float


def instances(model: str, count: int, setting: Setting | None = None) -> Iterator[dict]:
    sizes = DEFAULTS | ({setting.sweep: setting.at} if setting else {})
    seed = f"paper-{setting.sweep if setting else 'default'}"
    return generate_rounds(model, rounds=count, seed=seed, **sizes)


def run_sweeps(count: int, tell: Callable[[str], None]) -> list[Point]:
    """In passes over all the points, so that a busy spell of the machine slows them all alike."""
    sources = {
        setting: {model: instances(model, count, setting) for model in MECHANISMS}
        for sweep, stops in SWEEPS.items()
        for setting in (Setting(sweep, at) for at in stops)
    }
    passes = []
    for done in range(0, count, _INSTANCES_PER_PASS):
        tell(f"{done:,} of {count:,} instances a point are done")
        with run_stack(read_settings(), tell) as stack, Ledger(stack.settings) as ledger:
            stack.supervisor.wait_until_ready()
            passes.append([_measure(ledger, *source) for source in sources.items()])
    return [_joined(parts) for parts in zip(*passes, strict=True)]


def _joined(parts: Sequence[Point]) -> Point:
    first = parts[0]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in first.values}
    times = {name: median(part.times[name] for part in parts) for name in first.times}
    return Point(first.setting, values, times)


def _measure(ledger: Ledger, setting: Setting, sources: dict[str, Iterator[dict]]) -> Point:
    rounds = {}
    for model, source in sources.items():
        documents = list(islice(source, _INSTANCES_PER_PASS))
        for mechanism in MECHANISMS[model]:
            rounds[mechanism] = [_checked(document, mechanism) for document in documents]
    values = {name: _through_the_pipeline(ledger, batch) for name, batch in rounds.items()}
    times = {name: _relative_time(_assign, batch) for name, batch in rounds.items()}

    matrices = [yardsticks.value_matrix(round_.market) for round_ in rounds["tam-in"]]
    values["hungarian"] = np.array([m[yardsticks.hungarian(m)].sum() for m in matrices])
    times["hungarian"] = _relative_time(yardsticks.hungarian, matrices)
    values["blind"] = np.array([yardsticks.blind_greedy(matrix) for matrix in matrices])
    values["ceiling"] = np.array([yardsticks.ceiling(r.market) for r in rounds["tam-nn"]])
    return Point(setting, values, times)


def _checked(document: dict, mechanism: str) -> ValidRound:
    """The id is the seed too, so that every run tosses the same coins."""
    name = f"{document['id']}.{mechanism}"
    return check_round(document, overrides={"id": name, "mechanism": mechanism, "seed": name})


def _through_the_pipeline(ledger: Ledger, rounds: Sequence[ValidRound]) -> np.ndarray:
    ids = [
        _unless_refused(receipt).id
        for receipt in ledger.rounds.submissions.submit_many(map(prepare, rounds))
    ]
    results = map(_unless_refused, ledger.rounds.waiting.results(ids, _RETRY_SECONDS))
    return np.array([msgspec.json.decode(result, type=_Total).total_value for result in results])


def _unless_refused(outcome):
    if isinstance(outcome, PipelineError):
        raise outcome
    return outcome


def _assign(round_: ValidRound) -> None:
    assign(round_.mechanism, round_.market, round_.priority, round_.seed)


def _relative_time(solve: Callable, inputs: Sequence) -> float:
    """Each lap follows one of the unit, so that the machine's changing speed cancels out."""
    ratios = []
    for _ in range(3):  # the first may load compiled code
        unit = _cpu_seconds(_assign, _unit_rounds())
        ratios.append(_cpu_seconds(solve, inputs) / unit)
    return median(ratios)


@cache
def _unit_rounds() -> list[ValidRound]:
    return [_checked(document, "tam-in") for document in instances("IN", _INSTANCES_PER_PASS)]


def _cpu_seconds(solve: Callable, inputs: Sequence) -> float:
    started = time.thread_time()
    for one in inputs:
        solve(one)
    return (time.thread_time() - started) / len(inputs)
