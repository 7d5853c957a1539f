"""The archive's side of its binding to a deployment, which `archive/binding.py` explains."""

import secrets
from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import exists, select, update

from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.schema import assignments, binding, purges, rounds


class Stamp(NamedTuple):
    """The one row of `tam_binding`."""

    identity: str
    mark: int  # 0 until a deployment is bound to it


class Identity:
    """Reads and changes the archive's stamp."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def read(self) -> Stamp:
        with self._database.reading() as connection:
            return Stamp(*connection.execute(select(binding)).one())

    def change_mark(self, next_mark: Callable[[Stamp], int]) -> None:
        """Stores what `next_mark` returns. No other process changes the stamp meanwhile."""
        with self._database.writing() as connection:
            stamp = Stamp(*connection.execute(select(binding).with_for_update()).one())
            connection.execute(update(binding).values(mark=next_mark(stamp)))

    def renew(self) -> str:
        """Frees the archive from any deployment, and returns its new identity."""
        identity = secrets.token_hex(16)
        with self._database.writing() as connection:
            connection.execute(update(binding).values(identity=identity, mark=0))
        return identity

    def is_blank(self) -> bool:
        """Returns whether the archive holds nothing at all."""
        has_rows = [exists().select_from(table) for table in (rounds, assignments, purges)]
        with self._database.reading() as connection:
            return not any(connection.execute(select(*has_rows)).one())
