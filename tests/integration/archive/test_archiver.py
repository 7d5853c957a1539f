import contextlib
import json
import os
import re
import secrets
import shutil
from datetime import UTC, datetime

import pytest
from sqlalchemy import event

from tam_pipeline import NotFound, Unavailable
from tests.support.archiving import ArchivedDeployment, on_postgresql, on_sqlite, warnings
from tests.support.pools import ManualPool
from tests.support.postgres import PASSWORD, PostgresServer
from tests.support.processes import TAM, wait_until
from tests.support.rounds import drain, large_round, small_round


def test_a_round_and_its_assignments_become_rows(archived):
    tasks = [
        {"id": "t", "requester": "acme", "difficulty": 2, "preferences": ["ada"]},
        {"id": "u", "difficulty": 1, "preferences": ["bo"]},
    ]
    workers = [{"id": "ada", "effort": 1.5}, {"id": "bo", "effort": 1}]
    run = archived.client.submit(
        {"id": "a", "workers": workers, "tasks": tasks, "metadata": {"é": 1}}
    ).run
    archived.archive()

    columns = "run, id, pool, state, error, mechanism, tasks, total_value, metadata, result"
    ((*row, result),) = archived.sql(f"SELECT {columns} FROM rounds")
    assert row == [run, "a", None, "done", None, "tam-in", 2, 4, '{"é":1}']
    assert result.encode() == archived.redis.get(f"{archived.prefix}:result:a")
    assert archived.sql(
        "SELECT round, task, worker, requester, value, assignments.state FROM assignments "
        "JOIN rounds ON number = round_number AND ended_at = assigned_at ORDER BY task"
    ) == [("a", "t", "ada", "acme", 3, None), ("a", "u", "bo", None, 1, None)]


def test_a_batchs_rows_have_items_and_a_rankings_have_ranks(archived):
    tasks = [
        {"id": "batch", "requester": 7, "count": 2, "preferences": ["ada"]},
        {"id": "ranked", "ranking": [[], "bo"]},
    ]
    workers = [{"id": "ada", "capacity": 2}, {"id": "bo", "capacity": 1}]
    archived.client.submit({"id": "a", "workers": workers, "tasks": tasks, "priority": "fair"})
    drain(archived.ledger.rounds.leases)
    export = archived.client.export("a")
    archived.move_to_archive()
    assert archived.sql(
        "SELECT task, item, worker, requester, rank FROM assignments ORDER BY task, item"
    ) == [
        ("batch", 1, "ada", "7", None),
        ("batch", 2, "ada", "7", None),
        ("ranked", None, "bo", None, 2),
    ]
    assert archived.client.export("a") == export


@on_sqlite
def test_nothing_leaves_redis_before_it_is_archived(archived):
    archived.client.submit(small_round("a"))
    drain(archived.ledger.rounds.leases)
    archived.expire()
    assert archived.client.health().rounds["done"] == 1
    assert "tam archive" in warnings(archived)["archive_behind"]
    assert "group_holds_results" not in {each.code for each in archived.client.health().warnings}
    archived.move_to_archive()
    assert not warnings(archived)


def test_a_runs_latest_ending_wins(archived):
    archived.client.cancel(archived.client.submit(small_round("a")).id)
    archived.archive()
    assert archived.sql("SELECT state FROM rounds") == [("cancelled",)]
    archived.client.retry("a")
    archived.archive()
    assert archived.sql("SELECT state, error FROM rounds") == [("done", None)]
    assert archived.sql("SELECT DISTINCT round FROM assignments") == [("a",)]


def test_entries_that_come_again_add_nothing(archived):
    archived.client.submit_many(small_round(name) for name in "abc")
    archived.archive()
    tables = [archived.sql(f"SELECT * FROM {table}") for table in ("rounds", "assignments")]
    archived.client.delete_group("tam-archive")
    archived.ledger.archiving.hold()
    assert archived.unarchived() == 3
    archived.archive()
    assert [archived.sql(f"SELECT * FROM {t}") for t in ("rounds", "assignments")] == tables


@on_postgresql
def test_two_archivers_finish_what_a_killed_one_had_in_hand(archived):
    archived.archive()
    archived.client.submit_many(small_round(str(n), mechanism="greedy-value") for n in range(600))
    drain(archived.ledger.rounds.leases)
    with archived.database.writing(exclusive=True):  # so that it dies before it can commit
        doomed = archived.start([*TAM, "archive"])
        wait_until(lambda: any(group.pending for group in archived.client.groups()))
        doomed.kill()
    with archived.archiver(takeover=0.2), archived.archiver(takeover=0.2):
        wait_until(lambda: not archived.unarchived())
    codes = {warning.code for warning in archived.client.health().warnings}
    assert not codes & {"archiver_fault", "redis_went_back"}
    for table, column in (("rounds", "id"), ("assignments", "round")):
        assert archived.sql(f"SELECT count(*), count(DISTINCT {column}) FROM {table}") == [
            (600, 600)
        ]


def test_any_text_is_archived_and_comes_back_exactly(archived):
    names = [
        "nul\0",
        "nul\ufffd",
        "nul\ufdd00000",
        "\\u0000",
        "\\N",
        "tab\tline\n\\",
        "'; DROP TABLE rounds; --",
        "%s ?",
        "\U0010ffff" * 256,
    ]
    round_ = {
        "id": "x" * 128,
        "seed": "\0",
        "metadata": {"\0": ["\0", 10**30], "batch": "b"},
        "workers": [{"id": name} for name in names],
        "tasks": [{"id": name, "requester": name, "preferences": [name]} for name in names],
    }
    archived.client.submit(round_)
    drain(archived.ledger.rounds.leases)
    export = archived.client.export(round_["id"])
    archived.move_to_archive()

    assert archived.client.export(round_["id"]) == export
    stored = ["nul\ufdd00000", "nul\ufffd", "nul\ufdd0fdd00000", *names[3:]]
    assert sorted(archived.sql("SELECT task, worker, requester FROM assignments")) == sorted(
        (name,) * 3 for name in stored
    )
    assert archived.sql(
        "SELECT json(metadata) ->> 'batch', json(result) -> 'audit' ->> 'seed' FROM rounds"
    ) == [("b", "\ufdd00000")]


def test_a_round_that_takes_several_chunks_is_archived_whole(archived):
    archived.client.submit(large_round("large", size=12_000))
    drain(archived.ledger.rounds.leases)
    stored = archived.service.rounds.stored("large")
    assert min(len(stored.input), len(stored.result)) > 2**20
    archived.move_to_archive()
    assert archived.service.rounds.stored("large") == stored
    assert archived.sql("SELECT count(*) FROM assignments") == [(12_000,)]


@on_sqlite
def test_a_round_that_cannot_be_archived_stays_in_redis_and_holds_up_no_other(archived):
    runs = [receipt.run for receipt in archived.client.submit_many(map(small_round, "abcde"))]
    drain(archived.ledger.rounds.leases)
    key = f"{archived.prefix}:input:{runs[1]}"
    packed = archived.redis.get(key)
    archived.redis.setrange(key, 0, b"\x63")  # a later release's format
    with archived.archiver():
        wait_until(lambda: archived.unarchived() == 1 and "archiver_fault" in warnings(archived))
        assert archived.sql("SELECT id FROM rounds ORDER BY id") == [(name,) for name in "acde"]
        assert "'b' was not archived" in warnings(archived)["archiver_fault"]
        archived.expire()
        archived.redis.set(key, packed)
        wait_until(lambda: not archived.unarchived())
    assert archived.sql("SELECT count(*) FROM rounds") == [(5,)]


@on_postgresql
def test_only_a_value_that_the_database_refuses_is_blamed_on_its_round(archived):
    archived.archive()
    with archived.database.writing() as connection:
        connection.exec_driver_sql("ALTER TABLE rounds ADD CHECK (id <> 'b')")
    archived.client.submit_many(map(small_round, "abc"))
    drain(archived.ledger.rounds.leases)
    archived.new_archiver()._step()
    assert "'b' was not archived: the database refused it" in warnings(archived)["archiver_fault"]
    assert archived.sql("SELECT id FROM rounds ORDER BY id") == [("a",), ("c",)]


@pytest.mark.parametrize(
    ("archive_url", "restriction", "cause"),
    [
        ("sqlite", "PRAGMA query_only = ON", "readonly database"),
        ("sqlite", "PRAGMA max_page_count = 1", "disk is full"),
        ("postgresql", "SET default_transaction_read_only = on", "read-only transaction"),
        ("postgresql", "SET ROLE pg_read_all_data", "permission denied"),
    ],
    indirect=["archive_url"],
)
def test_a_database_that_takes_no_writes_is_blamed_and_no_round(archived, restriction, cause):
    def restrict(driver, _):
        driver.execute(restriction)
        driver.commit()

    archived.client.submit(small_round("before"))
    archived.move_to_archive()
    engine = archived.service._archive.open()._database.dialect.engine
    engine.dispose()
    event.listen(engine, "connect", restrict)
    archived.client.submit_many(small_round(name, metadata={"a": "b" * 5000}) for name in "ab")
    drain(archived.ledger.rounds.leases)
    archived.new_archiver()._step()

    fault = warnings(archived)["archiver_fault"]
    assert re.search(f"the archive at .* cannot be used .*{cause}", fault)
    assert "purge" not in fault
    assert archived.unarchived() == 2
    assert archived.client.result("before", 0).assignments


def test_archivers_and_look_ups_work_through_pgbouncer(postgres, shared_server, tmp_path):
    if not shutil.which("pgbouncer") and not os.environ.get("CI"):
        pytest.skip("PgBouncer is not installed")
    with postgres.pooled(postgres.new_database()) as url:
        archived = ArchivedDeployment(shared_server, tmp_path, url, prefix=secrets.token_hex(4))
        with contextlib.closing(archived):
            pool = ManualPool(archived)
            pool.add_worker({"id": "ada", "capacity": 8})
            pool.add_task({"id": "t", "count": 8, "preferences": "*"})
            for offer in pool.offers():
                pool.complete(offer)
            archived.client.submit(small_round("a", mechanism="greedy-value"))
            archived.move_to_archive()
            assert not warnings(archived)
            assert archived.client.result("a", 0).assignments
            assert archived.sql("SELECT count(*) FROM assignments") == [(9,)]
            store = archived.service._archive.open().store
            for _ in range(8):  # psycopg would prepare a statement at its sixth use
                store.purge("a", datetime.now(UTC))
            assert archived.sql("SELECT count(*) FROM assignments") == [(8,)]


def test_the_archives_own_retention_deletes_rounds_with_their_assignments(archived):
    archived.client.submit_many(map(small_round, "ab"))
    archived.move_to_archive()
    with archived.database.writing() as connection:
        connection.exec_driver_sql("UPDATE rounds SET ended_at = '2001-01-01' WHERE id = 'a'")
    with archived.archiver(retention=86400):
        wait_until(lambda: archived.sql("SELECT id FROM rounds") == [("b",)])
    assert archived.sql("SELECT DISTINCT round FROM assignments") == [("b",)]


def test_a_pools_assignment_has_one_row_that_follows_its_state(archived):
    pool = ManualPool(archived, accept_within=600)
    pool.add_worker({"id": "ada", "capacity": 3})
    task = {"id": "t", "count": 3, "requester": "acme", "preferences": "*", "metadata": {"n": 1}}
    pool.add_task(task)
    first, second, third = pool.offers()
    pool.complete(pool.accept(first))
    archived.archive()
    pool.decline(second)
    archived.move_to_archive()
    archived.client.delete_group("tam-archive")  # so that every change comes again
    archived.ledger.archiving.hold()
    archived.archive()

    same = ("labels", first.round, "t", "ada", "acme", 1, '{"n":1}')
    columns = "pool, round, task, worker, requester, value, metadata"
    assert archived.sql(
        f"SELECT id, item, state, expires_at IS NULL, {columns} FROM assignments ORDER BY item"
    ) == [
        (first.id, 1, "completed", True, *same),
        (second.id, 2, "declined", True, *same),
        (third.id, 3, "offered", False, *same),
    ]
    assert archived.sql("SELECT id, pool FROM rounds") == [(first.round, "labels")]
    assert archived.service.audit.verify(first.round).ok

    with archived.archiver(retention=1e-6):
        wait_until(lambda: archived.sql("SELECT state FROM assignments") == [("offered",)])


@on_sqlite
def test_a_pools_rounds_and_changes_stay_in_redis_until_they_are_archived(archived):
    def entries():
        archived.expire()
        pool.run_timers(retention=1e-6)
        streams = ("pool-rounds", "assignments")
        return [archived.redis.xlen(f"{archived.prefix}:{stream}") for stream in streams]

    pool = ManualPool(archived)
    pool.add_worker({"id": "ada"})
    pool.add_task({"id": "t", "preferences": "*"})
    pool.complete(*pool.offers())
    assert entries() == [1, 2]
    archived.archive()
    assert entries() == [0, 0]
    assert archived.sql("SELECT task, requester, state FROM assignments") == [
        ("t", None, "completed")
    ]


@pytest.mark.usefixtures("postgres")
def test_work_goes_on_while_the_database_is_down_and_is_archived_afterwards(
    shared_server, tmp_path, caplog
):
    with contextlib.ExitStack() as cleanup:
        server = cleanup.enter_context(contextlib.closing(PostgresServer(fsync="off"))).start()
        archived = ArchivedDeployment(
            shared_server, tmp_path, server.url(), prefix=secrets.token_hex(4)
        )
        client = cleanup.enter_context(contextlib.closing(archived)).client
        client.submit(small_round("before"))
        archived.move_to_archive()
        cleanup.enter_context(archived.archiver())

        server.kill()
        client.submit_many(map(small_round, ["during", "purged"]))
        drain(archived.ledger.rounds.leases)
        archived.expire()
        assert client.result("during", 0).assignments
        assert {status.id for status in archived.service.rounds.recent(9)} == {"during", "purged"}
        with pytest.raises(Unavailable, match=r"the archive at .* cannot be used"):
            client.result("before", 0)
        wait_until(lambda: warnings(archived).keys() == {"archiver_fault", "archive_behind"})
        assert f"127.0.0.1:{server.port}" in warnings(archived)["archiver_fault"]
        archived.client.purge("purged")
        with pytest.raises(NotFound):
            client.status("purged")
        assert PASSWORD not in json.dumps(warnings(archived)) + caplog.text

        server.start()
        wait_until(lambda: not archived.unarchived())
        archived.expire()
        assert client.result("before", 0).assignments
        assert client.status("during").state == "done"
        assert [status.id for status in client.rounds()] == ["during", "before"]
