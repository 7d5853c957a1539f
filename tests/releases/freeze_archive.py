"""Saves a small SQLite archive, for every later release to open.

Run it once for each new migration: `python -m tests.releases.freeze_archive`.
"""

import contextlib
import json
from pathlib import Path

from benchmarks.stacks import scratch
from tam_pipeline.archive.sql.schema import REVISION
from tests.support.archiving import ArchivedDeployment
from tests.support.pools import ManualPool
from tests.support.processes import ROOT
from tests.support.rounds import small_round
from tests.support.servers import RedisServer

SNAPSHOTS = Path(__file__).with_name("archive")


def fill(deployment):
    client = deployment.client
    client.cancel(client.submit(small_round("reused")).id)
    client.submit(small_round("purged"))
    deployment.move_to_archive()
    client.purge("purged")

    example = json.loads((ROOT / "examples/translation.json").read_text())
    workers = [{"id": "ada", "capacity": 2}, {"id": "bo", "capacity": 1}]
    batch = {"id": "batch", "requester": "acme", "count": 2, "preferences": ["ada"]}
    tasks = [batch, {"id": "ranked", "ranking": [[], "bo"]}]
    client.submit(small_round("reused", metadata={"é": [1]}))
    client.submit(example | {"id": "lottery", "priority": "lottery"})
    client.submit({"id": "fair", "priority": "fair", "workers": workers, "tasks": tasks})
    client.cancel(client.submit(small_round("cancelled")).id)

    client.open_round({"id": "open", "mechanism": "tam-tier", "workers": workers}, pseudonyms=True)
    client.add("open", {"id": "request", "preferences": "*"})
    client.close_round("open")

    pool = ManualPool(deployment, accept_within=600)
    pool.add_workers(workers)
    pool.add_task(batch | {"metadata": {"n": 1}})
    pool.add_task({"id": "reviewed", "inputs": [{"text": "\0"}], "preferences": ["bo"]})
    pool.run_round()
    pool.complete(pool.assignments(task="batch")[0])
    (offer,) = pool.assignments(task="reviewed")
    pool.reject(pool.complete(offer, {"label": "é"}), "wrong")
    deployment.archive()


if __name__ == "__main__":
    with scratch() as folder, contextlib.ExitStack() as cleanup:
        server = RedisServer(folder).start()
        cleanup.callback(server.kill)
        deployment = ArchivedDeployment(server, folder, f"sqlite:///{folder}/archive.db")
        fill(cleanup.enter_context(contextlib.closing(deployment)))
        with deployment.database.reading() as connection:  # it refuses a file that exists
            snapshot = SNAPSHOTS / f"revision-{REVISION}.sqlite"
            connection.exec_driver_sql("VACUUM INTO ?", (str(snapshot),))
