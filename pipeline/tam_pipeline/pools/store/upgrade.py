"""The migration's stages for pools, which stored format 2 was the first to have."""

import contextlib
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput, NotFound
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.market.fields import ACCEPTING_FIELDS
from tam_pipeline.market.limits import UNLIMITED
from tam_pipeline.pools.inputs.tasks import check_task, queue_name
from tam_pipeline.pools.inputs.terms import TAKES
from tam_pipeline.rounds.store.open_rounds import OpenRounds
from tam_pipeline.rounds.store.stored_rounds import StoredRounds, export_of

_AT_ONCE = 100


def convert_pools(connection: Connection) -> bool:
    """Each script converts a piece, so this may do them all."""
    records = connection.call(lambda redis: redis.hvals(connection.key("pools")))
    for pool in map(msgspec.msgpack.decode, records):
        takes = dict.fromkeys(TAKES["tam-nn" if pool.get("workloads") else "tam-tier"], True)
        while connection.run("pools/upgrade/convert", pool["name"], msgspec.msgpack.encode(takes)):
            pass
    return False


def recover_descriptions(connection: Connection) -> bool:
    """Format 2 forgot whom a completed task accepted, which a rejection now needs.

    It kept a hash of that, so a guess can be checked. The guesses come from the task's first round.
    """
    key = connection.key("undescribed")
    lost = connection.call(lambda redis: redis.hrandfield(key, _AT_ONCE))
    guesses: dict[str, set[str]] = {}
    for field, packed in zip(
        lost, connection.call(lambda redis: redis.hmget(key, lost)) if lost else (), strict=True
    ):
        if packed is None:  # another process has got to it
            continue
        run, queue = field.decode().split()
        requester, type_, workload, round_id = msgspec.msgpack.decode(packed)
        if round_id not in guesses:
            guesses[round_id] = set(_descriptions_in(connection, round_id))
        found = [
            description
            for description in guesses[round_id]
            if queue
            in (queue_name(requester, type_, each, description) for each in (None, workload))
        ]
        connection.run("pools/upgrade/describe", run, queue, *found)
    return bool(lost)


def _descriptions_in(connection: Connection, round_id: str) -> Iterator[str]:
    tasks: list[dict[str, Any]] = [{"preferences": "*"}]
    with contextlib.suppress(NotFound):  # it is past its retention
        stored = StoredRounds(connection, OpenRounds(connection, UNLIMITED)).fetch(round_id)
        tasks += export_of(stored, unsolved_too=True)["round"]["tasks"]
    kinds = {
        msgspec.json.encode({k: task[k] for k in ACCEPTING_FIELDS if k in task}) for task in tasks
    }
    for accepts in map(msgspec.json.decode, kinds):
        for size in range(1, len(accepts) + 1):  # a round adds "*", and excludes who had the item
            for fields in combinations(accepts.items(), size):
                with contextlib.suppress(InvalidInput):
                    yield check_task({"id": "guess", **dict(fields)}, UNLIMITED).description


STAGES = (convert_pools, recover_descriptions)
