import contextlib
import multiprocessing
import sqlite3
import sys
from datetime import UTC, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tam_pipeline import InvalidInput, Unavailable
from tam_pipeline.archive.sql import Archive, schema
from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.migrations import upgrade
from tam_pipeline.archive.sql.queries import Queries
from tests.support.postgres import PASSWORD
from tests.support.processes import free_port


def create(url):
    with contextlib.closing(Archive(url)) as archive:
        archive.create()


def create_together(url, barrier):
    barrier.wait()
    create(url)


def test_the_migrations_give_the_schema_that_the_code_expects(archive_url):
    create(archive_url)
    with contextlib.closing(Database(archive_url)) as database, database.reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.tables) == []


def test_several_processes_can_migrate_at_once(archive_url):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    barrier = context.Barrier(4)
    processes = [
        context.Process(target=create_together, args=(archive_url, barrier)) for _ in "abcd"
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 4


def test_a_later_releases_schema_is_refused(archive_url):
    create(archive_url)
    with contextlib.closing(Database(archive_url)) as database, database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE {schema.VERSION_TABLE} SET version_num = '99'")
    with pytest.raises(Unavailable, match="later release: upgrade"):
        create(archive_url)


def test_a_failed_migration_leaves_nothing_behind(archive_url):
    with contextlib.closing(Database(archive_url)) as database:
        database.dialect.create()
        with database.dialect.engine.begin() as connection:
            connection.exec_driver_sql("CREATE TABLE purges (theirs integer)")
        with pytest.raises(Unavailable, match=r"purges.* already exists"):
            create(archive_url)
        with database.dialect.engine.begin() as connection:
            connection.exec_driver_sql("DROP TABLE purges")
    create(archive_url)


def test_a_database_that_cannot_hold_every_id_is_refused(postgres):
    with pytest.raises(Unavailable, match="encoded as LATIN1"):
        create(postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0"))


def test_callers_do_not_pile_up_behind_queries_that_hang(postgres):
    with contextlib.closing(Database(postgres.url())) as database:
        with contextlib.ExitStack() as hung:
            for _ in range(database.dialect.engine.pool.size()):
                hung.enter_context(database.dialect.engine.connect())
            with pytest.raises(Unavailable, match="yet to be answered"), database.reading():
                pass
        # A connection is free again, so only backing off explains this refusal.
        with pytest.raises(Unavailable, match="yet to be answered"), database.reading():
            pass


def test_no_error_shows_the_password(postgres):
    closed = f"127.0.0.1:{free_port()}"
    for url in (
        postgres.url("absent"),
        postgres.url().replace(PASSWORD, f"{PASSWORD}-wrong"),
        f"postgresql://tam:{PASSWORD}@{closed}/tam",
        f"postgresql://tam@{closed}/tam?password={PASSWORD}",
    ):
        with pytest.raises(Unavailable, match=r"the archive at postgresql://127") as caught:
            create(url)
        assert PASSWORD not in str(caught.value)


@pytest.mark.parametrize(
    "url",
    [
        "archive.db",
        "sqlite://",
        "sqlite:///:memory:",
        "sqlite://folder/archive.db",
        "mysql://tam:s3cret@127.0.0.1/tam",
        "postgresql://tam:x@s3cret@127.0.0.1/tam",
        "postgresql://tam:s3cret/tam",
    ],
)
def test_a_url_that_cannot_be_read_is_refused_without_quoting_it(url):
    with pytest.raises(InvalidInput, match="TAM_ARCHIVE_URL cannot be read") as caught:
        Archive(url)
    assert "s3cret" not in str(caught.value)


def test_an_old_sqlite_is_refused_at_once(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InvalidInput, match=r"SQLite 3\.35 or later"):
        Archive(f"sqlite:///{tmp_path}/archive.db")


def test_the_migration_makes_release_2s_json_fit_to_query(archive_url):
    text = '{"a":"\\u0000","b":"\\\\u0000","c":"\ufdd00041"}'
    now = datetime.now(UTC)
    with contextlib.closing(Database(archive_url)) as database:
        database.dialect.create()
        with database.dialect.engine.begin() as connection:
            upgrade(connection, "1")
            round_ = dict.fromkeys(("run", "id", "state", "mechanism"), "a")
            round_ |= {"tasks": 1, "submitted_at": now, "ended_at": now, "input": b""}
            round_ |= {"record": "{}", "metadata": text, "result": text}
            connection.execute(schema.rounds.insert().values(round_))
            row = dict.fromkeys(("round", "task", "worker", "pool", "id"), "a")
            row |= {"assigned_at": now, "value": 1, "metadata": text}
            connection.execute(schema.assignments.insert().values(row))
        with database.reading() as connection:
            columns = ("rounds.metadata", "result", "assignments.metadata")
            fields = ", ".join(f"json({name}) ->> '{key}'" for name in columns for key in "ab")
            found = connection.exec_driver_sql(f"SELECT {fields} FROM rounds, assignments").one()
        assert tuple(found) == ("\ufdd00000", "\\u0000") * 3
        assert Queries(database).result("a") == ({}, text.encode())


def test_a_missing_driver_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InvalidInput, match=r"tam-pipeline\[postgres\]"):
        Archive("postgresql://127.0.0.1/tam")
