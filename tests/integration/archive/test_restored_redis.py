"""Redis is restored from a backup, and the archive knows better."""

import contextlib
import shutil

import pytest

from tam_pipeline import NotFound
from tests.support.archiving import ArchivedDeployment, on_sqlite
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.rounds import drain, small_round


@pytest.fixture
def archived(new_server, tmp_path, archive_url):
    server = new_server(appendonly="yes", appendfsync="always").start()
    with contextlib.closing(ArchivedDeployment(server, tmp_path, archive_url)) as deployment:
        deployment.archive()
        yield deployment


def back_up(archived):
    """Returns a function that restores the backup."""
    server, backup = archived.server, archived.folder / "backup"
    shutil.copytree(server.folder / "appendonlydir", backup)

    def restore():
        server.kill()
        shutil.copytree(backup, server.folder / "appendonlydir", dirs_exist_ok=True)
        server.start()

    return restore


def went_back(archived):
    found = archived.client.health().warnings
    return next((each.message for each in found if each.code == "redis_went_back"), None)


def test_endings_stand_and_health_says_that_redis_went_back(archived):
    client, pool = archived.client, ManualPool(archived)
    pool.add_worker({"id": "ada", "capacity": 5})
    pool.add_task({"id": "t", "count": 5, "preferences": "*"})
    completed, approved, accepted, untouched, taken_back = pool.offers()
    client.submit_many(map(small_round, ["cancelled", "done"]))
    restore = back_up(archived)
    pool.complete(completed, "first")
    pool.approve(pool.complete(approved))
    pool.accept(accepted)
    pool.complete(taken_back)
    client.cancel("cancelled")
    archived.archive()
    archived.server.restart()
    archived.archive()
    assert not went_back(archived)

    restore()
    client.cancel("done")
    pool.complete(completed, "second")
    pool.decline(approved)
    pool.decline(accepted)
    pool.complete(untouched)
    pool.cancel(taken_back)
    archived.archive()
    assert "Redis went back to about 20" in went_back(archived)
    query = "SELECT state, answer FROM assignments WHERE pool = 'labels' ORDER BY item"
    assert archived.sql(query) == [
        ("completed", '"first"'),
        ("approved", None),
        ("declined", None),
        ("completed", None),
        ("completed", None),
    ]
    assert archived.sql("SELECT id, state FROM rounds WHERE pool IS NULL ORDER BY id") == [
        ("cancelled", "cancelled"),
        ("done", "done"),
    ]


def test_what_was_purged_is_erased_from_redis_again(archived):
    client = archived.client
    client.submit(small_round("parked"))
    drain(archived.ledger.rounds.leases)
    for entry in client.consume("billing", count=1):
        client.park("billing", entry)
    archived.move_to_archive()
    client.submit_many(map(small_round, ["ended", "reused", "kept"]))
    archived.archive()
    client.submit(small_round("queued"))
    restore = back_up(archived)
    drain(archived.ledger.rounds.leases)
    for name in ("parked", "ended", "reused", "queued"):
        client.purge(name)
    later_run = client.submit(small_round("reused")).run
    archived.archive()

    restore()
    assert client.status("queued").state == "queued"
    archived.new_archiver()._step()
    for name in ("parked", "ended", "queued"):
        with pytest.raises(NotFound):
            client.export(name)
    assert not client.redeliver("billing")
    archived.archive()
    assert [status.id for status in client.rounds()] == ["reused", "kept"]
    assert [status.run for status in client.runs("reused")] == [later_run]


@on_sqlite
def test_a_purge_stands_though_no_archiver_ran_between_it_and_the_restore(archived):
    archived.client.submit(small_round("a"))
    archived.archive()
    restore = back_up(archived)
    archived.client.purge("a")
    restore()
    archived.archive()
    assert went_back(archived)
    assert not list(archived.client.rounds())


@on_sqlite
def test_an_empty_redis_keeps_its_archive_through_a_running_archiver_or_a_move(archived):
    archived.client.submit(small_round("a"))
    archived.archive()
    archiver = archived.new_archiver()
    archiver._step()
    archived.redis.flushall()
    archiver._step()
    assert "before it had this archive" in went_back(archived)

    archived.redis.flushall()
    assert archived.client.status("a").state == "done"
    assert "Redis has lost its data" in invoke("archive", settings=archived.settings).err
    assert invoke("archive", "--move", settings=archived.settings).status == 0
    archived.client.submit(small_round("b"))
    archived.move_to_archive()
    assert [status.id for status in archived.client.rounds()] == ["b", "a"]


@on_sqlite
def test_a_restored_redis_that_is_full_is_still_purged_archived_and_warned_of(archived):
    client = archived.client
    client.submit_many(map(small_round, ["purged", "kept"]))
    drain(archived.ledger.rounds.leases)
    restore = back_up(archived)
    archived.archive()
    client.purge("purged")
    restore()
    archived.redis.config_set("maxmemory", 1)
    archived.new_archiver()._step()
    assert went_back(archived)
    archived.archive()
    assert [status.id for status in client.rounds()] == ["kept"]
