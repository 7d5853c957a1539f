"""Reading what tells why a task waits."""

from collections.abc import Iterator
from functools import cache

from tam_pipeline.pools.choosing.backlog import Front, difficulty_of
from tam_pipeline.pools.choosing.candidates import Accepts, read_description
from tam_pipeline.pools.choosing.reasons import Member, Rivals, harder_than, rivals_of, why_waiting
from tam_pipeline.pools.inputs.terms import draws_places
from tam_pipeline.pools.records import WaitReason
from tam_pipeline.pools.store.queries import Part, PoolQueries
from tam_pipeline.pools.store.records import StoredTask, StoredWorker

_WORKERS_AT_ONCE = 1000


def reason_of(queries: PoolQueries, pool: str, task: StoredTask) -> WaitReason | None:
    if task.state != "waiting":
        return None
    status, backlog = queries.status(pool), queries.backlog(pool, task.run)
    if task.paused or status.terms.paused:
        return "paused"
    if task.description is None:
        return "too_few_accepted"

    def members(workers: list[StoredWorker]) -> dict[str, Member]:
        names, cap = [worker.id for worker in workers], task.max_per_worker
        taken = backlog.taken(names, [task.number]) if cap else [{}] * len(names)
        return {
            worker.id: worker.as_member()
            for worker, counts in zip(workers, taken, strict=True)
            if not cap or counts.get(task.number, 0) < cap
        }

    @cache
    def rivals() -> Rivals:
        parts = () if draws_places(status.terms) else backlog.all_fronts()
        fronts = (front for part in parts for _, front in part if isinstance(front, Front))
        difficulty = difficulty_of(task.type, task.difficulty, status.terms)
        harder = list(harder_than(difficulty, task.workload, status.terms, fronts))
        return rivals_of(harder, backlog.descriptions({each.description_key for each in harder}))

    accepts = Accepts(task.description, frozenset(task.barred))
    pages = map(members, _workers(queries, pool, task.description))
    return why_waiting(accepts, task.workload, pages, rivals, any_room=status.free_workers > 0)


def _workers(queries: PoolQueries, pool: str, description: str) -> Iterator[list[StoredWorker]]:
    if (ranks := read_description(description).ranks) is not None:
        names = [name for rank in ranks for name in rank]
        for start in range(0, len(names), _WORKERS_AT_ONCE):
            yield queries.named_workers(pool, names[start : start + _WORKERS_AT_ONCE])
        return
    part = Part[StoredWorker]([], 0)
    while part.last is not None:
        part = queries.workers(pool, "", _WORKERS_AT_ONCE, part.last)
        yield part.records
