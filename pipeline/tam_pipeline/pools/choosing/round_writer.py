"""Writing a pool's chosen items and workers as an ordinary round."""

from typing import Any

import msgspec

from tam_pipeline.market.market import ONE, Int32s
from tam_pipeline.market.quantities import as_numbers
from tam_pipeline.pools.choosing.candidates import Candidates, read_description
from tam_pipeline.pools.choosing.names import name_item
from tam_pipeline.pools.choosing.order import Demand, Item


class RoundWriter:
    """Writes items and workers as a round has them, with only the attributes that it asks about."""

    def __init__(self, candidates: Candidates, workers: Int32s, workloads: bool) -> None:
        self._candidates = candidates
        self._workers = workers
        self._workloads = workloads
        self._ids = [candidates.ids[number] for number in workers.tolist()]
        self._present = set(self._ids)
        self._attributes: set[str] = set()
        self._locations = False

    def accepts(self, demand: Demand, best: Int32s) -> dict[str, Any]:
        (description, barred), workload = demand
        described = read_description(description)
        fields: dict[str, Any] = {"workload": workload / ONE} if self._workloads else {}
        if (ranks := described.ranks) is not None:
            names = {self._candidates.ids[number] for number in best.tolist()}
            kept = [tied for rank in ranks if (tied := [name for name in rank if name in names])]
            return fields | ({"ranking": kept} if described.ranking else {"preferences": kept[0]})
        if described.requires:
            fields["requires"] = msgspec.to_builtins(described.requires)
            self._attributes.update(described.requires)
        if described.near:
            fields["near"] = msgspec.to_builtins(described.near)
            self._locations = True
        if excluded := self._present.intersection([*described.exclude, *barred]):
            fields["exclude"] = sorted(excluded)
        return fields | {"preferences": "*"}

    def task(self, item: Item, accepts: dict[str, Any]) -> dict[str, Any]:
        task = {"id": name_item(item.entry, item.number), "difficulty": item.difficulty / ONE}
        if item.requester:
            task["requester"] = item.requester
        if item.entry.missing > 1:
            task["overlap"] = item.entry.missing
        return task | accepts

    def workers(self) -> list[dict[str, Any]]:
        room = self._candidates.room[self._workers]
        capacities = as_numbers(room if self._workloads else room // ONE * ONE)
        efforts = as_numbers(self._candidates.effort[self._workers])
        workers: list[dict[str, Any]] = [
            {"id": name, "effort": effort, "capacity": capacity}
            for name, effort, capacity in zip(self._ids, efforts, capacities, strict=True)
        ]
        if self._attributes or self._locations:
            for worker, number in zip(workers, self._workers.tolist(), strict=True):
                profile = self._candidates.profiles[number]
                attributes = (profile.attributes or {}).items()
                if asked := {name: value for name, value in attributes if name in self._attributes}:
                    worker["attributes"] = asked
                if self._locations and profile.location:
                    worker["location"] = msgspec.to_builtins(profile.location)
        return workers
