"""Two archivers and two webhook senders, with their database and their receiver.

A round is lost if it misses the archive or the receiver. It is doubled if the archive holds it or
one of its assignments twice, or if its webhook came under two ids.

Redis keeps a round for only 5 s. A producer that sends its file again later than that starts a
second run, as it should, so runs are counted, and a second run is doubled only if it came sooner.
"""

import asyncio
import contextlib
import json
import signal
import threading
import time
from collections import defaultdict
from datetime import timedelta

from aiohttp import web
from sqlalchemy import func, select

from benchmarks.chaos import faults
from benchmarks.chaos.arena import Score
from benchmarks.chaos.contestants import Pipeline
from benchmarks.stacks import PROCESSES
from tam_pipeline import Unavailable
from tam_pipeline.archive.sql import schema
from tam_pipeline.archive.sql.database import Database
from tests.support.postgres import PostgresServer
from tests.support.processes import TAM
from tests.support.receiver import SECRET, Receiver

_TAKEOVER_SECONDS = 3
_RETENTION = timedelta(seconds=5)
_ROWS = select(
    *schema.rounds.c["id", "run", "submitted_at", "ended_at", "result"],
    select(func.count())
    .where(schema.assignments.c.round_number == schema.rounds.c.number)
    .scalar_subquery(),
).order_by(schema.rounds.c.submitted_at)


def play(plan):
    shared = [kill_archiver, freeze_archiver, kill_sender, kill_receiver, faults.restart_redis]
    on_postgres = plan.schedule([*shared, kill_database, faults.drop_replies], share=0.1)
    yield from plan.play("webhooks, and the archive on PostgreSQL", OnPostgres, on_postgres)
    on_sqlite = plan.schedule([*shared, faults.fill_redis], share=0.05)
    yield from plan.play("webhooks, and the archive on SQLite", Consumers, on_sqlite)


def kill_archiver(arena, dice):
    arena.await_work("tam-archive", dice)
    for archiver in dice.sample(arena.archivers, dice.choice([1, 2])):
        archiver.kill()


def freeze_archiver(arena, dice):
    archiver = dice.choice(arena.archivers)
    arena.await_work("tam-archive", dice)
    faults.freeze(archiver, _TAKEOVER_SECONDS * dice.uniform(0.5, 1.5))


def kill_database(arena, dice):
    arena.await_work("tam-archive", dice)
    arena.postgres.kill()
    time.sleep(dice.choice([0, 1, 7]))
    arena.postgres.start()


def kill_sender(arena, dice):
    arena.await_work("hooks", dice)
    for sender in dice.sample(arena.senders, dice.choice([1, 2])):
        sender.kill()


def kill_receiver(arena, dice):
    arena.await_work("hooks", dice)
    arena.receiver.kill()
    time.sleep(dice.choice([0, 1, 3]))
    arena.receiver.start()


class Consumers(Pipeline):
    """The archive is on SQLite."""

    def __init__(self, folder):
        super().__init__(folder)
        self._url = self.start_database()
        self.deployment.settings |= {"TAM_ARCHIVE_URL": self._url, "TAM_WEBHOOK_SECRET": SECRET}
        self.receiver = Receiver(self._receive).start()
        self.archivers, self.senders = [], []
        self._webhook_ids = defaultdict(set)  # by run
        self._progress = []  # (when, the time of the oldest entry that some group still needs)
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def start_database(self):
        return f"sqlite:///{self.folder}/archive.db"

    def start_worker(self):
        seconds = _RETENTION.seconds
        return self.deployment.start_celery_worker(PROCESSES, wait=False, TAM_RETENTION=seconds)

    def ready(self):
        return super().ready() and all(each.log for each in self.archivers + self.senders)

    def await_work(self, name, dice):
        """Waits until a group holds entries, so that the fault strikes during its work."""
        give_up_at = time.monotonic() + 3
        while time.monotonic() < give_up_at and not any(
            group.pending for group in self.deployment.client.groups() if group.name == name
        ):
            time.sleep(0.005)
        time.sleep(dice.uniform(0, 0.1))

    def settled(self, rounds):
        health = self.deployment.client.health()
        unsolved = health.rounds["queued"] + health.rounds["running"]
        unread = any(each.lag or each.pending for each in self.deployment.client.groups())
        return len(self.done) == rounds and not unsolved and not unread

    def close(self):
        self._over.set()
        self._watcher.join(30)
        super().close()
        self.receiver.kill()

    def _revive_workers(self):
        super()._revive_workers()
        webhook = ["webhook", self.receiver.url, "--group", "hooks"]
        for members, command in ((self.archivers, ["archive"]), (self.senders, webhook)):
            for dead in [member for member in members if not member.alive]:
                assert dead.popen.returncode == -signal.SIGKILL, dead.log
                members.remove(dead)
            while len(members) < 2:
                members.append(
                    self.deployment.start([*TAM, *command, "--takeover", _TAKEOVER_SECONDS])
                )

    async def _receive(self, request, message):
        self.receiver.deliveries.clear()
        await asyncio.sleep(0.02)
        round_id, result = message["data"]["id"], message["data"]["result"]
        self._webhook_ids[message["data"]["run"]].add(request.headers["webhook-id"])
        self.wrong += result != json.loads(self._expected(round_id, json.dumps(result)))
        return web.Response(status=204)

    def _watch(self):
        while not self._over.wait(0.1):
            with contextlib.suppress(Unavailable):
                now = time.time()
                oldest = [each.oldest_unacknowledged_at for each in self.deployment.client.groups()]
                self._progress.append((now, min([now, *(at.timestamp() for at in oldest if at)])))

    def _score(self, rounds, strikes):
        runs, ended, doubled, wrong = set(), {}, 0, self.wrong
        with contextlib.closing(Database(self._url)) as database, database.reading() as connection:
            for round_id, run, submitted_at, ended_at, result, rows in connection.execute(_ROWS):
                pairs = len(json.loads(result)["assignments"])
                too_soon = round_id in ended and submitted_at < ended[round_id] + _RETENTION
                doubled += too_soon or rows > pairs
                ended[round_id] = ended_at
                runs.add(run)
                wrong += rows < pairs or result.encode() != self._expected(round_id, result)
        doubled += sum(len(ids) > 1 for ids in self._webhook_ids.values())
        lost = rounds - len(ended) + len(runs ^ self._webhook_ids.keys())
        return Score(rounds, len(strikes), lost, doubled, wrong, self._stalls(rounds, strikes))

    def _stalls(self, rounds, strikes):
        """Extends each stall until every group has acknowledged the slice's last result."""
        stalls, over = defaultdict(float), time.time()
        for name, struck, slice_ in strikes:
            solved = struck + super()._score(rounds, [(name, struck, slice_)]).stalls[name]
            handled = next((when for when, oldest in self._progress if oldest > solved), over)
            stalls[name] = max(stalls[name], handled - struck)
        return stalls


class OnPostgres(Consumers):
    """The archive is on a PostgreSQL server, which can be killed too."""

    def start_database(self):
        self.postgres = PostgresServer().start()
        return self.postgres.url()

    def close(self):
        super().close()
        self.postgres.close()
