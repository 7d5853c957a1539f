"""The SQL archive, on SQLite or PostgreSQL. Nothing outside this package knows SQL.

Importing it loads SQLAlchemy, so it is imported only when `TAM_ARCHIVE_URL` is set and the archive
is needed. Every write is idempotent, and several processes may write at once.
"""

from contextlib import suppress

from tam_pipeline.archive.errors import NoArchive
from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.identity import Identity
from tam_pipeline.archive.sql.queries import Queries
from tam_pipeline.archive.sql.store import Store


class Archive:
    """The parts of the archive. It is safe to share between threads, and connects on first use."""

    def __init__(self, url: str) -> None:
        self._database = Database(url)
        self.address = self._database.address
        self.store = Store(self._database)
        self.queries = Queries(self._database)
        self.identity = Identity(self._database)
        self.create = self._database.create

    def ping(self) -> None:
        """Raises `Unavailable` unless the database answers, and is empty or can be used."""
        with suppress(NoArchive), self._database.reading():
            pass

    def close(self) -> None:
        self._database.close()
