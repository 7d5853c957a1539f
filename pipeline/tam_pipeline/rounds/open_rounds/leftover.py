"""What a finished round leaves for the next one."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import Any, cast

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS, MechanismName
from tam_pipeline.market.fields import column_of
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.quantities import as_numbers
from tam_pipeline.results.loads import worker_loads
from tam_pipeline.results.structs import RecordedResult
from tam_pipeline.rounds.open_rounds.requests import RequestForm, ranks_in
from tam_pipeline.validation.structs import LARGEST_SERVED, LONGEST_ID
from tam_pipeline.validation.validate import canonical_form

Record = dict[str, Any]
Holders = dict[int, set[str]]  # the workers of each item that has any; a plain task is item 1


class _Export(msgspec.Struct):
    """The parts of an export that are needed here."""

    round: dict[str, Any]
    result: RecordedResult | None


def leftover(export: Mapping[str, Any]) -> Record:
    """Returns a round that can be submitted as it is, or opened without its tasks.

    Those are then valid requests. The id and the seed stay with the old round.
    """
    round_, result = _read(export)
    holders = _holders_by_task(round_, result)
    workers = _workers_with_room(round_, result)
    gone = {worker["id"] for worker in round_["workers"]} - {worker["id"] for worker in workers}
    kept = ("priority", "task_types", "unknown_workers", "metadata")
    terms = {name: round_[name] for name in kept if name in round_}
    draws = MECHANISMS[cast(MechanismName, result.mechanism)].draws
    has_turns = round_.get("priority") == "fair" and not draws
    if requesters := _requesters(round_, result) if has_turns else round_.get("requesters"):
        terms["requesters"] = requesters
    tasks = list(_still_wanting(round_, holders, gone, name_owners=not draws))
    left = {"mechanism": result.mechanism, **terms, "workers": workers, "tasks": tasks}
    _write_as_requests(left)
    return left


def _read(export: Mapping[str, Any]) -> tuple[Record, RecordedResult]:
    try:
        parts = msgspec.convert(export, _Export)
    except msgspec.ValidationError as error:
        raise InvalidInput(f"this is not what `tam export` writes: {error}") from None
    if parts.result is None:
        raise InvalidInput("the export has no result: export the round again once it is done")
    if parts.result.mechanism not in MECHANISMS:
        raise InvalidInput("this is not what `tam export` writes: its mechanism is unknown")
    # The metadata passed its limit once, which may have been higher then.
    limits = Limits(max_nesting=2**10, max_metadata_bytes=Limits().max_bytes)
    return canonical_form(parts.round, limits), parts.result


def _holders_by_task(round_: Record, result: RecordedResult) -> dict[str, Holders]:
    items = {task["id"]: task.get("count", 1) for task in round_["tasks"]}
    workers = {worker["id"] for worker in round_["workers"]}
    holders: defaultdict[str, Holders] = defaultdict(dict)
    for pair in result.assignments:
        item = 1 if pair.item is None else int(pair.item)
        if not 1 <= item <= items.get(pair.task, 0) or pair.worker not in workers:
            raise InvalidInput(
                "the export's result is not that of its round: `tam verify` says why"
            )
        holders[pair.task].setdefault(item, set()).add(pair.worker)
    return holders


def _workers_with_room(round_: Record, result: RecordedResult) -> list[Record]:
    workers = round_["workers"]
    rooms = as_numbers(column_of("capacity", workers) - worker_loads(round_, result.assignments))
    return [
        {**worker, "capacity": room} if "capacity" in worker else worker
        for worker, room in zip(workers, rooms, strict=True)
        if room > 0
    ]


def _requesters(round_: Record, result: RecordedResult) -> Record:
    """Adds to `served` the places that each requester got, so that the turns carry on."""
    requester_of = {task["id"]: task.get("requester") for task in round_["tasks"]}
    requesters: Record = round_.get("requesters", {})
    for name, places in Counter(requester_of[pair.task] for pair in result.assignments).items():
        if name is not None:
            terms = requesters.setdefault(name, {})
            terms["served"] = min(terms.get("served", 0) + places, LARGEST_SERVED)
    return requesters


def _still_wanting(
    round_: Record, holders: Mapping[str, Holders], gone: set[str], *, name_owners: bool
) -> Iterator[Record]:
    """The items of a batch that have some of their workers differ, so each becomes a task.

    With `name_owners`, the parts of a batch without a requester get one, to still have one owner.
    In draws that would give them a share of their own.
    """
    ids = {task["id"] for task in round_["tasks"]}
    requesters = {task.get("requester") for task in round_["tasks"]}.union(
        round_.get("requesters", ())
    )
    for task in round_["tasks"]:
        had = holders.get(task["id"], {})
        short = {item: had[item] for item in sorted(had) if len(had[item]) < task.get("overlap", 1)}
        untouched = task.get("count", 1) - len(had)
        if not short and not untouched:
            continue
        task = _without(task, gone)
        if "count" not in task:
            yield _started(task, short[1]) if short else task
            continue
        task = _without_capped(task, had)
        if short and name_owners and "requester" not in task:
            task["requester"] = _unused(task["id"], "", requesters)
        single = {name: value for name, value in task.items() if name != "count"}
        for item, workers in short.items():
            yield _started(single | {"id": _unused(task["id"], f"#{item}", ids)}, workers)
        if untouched:
            yield task | {"count": untouched}


def _without_capped(task: Record, had: Holders) -> Record:
    """Excludes the workers who have as many of a batch's items as it allows."""
    given = Counter(worker for workers in had.values() for worker in workers)
    capped = {worker for worker, items in given.items() if items == task.get("max_per_worker")}
    return _excluding(task, capped) if capped else task


def _started(task: Record, had: set[str]) -> Record:
    return _excluding(task, had) | {"overlap": task["overlap"] - len(had)}


def _excluding(task: Record, workers: set[str]) -> Record:
    """`exclude` holds even if its list is widened again, as when workers come back."""
    return _without(task, workers) | {"exclude": sorted(workers.union(task.get("exclude", ())))}


def _without(task: Record, workers: Collection[str]) -> Record:
    """Returns a copy that does not list these workers. Each rank keeps its place."""
    task = dict(task)
    if isinstance(listed := task.get("preferences"), list):
        task["preferences"] = [name for name in listed if name not in workers]
    if "ranking" in task:
        ranks = (
            [name for name in tied if name not in workers] for tied in ranks_in(task["ranking"])
        )
        task["ranking"] = [tied[0] if len(tied) == 1 else tied for tied in ranks]
    return task


def _unused(stem: str, suffix: str, taken: set[Any]) -> str:
    """Returns a valid id that is not in `taken`, and adds it."""
    endings = (suffix if attempt == 1 else f"{suffix}~{attempt}" for attempt in count(1))
    names = (stem[: LONGEST_ID - len(ending)] + ending for ending in endings)
    taken.add(name := next(name for name in names if name not in taken))
    return name


def _write_as_requests(left: Record) -> None:
    """An open round asks every task for the same fields. This changes no value."""
    model = RequestForm.of(left).model
    if model == "II" or any("type" not in task for task in left["tasks"]):
        types = left.pop("task_types", {})
        for task in left["tasks"]:
            if "type" in task:
                task["difficulty"] = types[task.pop("type")]
    if model == "NN":
        for task in left["tasks"]:
            task.setdefault("workload", 1)
