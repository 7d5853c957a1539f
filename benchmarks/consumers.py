"""The archiver beside the queue, look-ups as the archive grows, and webhooks to a slow receiver.

Run as a program, it prints the bytes that a round takes in each database.
"""

import asyncio
import contextlib
import secrets
import subprocess
import time
from functools import partial

from aiohttp import web
from sqlalchemy import text

from benchmarks.measuring import Growth, Row, interleave, timed
from benchmarks.stacks import PROCESSES, fresh_deployment, paper_rounds, scratch, write_lines
from tam_pipeline.archive.sql import Archive
from tam_pipeline.archive.sql.database import Database
from tests.support.postgres import PostgresServer
from tests.support.processes import TAM, wait_until
from tests.support.receiver import SECRET, Receiver

_FEW = 1000
_RECEIVER_SECONDS = 0.05

# Rows with no input or result, whose ids lie among the real ones. A million whole rounds would
# take 20 GB and ten minutes, and a look-up reads only the index and its own row.
_FILLER = """
    WITH RECURSIVE counter (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < :count)
    INSERT INTO rounds
        (run, id, state, mechanism, tasks, submitted_at, ended_at, metadata, record, input)
    SELECT name, name, state, mechanism, tasks, submitted_at, ended_at, '{{}}', '{{}}', ''
    FROM (SELECT {random_id} AS name FROM counter ORDER BY 1) AS names,
         (SELECT * FROM rounds LIMIT 1) AS model
"""
_RANDOM_ID = {"SQLite": "lower(hex(randomblob(16)))", "PostgreSQL": "md5(random()::text)"}


def measure(quick):
    count, many = (3000, 50_000) if quick else (10_000, 1_000_000)
    with _databases() as databases:
        with _solved(count) as (deployment, _, queue_seconds):
            for name, new_url in databases.items():
                seconds = _archive(deployment, new_url())
                work = f"archiving {count:,} rounds in {name}"
                yield Row(
                    work, "the queue, on the same rounds", seconds, queue_seconds, at_least=0.25
                )
            yield _webhooks(deployment, count // 2)
        with _solved(_FEW) as (deployment, round_ids, _):
            for name, new_url in databases.items():
                yield _look_ups(deployment, round_ids, name, new_url, many)


@contextlib.contextmanager
def _databases():
    """Yields, for each kind, a function that returns the URL of an empty database."""
    with scratch() as folder, contextlib.closing(PostgresServer()) as server:
        yield {
            "SQLite": lambda: f"sqlite:///{folder}/{secrets.token_hex(4)}.db",
            "PostgreSQL": server.start().new_database,
        }


@contextlib.contextmanager
def _solved(count):
    """Yields a deployment with so many results, their ids, and the seconds that the queue took."""
    round_ids = [secrets.token_hex(16) for _ in range(count)]
    rounds = (r | {"id": name} for r, name in zip(paper_rounds(count), round_ids, strict=True))
    with fresh_deployment() as deployment:
        path = write_lines(deployment.folder / "rounds.jsonl", rounds)
        deployment.start_celery_worker(PROCESSES)
        start = time.perf_counter()
        submit = [*TAM, "submit", path]
        subprocess.run(submit, env=deployment.env(), stdout=subprocess.DEVNULL, check=True)
        wait_until(lambda: deployment.redis.xlen("tam:results") == count, seconds=900)
        yield deployment, round_ids, time.perf_counter() - start


def _archive(deployment, url):
    """Returns the seconds from starting `tam archive` until it has copied everything."""

    def is_finished():
        assert archiver.alive, archiver.log
        groups = deployment.redis.xinfo_groups("tam:results")
        return any(g["name"] == b"tam-archive" and g["lag"] == g["pending"] == 0 for g in groups)

    start = time.perf_counter()
    archiver = deployment.start([*TAM, "archive"], TAM_ARCHIVE_URL=url)
    wait_until(is_finished, "the archiver", seconds=900)
    seconds = time.perf_counter() - start
    archiver.terminate()
    deployment.client.delete_group("tam-archive")
    deployment.redis.delete("tam:archive")  # so that the next database is its first archive
    assert _scalar(url, "SELECT count(*) FROM rounds") == deployment.redis.xlen("tam:results")
    return seconds


def _look_ups(deployment, round_ids, name, new_url, many):
    large, small = new_url(), new_url()
    for url in (large, small):
        _archive(deployment, url)
    with contextlib.closing(Database(large)) as database, database.writing() as connection:
        filler = _FILLER.format(random_id=_RANDOM_ID[name])
        connection.execute(text(filler), {"count": many - _FEW})
    assert _scalar(large, "SELECT count(*) FROM rounds") == many

    def look_up_all(archive):
        assert all(archive.queries.round(round_id).result for round_id in round_ids)

    with contextlib.closing(Archive(large)) as one, contextlib.closing(Archive(small)) as other:
        trials = (timed(partial(look_up_all, archive)) for archive in (one, other))
        figures = [seconds / _FEW for seconds in interleave(*trials, repeats=3)]
    work = f"looking up a round among {many:,} in {name}, all but {_FEW:,} of them without contents"
    return Growth(work, f"{_FEW:,} rounds", *figures, at_most=3)


def _webhooks(deployment, count):
    def seconds_for_each(posts, group, *options):
        answered = []

        async def answer_slowly(request, message):
            receiver.deliveries.clear()
            await asyncio.sleep(_RECEIVER_SECONDS)
            answered.append(time.perf_counter())
            return web.Response(status=204)

        receiver = Receiver(answer_slowly).start()
        command = [*TAM, "webhook", receiver.url, "--group", group, *options]
        sender = deployment.start(command, TAM_WEBHOOK_SECRET=SECRET)
        try:
            wait_until(lambda: len(answered) >= posts, "the webhooks", seconds=900)
        finally:
            sender.terminate()
            receiver.kill()
        return (answered[posts - 1] - answered[0] + _RECEIVER_SECONDS) / posts

    ours = seconds_for_each(count, "many")
    serial = seconds_for_each(40, "one", "--concurrency", 1)
    work = f"a webhook to a receiver that takes 50 ms, averaged over {count:,}"
    return Row(work, "one at a time", ours, serial, at_least=30)


def _scalar(url, query):
    with contextlib.closing(Database(url)) as database, database.reading() as connection:
        return connection.scalar(text(query))


def _print_bytes(count=5000):
    queries = {
        "SQLite": "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
        "PostgreSQL": "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables",
    }
    with _databases() as databases, _solved(count) as (deployment, _, _):
        for name, new_url in databases.items():
            _archive(deployment, url := new_url())
            print(f"{name}: {_scalar(url, queries[name]) / count:,.0f} bytes a round, with indexes")


if __name__ == "__main__":
    _print_bytes()
