"""All that differs between SQLite and PostgreSQL: connecting, locking and loading rows in bulk."""

import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DisconnectionError

from tam_pipeline.archive.errors import NoArchive
from tam_pipeline.errors import InvalidInput

_LOCK_SECONDS = 30  # the longest wait for another writer
_OLDEST_SQLITE = (3, 35)  # which brought RETURNING
_STATEMENT_ROWS = 100  # in one INSERT of SQLite


def in_utc(moment: datetime) -> datetime:
    """SQLite returns times with no zone."""
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class Dialect(Protocol):
    """One kind of database."""

    address: str  # with no password and no options
    engine: Engine
    driver_error: type[Exception]

    def create(self) -> None:
        """Makes an empty database if there is none, where that is ours to do."""

    def blames_data(self, error: Exception) -> bool:
        """Returns whether the driver's error is about a value, and not about the database."""

    def begin_writing(self, connection: Connection, *, exclusive: bool) -> None:
        """Begins a transaction. An exclusive one runs beside no other that writes."""

    def insert(self, table: Table) -> postgresql.Insert | sqlite.Insert:
        """Returns an INSERT that takes ON CONFLICT."""

    def timestamp(self, moment: datetime) -> str:
        """Returns a time in UTC as `load` takes it."""

    def load(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Any]
    ) -> None:
        """Adds rows by the driver's fastest route. SQLAlchemy's own is several times slower."""


class SQLite:
    """A file that the processes of one machine share."""

    driver_error: type[Exception] = sqlite3.Error

    def __init__(self, url: URL) -> None:
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise InvalidInput(
                f"TAM_ARCHIVE_URL names SQLite, of which this Python has {sqlite3.sqlite_version}: "
                "use a Python with SQLite 3.35 or later, or PostgreSQL"
            )
        self._path = Path(str(url.database)).absolute()
        self.address = f"sqlite:///{self._path}"
        self.engine = create_engine(url)
        event.listen(self.engine, "do_connect", self._open)
        event.listen(self.engine, "connect", self._configure)
        event.listen(self.engine, "checkout", self._check_file)

    def create(self) -> None:
        with suppress(FileExistsError):
            self._path.touch(0o644, exist_ok=False)
            # Whoever has a deleted archive open keeps its index alive, and SQLite would trust it.
            Path(f"{self._path}-shm").unlink(missing_ok=True)

    def blames_data(self, error: Exception) -> bool:
        return isinstance(error, sqlite3.DataError | sqlite3.IntegrityError)

    def begin_writing(self, connection: Connection, *, exclusive: bool) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def insert(self, table: Table) -> sqlite.Insert:
        return sqlite.insert(table)

    def timestamp(self, moment: datetime) -> str:
        return f"{moment:%Y-%m-%d %H:%M:%S.%f}"

    def load(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Any]
    ) -> None:
        driver: Any = connection.connection.driver_connection
        remaining = iter(rows)
        while some := list(islice(remaining, _STATEMENT_ROWS)):
            # The driver binds None slowly, so a column that holds nothing else is left out.
            by_column = zip(columns, zip(*some, strict=True), strict=True)
            given = {name: values for name, values in by_column if values.count(None) < len(some)}
            marks = ", ".join([f"({', '.join('?' * len(given))})"] * len(some))
            # OR FAIL spares the statement a journal. An error rolls the transaction back anyway.
            statement = f"INSERT OR FAIL INTO {table} ({', '.join(given)}) VALUES {marks}"
            driver.execute(statement, [*chain.from_iterable(zip(*given.values(), strict=True))])

    def _file(self) -> tuple[int, int]:
        try:
            found = self._path.stat()
        except FileNotFoundError:
            if not self._path.parent.is_dir():
                raise
            raise NoArchive(f"there is no archive at {self.address}") from None
        return found.st_dev, found.st_ino

    def _open(self, _dialect: object, record: Any, *_: object) -> sqlite3.Connection:
        record.info["file"] = self._file()
        existing_only = f"{self._path.as_uri()}?mode=rw"
        return sqlite3.connect(existing_only, _LOCK_SECONDS, check_same_thread=False, uri=True)

    def _check_file(self, _driver: object, record: Any, _proxy: object) -> None:
        """A connection would go on writing to a file that has been deleted or replaced."""
        if record.info["file"] != self._file():
            raise DisconnectionError

    @staticmethod
    def _configure(driver: sqlite3.Connection, _: object) -> None:
        driver.isolation_level = None  # `begin_writing` begins transactions, and not the driver
        driver.execute("PRAGMA synchronous = FULL")  # Redis lets go of whatever is committed
        driver.execute("PRAGMA secure_delete = ON")  # a purge overwrites what it deletes
        driver.execute("PRAGMA cache_size = -65536")  # in KB
        driver.execute("PRAGMA journal_size_limit = 67108864")
        give_up_at = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                driver.execute("PRAGMA journal_mode = WAL")  # so that readers never block a writer
                return
            except sqlite3.OperationalError as error:
                # Processes that switch a new file at the same moment are not made to wait.
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > give_up_at:
                    raise
                time.sleep(0.01)


class PostgreSQL:
    """A server, reached through psycopg."""

    _ADVISORY_LOCK = int.from_bytes(b"tam-arch")
    # A server that has vanished must not hold a caller for the quarter of an hour that TCP allows.
    _DEFAULTS = (("connect_timeout", "5"), ("keepalives_idle", "10"), ("tcp_user_timeout", "20000"))

    def __init__(self, url: URL) -> None:
        try:
            import psycopg
        except ImportError:
            raise InvalidInput(
                "TAM_ARCHIVE_URL names PostgreSQL, whose driver is not installed: "
                "run `pip install 'tam-pipeline[postgres]'`"
            ) from None
        self.driver_error: type[Exception] = psycopg.Error
        self.address = str(URL.create("postgresql", None, None, url.host, url.port, url.database))
        options = {**dict(self._DEFAULTS), **url.query, "client_encoding": "utf8"}
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query=options),
            isolation_level="READ COMMITTED",  # a writer must see the purge that it waited for
            # PostgreSQL's own placeholders. psycopg would rewrite others in each long INSERT.
            paramstyle="numeric_dollar",
            # Behind PgBouncer, the next transaction may not find a statement that was prepared.
            connect_args={"cursor_factory": psycopg.RawCursor, "prepare_threshold": None},
            pool_pre_ping=True,
            # A frozen server hangs whoever holds a connection. These keep such threads few.
            pool_size=6,
            max_overflow=0,
            pool_timeout=2,
        )

    def create(self) -> None:
        """A database on a server is its operator's to create."""

    def blames_data(self, error: Exception) -> bool:
        # The classes of data exceptions, violated constraints, and limits such as an index's.
        return str(getattr(error, "sqlstate", "")).startswith(("22", "23", "54"))

    def begin_writing(self, connection: Connection, *, exclusive: bool) -> None:
        lock = "pg_advisory_xact_lock" if exclusive else "pg_advisory_xact_lock_shared"
        connection.exec_driver_sql(
            f"SET LOCAL lock_timeout = '{_LOCK_SECONDS}s'; "
            # A frozen writer loses its locks.
            f"SET LOCAL idle_in_transaction_session_timeout = '{_LOCK_SECONDS}s'; "
            f"SELECT {lock}({self._ADVISORY_LOCK})"
        )

    def insert(self, table: Table) -> postgresql.Insert:
        return postgresql.insert(table)

    def timestamp(self, moment: datetime) -> str:
        return moment.isoformat()

    def load(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Any]
    ) -> None:
        driver: Any = connection.connection.driver_connection
        statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN"
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
