"""From a round's structs to its arrays: the checks that span both sides, and what follows."""

import json
from collections.abc import Mapping
from itertools import compress
from operator import attrgetter
from typing import Any

import numpy as np

from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Model, choose
from tam_pipeline.market.draws import tickets_needed
from tam_pipeline.market.fields import DRAW_FIELDS
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.market import Market
from tam_pipeline.market.result_size import result_bound
from tam_pipeline.market.valid_round import NO_METADATA, ValidRound, fill_market, least_format
from tam_pipeline.text import quote
from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import encode
from tam_pipeline.validation.details import encode_details
from tam_pipeline.validation.json_text.size_checks import (
    check_counts,
    check_items,
    check_metadata_size,
    check_pairs,
    check_result_size,
)
from tam_pipeline.validation.requesters import check_requesters, requester_arrays
from tam_pipeline.validation.round_warnings import warnings_of
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.values.problems import Problems
from tam_pipeline.validation.workers import WorkerColumns

_WHAT_MAKES = {"IN": "difficulties, types or efforts", "NN": "workloads"}


def check_sides(
    round_: structs.Round, problems: Problems
) -> tuple[TaskColumns, Model, MechanismName]:
    """Raises every problem, those noted earlier too. Nothing is expanded yet."""
    workers = WorkerColumns(round_, problems)
    tasks = TaskColumns(round_.tasks, workers, problems)
    given = workers.columns.keys() | tasks.columns.keys()
    model: Model = "NN"
    if "workload" not in given:
        model = "IN" if given & {"difficulty", "effort"} else "II"
        if "capacity" in given and round_.tasks:
            _check_whole_capacities(workers, problems)
    one_to_one = given.isdisjoint(("capacity", "overlap"))
    ranked = bool(tasks.preferences.ranked)
    mechanism = _mechanism(round_, model, problems, one_to_one=one_to_one, ranked=ranked)
    check_requesters(round_, mechanism, problems)
    check_draw_fields(tasks, mechanism, problems)
    problems.raise_any()
    return tasks, model, mechanism


def build_round(round_: structs.Round, limits: Limits, problems: Problems) -> ValidRound:
    """The round's metadata must be normalized already."""
    check_counts(len(round_.workers), len(round_.tasks), limits, problems)
    metadata = _metadata(round_.metadata, limits, problems)
    tasks, model, mechanism = check_sides(round_, problems)
    workers = tasks.workers
    columns = workers.columns | tasks.columns
    arrays = columns | tasks.preferences.arrays(limits)
    counts, draws = None, MECHANISMS[mechanism].draws
    if tasks.detailed:
        arrays |= requester_arrays(round_, tasks, keys=draws)
        if draws:
            arrays |= tasks.draw_columns()
        if (counts := tasks.counts()) is not None:
            arrays["count"] = np.maximum(counts, 1)
            check_items(int(arrays["count"].sum()), limits, problems)
    market = fill_market(arrays, workers.ids, len(tasks.ids))
    priority = round_.priority or "first"
    expanded = market.pair_count
    check_pairs(min(len(market.accepted), expanded), limits, problems)
    if draws:
        _check_tickets(market, limits, problems)
    valid = ValidRound(
        id=round_.id,
        format=max(
            least_format(mechanism, priority, market), 2 if expanded > limits.max_pairs else 1
        ),
        model=model,
        mechanism=mechanism,
        priority=priority,
        seed=None if round_.seed is None else str(round_.seed),
        worker_ids=workers.ids,
        task_ids=tasks.ids,
        ids_json=encode((workers.ids, tasks.ids)),
        market=market,
        given=frozenset(columns),
        is_batch=None if counts is None else counts > 0,
        metadata=metadata,
        details=encode_details(round_, tasks),
        warnings=warnings_of(tasks, market, MECHANISMS[mechanism]),
    )
    valid.result_bytes = result_bound(valid, limits.max_result_bytes)
    check_result_size(valid.result_bytes, limits, problems)
    return valid


def check_draw_fields(tasks: TaskColumns, mechanism: MechanismName, problems: Problems) -> None:
    """Notes each field of a task that the mechanism would ignore."""
    if not tasks.detailed or MECHANISMS[mechanism].draws or problems.is_settled(("mechanism",)):
        return
    for name in DRAW_FIELDS:
        for at in compress(tasks.detailed, map(attrgetter(name), tasks.detailed.values())):
            problems.add(("tasks", at, name), needs_draws(name, mechanism))


def needs_draws(field: str, mechanism: str) -> str:
    """Returns the message for a task that has one of DRAW_FIELDS under another mechanism."""
    return f"{mechanism} does not take a task's {field}: use the mechanism tam-share, or remove it"


def _check_tickets(market: Market, limits: Limits, problems: Problems) -> None:
    if len(market.effort) * market.item_count * len(market.overlap) <= limits.max_pairs:
        return  # no count could be higher, so small rounds are spared it
    if (tickets := tickets_needed(market)) > limits.max_pairs:
        what = f"its draws could need {tickets:,} tickets, one for each place and requester"
        raise problems.too_large(what, "max_pairs", limits.max_pairs)


def _check_whole_capacities(workers: WorkerColumns, problems: Problems) -> None:
    for at, worker in enumerate(workers.records):
        if worker.capacity and worker.capacity % 1:
            problems.add(
                ("workers", at, "capacity"),
                f"capacity is {quote(worker.capacity)}, but it counts tasks when they have no "
                "workloads: use a whole number, or give the tasks workloads",
            )


def _mechanism(
    round_: structs.Round, model: Model, problems: Problems, *, one_to_one: bool, ranked: bool
) -> MechanismName:
    fitting = choose(model, one_to_one=one_to_one, ranked=ranked)
    name = round_.mechanism
    if name is None or name == "auto":
        return fitting
    mechanism = MECHANISMS[name]
    if model not in mechanism.models:
        has = _WHAT_MAKES[model]
    elif not mechanism.takes(model, one_to_one=one_to_one, ranked=False):
        has = "capacities or an overlap above 1"
    elif not mechanism.takes(model, one_to_one=one_to_one, ranked=ranked):
        has = "rankings"
    else:
        return name
    message = f"{name} does not take an {model} round with {has}: use {fitting}, or auto"
    problems.add(("mechanism",), message)
    return name


def _metadata(value: Mapping[str, Any] | None, limits: Limits, problems: Problems) -> bytes:
    if not value:
        return NO_METADATA
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
    check_metadata_size(len(text), limits, problems)
    return text
