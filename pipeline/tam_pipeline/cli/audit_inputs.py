"""What an audit command works on: exports or plain rounds, from a file, tables or Redis."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

import click

from tam_pipeline.cli.connection import redis_url_option
from tam_pipeline.cli.inputs import RoundSource, unless_a_table
from tam_pipeline.cli.table_inputs import take_tables
from tam_pipeline.errors import InvalidInput, NotFound
from tam_pipeline.settings import read_limits, read_settings

if TYPE_CHECKING:
    from tam_pipeline.market.valid_round import ValidRound
    from tam_pipeline.results.export import Export

_Command = Callable[..., Any]


def stored_round_options(command: _Command) -> _Command:
    """Add --round and --redis-url. Like `plain_round_options`, they are for `Subject.of`."""
    help_ = "Take this round from Redis, in place of FILE. With FILE, pick it from there."
    return click.option("--round", "round_id", metavar="ID", help=help_)(redis_url_option(command))


@dataclass(frozen=True, slots=True)
class Subject:
    """The rounds or exports that a command was given."""

    source: RoundSource
    round_id: str | None  # in Redis, or in the file if there is one
    redis_url: str | None

    @classmethod
    def of(cls, file: str | None, **options: Any) -> Self:
        given = {name: value for name, value in options.items() if value is not None}
        round_id, redis_url = given.pop("round_id", None), given.pop("redis_url", None)
        tables, reading = take_tables(given)
        if tables and (file is not None or round_id is not None):
            raise click.UsageError("Tables come as --workers and --tasks, with no FILE or --round.")
        if not tables and file is None and round_id is None:
            raise click.UsageError("Give a FILE ('-' for standard input), or --round ID.")
        files = [] if file is None else [file]
        return cls(RoundSource(files, tables, reading, given, read_limits()), round_id, redis_url)

    def values(self) -> Iterator[tuple[str, Any] | InvalidInput]:
        """Each as plain data, after the words that say where it is. There is at least one."""
        from tam_pipeline.readers.files import read_values
        from tam_pipeline.tables import is_workbook

        if not self.source.files:
            yield f"round {self.round_id}", self._stored()
            return
        path, found = self.source.files[0], False
        if is_workbook(path):
            raise InvalidInput(
                f"{path} is a workbook, not an export: make one with `tam export ID`"
            )
        for item in read_values(path, self.source.limits):
            if isinstance(item, InvalidInput) or self.round_id in (None, id_of(item[1])):
                found = True
                yield item
        if not found and self.round_id is not None:
            raise NotFound(f"{path} holds no round {self.round_id!r}")
        if not found:
            raise InvalidInput(f"{path} holds no round")

    def rounds(self) -> "Iterator[Export | ValidRound | InvalidInput]":
        from tam_pipeline.tables import is_workbook

        if self.source.tables or any(map(is_workbook, self.source.files)):
            if self.round_id is not None:
                raise click.UsageError("A workbook holds one round: leave out --round.")
            yield from self.source
            return
        values = self.values()
        for item in unless_a_table(self.source.files[0], values) if self.source.files else values:
            yield item if isinstance(item, InvalidInput) else self._read(*item)

    def only_round(self) -> "Export | ValidRound":
        first, *others = islice(self.rounds(), 2)
        if isinstance(first, InvalidInput):
            raise first
        for other in others:
            too_many = f"{self.source.files[0]} holds more than one round: pick one with --round ID"
            raise other if isinstance(other, InvalidInput) else InvalidInput(too_many)
        return first

    def _stored(self) -> dict[str, Any]:
        from tam_pipeline.service import Service

        with Service(read_settings(self.redis_url)) as service:
            return service.rounds.export(str(self.round_id), unsolved_too=True)

    def _read(self, where: str, value: Any) -> "Export | ValidRound | InvalidInput":
        from tam_pipeline.errors import located
        from tam_pipeline.results.export import is_export, read_export
        from tam_pipeline.validation.validate import check_round

        limits, overrides = self.source.limits, self.source.overrides
        try:
            if not is_export(value):
                return check_round(value, limits, overrides)
            for option in overrides:
                flag = option.replace("_", "-")
                raise InvalidInput(f"--{flag} is for a plain round, and an export has its own")
            return read_export(value, limits)
        except InvalidInput as error:
            return located(error, where)


def id_of(value: Any) -> str | None:
    """The id of an export or a round that has not been checked yet."""
    round_ = value.get("round", value) if isinstance(value, dict) else None
    name = round_.get("id") if isinstance(round_, dict) else None
    return None if name is None else str(name)
