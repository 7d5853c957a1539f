"""The database connection. It opens transactions, migrates, and translates driver errors."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, column, inspect, make_url, select, table
from sqlalchemy.exc import ArgumentError, SQLAlchemyError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from tam_pipeline.archive.errors import NoArchive, Unstorable
from tam_pipeline.archive.sql.dialects import Dialect, PostgreSQL, SQLite
from tam_pipeline.archive.sql.schema import REVISION, VERSION_TABLE
from tam_pipeline.errors import InvalidInput, Unavailable

_SLOW_FAILURE_SECONDS = 1.5
_BACK_OFF_SECONDS = 10
_MIGRATING = threading.Lock()  # Alembic keeps its context in globals


class Database:
    """A pool of connections, which brings an archive's schema up to date before its first use."""

    def __init__(self, url: str) -> None:
        self.dialect = _dialect(url)
        self.address = self.dialect.address
        self._is_current = False
        self._backing_off = (0.0, "")  # until when, and why

    def create(self) -> None:
        """Creates the file and the tables if they are missing. Nothing else does."""
        with self._translating():
            self.dialect.create()
            with self._connect() as connection:
                self._migrate(connection, may_create=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Yields a connection. Raises `NoArchive`, `Unstorable` or `Unavailable`."""
        with self._translating(), self._connect() as connection:
            if not self._is_current:
                self._migrate(connection, may_create=False)
            yield connection

    @contextmanager
    def writing(self, *, exclusive: bool = False) -> Iterator[Connection]:
        """Yields a connection in a transaction, which is committed unless the block raises."""
        with self.reading() as connection:
            self.dialect.begin_writing(connection, exclusive=exclusive)
            yield connection
            connection.commit()

    def close(self) -> None:
        self.dialect.engine.dispose()

    @contextmanager
    def _translating(self) -> Iterator[None]:
        """Only a fault of the data is `Unstorable`: not a full disk, a lock or a missing right."""
        try:
            yield
        except (SQLAlchemyError, OSError, self.dialect.driver_error) as error:
            if self.dialect.blames_data(getattr(error, "orig", error)):
                raise Unstorable(f"the database refused it ({_cause(error)})") from None
            self._is_current = False  # it may come back empty
            raise Unavailable(self._describe(error)) from None

    def _connect(self) -> Connection:
        """After a failure that took long, fails at once for a while, so that no threads pile up."""
        started, (until, message) = time.monotonic(), self._backing_off
        if started < until:
            raise Unavailable(message)
        try:
            return self.dialect.engine.connect()
        except SQLAlchemyError as error:
            if time.monotonic() - started > _SLOW_FAILURE_SECONDS:
                self._backing_off = (time.monotonic() + _BACK_OFF_SECONDS, self._describe(error))
            raise

    def _describe(self, error: Exception) -> str:
        return (
            f"the archive at {self.address} cannot be used ({_cause(error)}): "
            "check the database and TAM_ARCHIVE_URL"
        )

    def _migrate(self, connection: Connection, *, may_create: bool) -> None:
        """Only reads when the schema is current, so that a read-only user is enough."""
        revision = _revision(connection)
        if not (revision or may_create):
            raise NoArchive(f"there is no archive at {self.address}")
        if revision > int(REVISION):
            raise Unavailable(
                f"the archive at {self.address} has the schema of a later release: "
                "upgrade tam-pipeline"
            )
        if revision < int(REVISION):
            from tam_pipeline.archive.sql.migrations import upgrade

            self._check_encoding(connection)
            with _MIGRATING:
                self.dialect.begin_writing(connection, exclusive=True)
                upgrade(connection)  # reads the revision again, under the lock
                connection.commit()
        self._is_current = True

    def _check_encoding(self, connection: Connection) -> None:
        if isinstance(self.dialect, PostgreSQL):
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
            if encoding not in ("UTF8", "SQL_ASCII"):  # the latter stores any bytes
                raise Unavailable(
                    f"the archive at {self.address} is encoded as {encoding}, which cannot hold "
                    "every id: use a database created with ENCODING 'UTF8'"
                )


def _cause(error: Exception) -> str:
    if isinstance(error, PoolTimeout):
        return "earlier queries have yet to be answered"
    # SQLAlchemy's own message, and the driver's later lines, quote users' data.
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _revision(connection: Connection) -> int:
    if not inspect(connection).has_table(VERSION_TABLE):
        return 0
    return int(connection.scalar(select(table(VERSION_TABLE, column("version_num")))) or 0)


def _dialect(text: str) -> Dialect:
    try:
        url = make_url(text)
        if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
            return SQLite(url)
        # An unescaped "@" or "/" would put a part of the password where it is shown.
        is_ambiguous = "@" in f"{url.host}{url.database}"
        if url.drivername in ("postgresql", "postgres", "postgresql+psycopg") and not is_ambiguous:
            return PostgreSQL(url)
    except InvalidInput:
        raise
    except (ArgumentError, ValueError):
        pass  # its message could quote the password
    raise InvalidInput(
        "TAM_ARCHIVE_URL cannot be read: use sqlite:///FILE or "
        "postgresql://USER:PASSWORD@HOST:PORT/DATABASE, and percent-encode the password"
    )
