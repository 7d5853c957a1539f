"""What any release archived still opens, verifies and takes more. Never edit a snapshot."""

import contextlib
import secrets
import shutil

import pytest

from tam_pipeline.archive.sql.schema import REVISION
from tests.releases.freeze_archive import SNAPSHOTS
from tests.support.archiving import ArchivedDeployment
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.rounds import small_round


@pytest.mark.parametrize("revision", range(1, int(REVISION) + 1))
def test_a_saved_archive_carries_on(revision, shared_server, tmp_path):
    path = shutil.copy(SNAPSHOTS / f"revision-{revision}.sqlite", tmp_path)
    saved = ArchivedDeployment(
        shared_server, tmp_path, f"sqlite:///{path}", prefix=secrets.token_hex(4)
    )
    with contextlib.closing(saved):
        client = saved.client
        of_pool, *others = (status.id for status in client.rounds())
        assert others == ["open", "cancelled", "fair", "lottery", "reused"]
        assert client.result("reused").metadata == {"é": [1]}
        assert client.export("cancelled")["result"] is None
        assert client.notice("open")["workers"][0]["id"] not in ("ada", "bo")
        exports = invoke("export", "--all", settings=saved.settings)
        assert len(exports.records) == 5
        assert invoke("verify", "-", input=exports.out).status == 0

        assert saved.sql(
            "SELECT round, item, pool, state, metadata FROM assignments "
            "WHERE requester = 'acme' AND task = 'batch' ORDER BY assigned_at, round, item"
        ) == [
            (of_pool, 1, "labels", "completed", '{"n":1}'),
            (of_pool, 2, "labels", "offered", '{"n":1}'),
            ("fair", 1, None, None, None),
            ("fair", 2, None, None, None),
        ]
        assert saved.sql("SELECT worker, rank FROM assignments WHERE rank > 0") == [("bo", 2)]
        assert saved.sql("SELECT id FROM purges") == [("purged",)]

        if revision > 1:
            assert saved.sql(
                "SELECT state, json(input) ->> 'text', answer, reason FROM assignments "
                "WHERE task = 'reviewed'"
            ) == [("rejected", "\ufdd00000", '{"label":"é"}', "wrong")]
            # It is bound to the deployment that made it.
            assert invoke("archive", "--move", settings=saved.settings).status == 0
        client.submit(small_round("reused"))
        saved.move_to_archive()
        runs = saved.sql("SELECT state FROM rounds WHERE id = 'reused' ORDER BY submitted_at")
        assert runs == [("cancelled",), ("done",), ("done",)]

        # This Redis has no such pool, so its review of a saved assignment is put on the stream.
        pool = ManualPool(saved)
        pool.add_worker({"id": "ada"})
        pool.add_task({"id": "new", "inputs": [1], "preferences": "*"})
        pool.approve(pool.complete(pool.offers()[0], "cat"))
        stream = f"{saved.prefix}:assignments"
        ((_, approval),) = saved.redis.xrevrange(stream, count=1)
        ((old_id,),) = saved.sql("SELECT id FROM assignments WHERE state = 'completed'")
        saved.redis.xadd(stream, approval | {b"id": old_id})
        saved.archive()
        assert saved.sql(
            "SELECT task, input, answer FROM assignments WHERE state = 'approved' ORDER BY task"
        ) == [("batch", None, '"cat"'), ("new", "1", '"cat"')]
