"""Writing a pool's chosen items and workers as an ordinary round."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgspec

from tam_pipeline.market.limits import UNLIMITED
from tam_pipeline.market.market import ONE, Int32s, Int64s
from tam_pipeline.market.quantities import as_numbers
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.pools.choosing.candidates import Candidates, read_description
from tam_pipeline.pools.choosing.waiting import Demand, Item
from tam_pipeline.pools.inputs.terms import draws_places
from tam_pipeline.pools.records import Terms
from tam_pipeline.validation.structs import LONGEST_ID
from tam_pipeline.validation.validate import check_round

_MAX_FORMAT_1_PAIRS = 10**6  # its hash takes time for each one

Fields = dict[str, Any]


class RoundWriter:
    """Writes items and workers as a round has them, with only the attributes that it asks about."""

    def __init__(self, pool: str, terms: Terms, candidates: Candidates) -> None:
        self._pool = pool
        self._terms = terms
        self._candidates = candidates

    def write(
        self,
        items: Sequence[Item],
        listable: Callable[[Demand], Int32s],
        workers: Int32s,
        capacities: Int64s,
    ) -> ValidRound:
        """A list keeps those of the round's `workers` whom `listable` gives for it."""
        present = {self._candidates.ids[number] for number in workers.tolist()}
        demands = dict.fromkeys(item.demand for item in items)
        accepts = {demand: self._accepts(demand, listable, present) for demand in demands}
        document: Fields = {
            "mechanism": self._terms.mechanism,
            "priority": "first",
            "metadata": {"pool": self._pool},
            "tasks": [_task(item) | accepts[item.demand] for item in items],
            "workers": self._workers(workers, capacities, list(accepts.values())),
        }
        shares = self._terms.requesters if draws_places(self._terms) else {}
        if named := {
            item.requester: shares[item.requester] for item in items if item.requester in shares
        }:
            document["requesters"] = named
        round_ = check_round(document, UNLIMITED)
        is_large = len(items) * len(workers) > _MAX_FORMAT_1_PAIRS
        return round_.in_format(2) if is_large and round_.format < 2 else round_

    def _accepts(
        self, demand: Demand, listable: Callable[[Demand], Int32s], present: set[str]
    ) -> Fields:
        (description, barred), workload = demand
        described = read_description(description)
        fields: Fields = {"workload": workload / ONE} if self._candidates.workloads else {}
        if (ranks := described.ranks) is not None:
            names = present & {self._candidates.ids[number] for number in listable(demand).tolist()}
            kept = [tied for rank in ranks if (tied := [name for name in rank if name in names])]
            if described.ranking and not draws_places(self._terms):
                return fields | {"ranking": kept}
            return fields | {"preferences": [name for tied in kept for name in tied]}
        if described.requires:
            fields["requires"] = msgspec.to_builtins(described.requires)
        if described.near:
            fields["near"] = msgspec.to_builtins(described.near)
        if excluded := present.intersection([*described.exclude, *barred]):
            fields["exclude"] = sorted(excluded)
        return fields | {"preferences": "*"}

    def _workers(self, numbers: Int32s, capacities: Int64s, accepts: list[Fields]) -> list[Fields]:
        candidates = self._candidates
        columns = numbers.tolist(), as_numbers(candidates.effort[numbers]), as_numbers(capacities)
        workers: list[Fields] = [
            {"id": candidates.ids[number], "effort": effort, "capacity": capacity}
            for number, effort, capacity in zip(*columns, strict=True)
        ]
        attributes = {name for fields in accepts for name in fields.get("requires", ())}
        locations = any("near" in fields for fields in accepts)
        for worker, number in (
            zip(workers, columns[0], strict=True) if attributes or locations else ()
        ):
            profile = msgspec.json.decode(candidates.rows[number].profile)
            held: Mapping[str, Any] = profile.get("attributes", {})
            if asked := {name: value for name, value in held.items() if name in attributes}:
                worker["attributes"] = asked
            if locations and "location" in profile:
                worker["location"] = profile["location"]
        return workers


def _task(item: Item) -> Fields:
    task: Fields = {"id": _name(item), "difficulty": item.difficulty / ONE}
    if item.requester:
        task["requester"] = item.requester
    if item.priority:
        task["priority"] = item.priority
    if item.missing > 1:
        task["overlap"] = item.missing
    return task


def _name(item: Item) -> str:
    """Returns `task` or `task#item`, in such a way that no two items have one name."""
    entry = item.entry
    if entry.count == 1 and "#" not in entry.task_id:
        return entry.task_id
    name = f"{entry.task_id}#{item.number}"
    return name if len(name) <= LONGEST_ID else f"{entry.task_id[:200]}#{entry.task}#{item.number}#"
