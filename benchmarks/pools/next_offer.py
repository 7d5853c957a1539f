"""From completing an item to holding the next offer, in pools with the default terms."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg

from benchmarks.measuring import Growth, Row, interleave, timed
from benchmarks.stacks import PROCESSES, fresh_deployment, paper_rounds
from tests.support.pools import ManualPool
from tests.support.postgres import PostgresServer, programs_folder

ENDLESS = {"count": 10**6, "preferences": "*"}
CROWD = 32

_TAKE = """
UPDATE items SET state = 'offered', worker = %s, at = now()
WHERE id = (SELECT id FROM items WHERE state = 'waiting' ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING id
"""
_COMPLETE = "UPDATE items SET state = 'completed' WHERE id = %s"


def measure(quick):
    scale = 10 if quick else 1
    yield _against_a_lone_round(300 // scale)
    if programs_folder():
        yield _against_postgres(100 // scale, 3 if quick else 7)
    yield from _among_many(30_000 // scale, 200 // scale)


class Worker:
    """Completes an item and waits for the next, as a site does for a person."""

    def __init__(self, pool, name):
        self._pool, self._name = pool, name
        pool.add_worker({"id": name})
        self._wait()

    def next_item(self):
        self._pool.complete(self._offer)
        self._wait()

    def time_next_item(self):
        time.sleep(0.01)  # so that the Celery worker is idle
        return timed(self.next_item)()

    def _wait(self):
        (self._offer,) = self._pool.assignments(worker=self._name, state="offered", wait=60)


def _pool_with(deployment, name, tasks):
    pool = deployment.client.pool(name)
    pool.create()
    pool.add_tasks(tasks)
    return pool


def _batches_of(requesters):
    return ({"id": n, "requester": n} | ENDLESS for n in range(requesters))


def _against_a_lone_round(count):
    with fresh_deployment() as deployment:
        deployment.start_celery_worker(PROCESSES)
        client, rounds = deployment.client, iter(paper_rounds(count))
        worker = Worker(_pool_with(deployment, "one", _batches_of(10)), "ada")

        def solve_one():
            round_ = next(rounds)
            time.sleep(0.01)
            return timed(lambda: client.result(client.submit(round_).id))()

        seconds = interleave(worker.time_next_item, solve_one, repeats=count)
    work = "From completing an item to holding the next offer"
    return Row(work, "a lone round, from submit to result", *seconds, at_most=1)


class _TableWorker:
    """What a platform would write instead. It shares nothing out, and keeps no history."""

    def __init__(self, connection, name):
        self._connection, self._name = connection, name
        self._take()

    def next_item(self):
        self._connection.execute(_COMPLETE, self._item)
        self._take()

    def _take(self):
        self._item = self._connection.execute(_TAKE, [self._name]).fetchone()


def _against_postgres(items, repeats):
    """Each worker is a thread. Neither server waits for the disk before it answers."""
    with fresh_deployment() as deployment, contextlib.ExitStack() as cleanup:
        deployment.start_celery_worker(PROCESSES)
        pool = _pool_with(deployment, "crowd", _batches_of(10))
        postgres = cleanup.enter_context(
            contextlib.closing(PostgresServer(synchronous_commit="off"))
        )
        url, threads = postgres.start().url(), cleanup.enter_context(ThreadPoolExecutor(CROWD))
        connections = [
            cleanup.enter_context(psycopg.connect(url, autocommit=True)) for _ in range(CROWD)
        ]
        connections[0].execute(
            "CREATE TABLE items (id int PRIMARY KEY, state text, worker text, at timestamptz);"
            "INSERT INTO items SELECT generate_series(1, 100000), 'waiting';"
            "CREATE INDEX ON items (id) WHERE state = 'waiting'; ANALYZE items"
        )

        def trial(workers):
            def work(worker):
                for _ in range(items):
                    worker.next_item()

            return timed(lambda: list(threads.map(work, workers)))

        ours = trial([Worker(pool, f"w{n}") for n in range(CROWD)])
        theirs = trial([_TableWorker(each, f"w{n}") for n, each in enumerate(connections)])
        seconds = interleave(ours, theirs, repeats=repeats)
    work = f"{CROWD} workers who each complete {items} items, and wait for the next"
    return Row(work, "a PostgreSQL table with `FOR UPDATE SKIP LOCKED`", *seconds, at_least=0.6)


def _half_labelled(deployment, name, batches):
    """One worker holds every item of each batch, and each wants a second worker."""
    pool = ManualPool(deployment, name)
    batch = {"count": 2, "overlap": 2, "preferences": "*"}
    pool.add_tasks({"id": n, "requester": "acme"} | batch for n in range(batches))
    pool.add_task({"id": "rest", "requester": "acme", "priority": -1} | ENDLESS)
    pool.add_worker({"id": "first", "capacity": 2 * batches})
    while pool.worker("first").load < 2 * batches:
        pool.run_round()
    return pool


def _among_many(many, count):
    with fresh_deployment() as deployment:
        pools = [_half_labelled(deployment, f"started-{size}", size) for size in (many, 10)]
        pools += [
            _pool_with(deployment, f"shared-{size}", _batches_of(size)) for size in (many, 10)
        ]
        deployment.start_celery_worker(PROCESSES)
        workers = [Worker(pool, "ada") for pool in pools]
        seconds = interleave(*(worker.time_next_item for worker in workers), repeats=count)
    yield Growth(f"The next offer among {many:,} started batches", "ten", *seconds[:2], at_most=5)
    yield Growth(f"The next offer among {many:,} requesters", "ten", *seconds[2:], at_most=5)
