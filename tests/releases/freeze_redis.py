"""Saves a Redis server in mid-work, for every later release to open.

Run it once for each new stored format: `python -m tests.releases.freeze_redis`.
"""

import contextlib
import json
import shutil

from benchmarks.stacks import scratch
from tam_pipeline.ledger.values import new_token
from tam_pipeline.rounds.store.packing import FORMAT
from tests.releases.snapshots import SNAPSHOTS
from tests.support.deployment import Deployment
from tests.support.pools import ManualPool
from tests.support.processes import ROOT
from tests.support.rounds import drain, small_round
from tests.support.servers import RedisServer

# It has every optional array of stored format 2.
BATCHES = {
    "id": "batches",
    "priority": "fair",
    "requesters": {"acme": {"share": 2, "served": 3}},
    "workers": [{"id": name, "capacity": 3} for name in ("ada", "bo", "cy")],
    "tasks": [
        {"id": "cats", "requester": "acme", "count": 300, "overlap": 2, "preferences": "*"},
        {"id": "dogs", "requester": "acme", "exclude": ["cy"]},
        {"id": "essay", "requester": "kim", "ranking": ["cy", ["ada", "bo"]]},
    ],
}


def kinds_of(format_):
    """The rounds that a format's snapshot has both done and queued."""
    example = json.loads((ROOT / "examples/translation.json").read_text())
    kinds = [small_round("nn", metadata={"é": [1]}), example | {"id": "in", "priority": "lottery"}]
    if format_ >= 2:
        unranked = {"id": "requester", "mechanism": "tam-requester", "tasks": BATCHES["tasks"][:2]}
        kinds += [BATCHES, BATCHES | unranked, small_round("plan", mechanism="tam-plan")]
    if format_ >= 3:
        cats, dogs, _ = BATCHES["tasks"]
        tasks = [cats | {"max_per_worker": 2}, dogs | {"priority": -1}]
        kinds.append(BATCHES | {"id": "share", "mechanism": "tam-share", "tasks": tasks})
    return kinds


def fill(client, leases):
    kinds = kinds_of(FORMAT)
    client.submit_many(kind | {"id": f"done-{kind['id']}"} for kind in kinds)
    drain(leases)
    next(client.consume("billing"))  # read, and never acknowledged

    client.cancel(client.submit(small_round("cancelled")).id)
    client.submit(small_round("running"))
    leases.claim(new_token(), "gone@elsewhere")
    client.submit_many(kind | {"id": f"queued-{kind['id']}"} for kind in kinds)

    roster = {"id": "open", "workers": kinds[1]["workers"], "mechanism": "tam-tier"}
    client.open_round(roster, pseudonyms=True, publish=["languages"])
    client.add("open", {"id": "early", "requires": {"languages": "hu"}})
    client.add("open", {"id": "batch", "count": 2, "preferences": "*"})


def fill_pool(deployment):
    """Leaves a pool with assignments in four states and a round due, and parks one entry."""
    client = deployment.client
    pool = ManualPool(deployment, mechanism="tam-tier", requesters={"acme": {"share": 2}})
    pool.add_worker({"id": "ada", "capacity": 4, "attributes": {"languages": ["hu"]}})
    pool.add_task({"id": "cats", "requester": "acme", "count": 4, "requires": {"languages": "hu"}})
    pool.add_task(
        {"id": "essay", "difficulty": 2, "ranking": ["bo", "ada"], "metadata": {"é": [1]}}
    )
    essay, *cats = sorted(pool.offers(), key=lambda offer: offer.task, reverse=True)
    pool.decline(essay)
    pool.complete(cats[0])
    pool.accept(cats[1])
    for entry in client.consume("payroll", stream="assignments", count=1):
        client.park("payroll", entry, "no such account")


def fill_reviewed_pool(deployment):
    """Leaves a paused pool under tam-share, with all that a review and a change can store."""
    pool = ManualPool(deployment, "reviewed", approve_after=3600)
    pool.add_workers([{"id": "ada", "capacity": 3, "quota": 3}, {"id": "bo", "blocked": True}])
    limits = {"priority": 1, "max_per_worker": 3}
    pool.add_task({"id": "signs", "inputs": list("abcdéf"), "preferences": "*"} | limits)
    good, bad, _ = (pool.complete(offer, {"label": offer.input}) for offer in pool.offers())
    pool.approve(good)
    pool.reject(bad, "blurred")
    pool.update_item("signs", 5, overlap=2)
    pool.update(paused=True)


if __name__ == "__main__":
    with scratch() as folder, contextlib.ExitStack() as cleanup:
        server = RedisServer(folder).start()
        cleanup.callback(server.kill)
        deployment = cleanup.enter_context(contextlib.closing(Deployment(server, folder)))
        fill_reviewed_pool(deployment)
        fill_pool(deployment)
        fill(deployment.client, deployment.ledger.rounds.leases)
        server.redis.save()
        snapshot = SNAPSHOTS / f"format-{FORMAT}.rdb"
        with (folder / "dump.rdb").open("rb") as dump, snapshot.open("xb") as copy:
            shutil.copyfileobj(dump, copy)
