"""A deployment that has an archive, and consumers that run in the test's own process."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from sqlalchemy import text

from tam_pipeline.archive.archiver import Archiver
from tam_pipeline.archive.sql.database import Database
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.rounds import drain

on_sqlite = pytest.mark.parametrize("archive_url", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("archive_url", ["postgresql"], indirect=True)


def warnings(deployment):
    """Returns the messages of the archive's warnings, by code."""
    found = deployment.client.health().warnings
    return {each.code: each.message for each in found if each.code.startswith("archive")}


@contextlib.contextmanager
def running(consumer):
    """Runs an archiver or a webhook sender in a thread, and raises whatever it raised."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(consumer.run, stop)
        try:
            yield
        finally:
            stop.set()
            outcome.result()


class ArchivedDeployment(Deployment):
    """Its client and its processes all have `TAM_ARCHIVE_URL`."""

    def __init__(self, server, folder, archive_url, **settings):
        with mock.patch.dict(os.environ, TAM_ARCHIVE_URL=archive_url):
            super().__init__(server, folder, TAM_ARCHIVE_URL=archive_url, **settings)
        self.service = self.client._service
        self.database = Database(archive_url)

    def archiver(self, **options):
        return running(self.new_archiver(**options))

    def new_archiver(self, **options):
        service = self.service
        return Archiver(service.archiving(), service.stream, service.report, **options)

    def unarchived(self):
        """Returns how many entries and tombstones wait for an archiver."""
        groups = [group for group in self.client.groups() if group.name == "tam-archive"]
        assert groups
        tombstones = self.ledger.archiving.tombstones()
        return sum(group.lag + group.pending for group in groups) + len(tombstones)

    def archive(self):
        """Solves what is queued, and archives what has ended."""
        drain(self.ledger.rounds.leases)
        archiver = self.new_archiver()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(archiver._leave)
            wait_until(lambda: archiver._step() and not self.unarchived(), "the archiver")

    def expire(self):
        """Lets go of every ended round that no group holds, as a Celery worker would in time."""
        milliseconds = self._milliseconds()
        wait_until(lambda: self._milliseconds() > milliseconds + 1)
        while self.ledger.rounds.leases.expire(1e-6):
            pass

    def move_to_archive(self):
        self.archive()
        self.expire()
        assert not any(self.client.health().rounds[end] for end in ("done", "failed", "cancelled"))

    def sql(self, query):
        with self.database.reading() as connection:
            return [tuple(row) for row in connection.execute(text(query))]

    def close(self):
        super().close()
        self.database.close()

    def _milliseconds(self):
        seconds, microseconds = self.redis.time()
        return seconds * 1000 + microseconds // 1000
