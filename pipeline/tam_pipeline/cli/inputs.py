"""Where a command's rounds come from: files, tables or a workbook, and what overrides them."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.cli.table_inputs import table_flags, take_tables
from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS, Priority
from tam_pipeline.market.limits import Limits
from tam_pipeline.settings import read_limits
from tam_pipeline.tables import is_workbook
from tam_pipeline.tables.options import TableOptions

if TYPE_CHECKING:
    from tam_pipeline.market.valid_round import ValidRound
    from tam_pipeline.tables.reader import TableReader

_Item = TypeVar("_Item")
_OVERRIDES = ("id", "mechanism", "priority", "seed", "unknown_workers")


@dataclass(frozen=True, slots=True)
class RoundSource:
    """Iterating yields each round in order, or what is wrong with it."""

    files: Sequence[str]
    tables: Mapping[str, str]  # the path of each table that was given
    options: TableOptions
    overrides: Mapping[str, str]
    limits: Limits

    def __post_init__(self) -> None:
        reads_tables = self.tables or any(map(is_workbook, self.files))
        if not reads_tables and replace(self.options, decimal=None) != TableOptions():
            raise click.UsageError(
                "Flags such as --column and --ranked are for tables: give one as --tasks FILE."
            )

    def __iter__(self) -> "Iterator[ValidRound | InvalidInput]":
        self.require_tasks()
        return self._alone_if_named(self._rounds())

    def require_tasks(self) -> None:
        if self.tables and self.tables.keys().isdisjoint(("tasks", "pairs")):
            raise click.UsageError("--workers needs --tasks as well.")

    def documents(self) -> Iterator[tuple[str, Any] | InvalidInput]:
        """Yields each round unvalidated, after where it is. Tables may leave the tasks out."""
        if self.tables and "workers" not in self.tables:
            raise click.UsageError("Tables need --workers as well.")
        return self._alone_if_named(map(self._overridden, self._documents()))

    def _rounds(self) -> "Iterator[ValidRound | InvalidInput]":
        from tam_pipeline.readers.formats import rounds_in_file

        if self.tables:
            yield self.reader().round(self.tables, self.overrides)
        for path in self.files:
            rounds = rounds_in_file(path, self.limits, self.overrides, self.options, warn)
            yield from unless_a_table(path, rounds)

    def _documents(self) -> Iterator[tuple[str, Any] | InvalidInput]:
        from tam_pipeline.readers import files

        if self.tables:
            yield self.reader().document(self.tables, self.overrides)
        for path in self.files:
            if is_workbook(path):
                yield self.reader().document(path, self.overrides)
            else:
                yield from unless_a_table(path, files.read_values(path, self.limits))

    def reader(self) -> "TableReader":
        from tam_pipeline.tables.reader import TableReader

        return TableReader(self.limits, self.options, warn)

    def _overridden(self, item: tuple[str, Any] | InvalidInput) -> tuple[str, Any] | InvalidInput:
        if isinstance(item, InvalidInput) or not isinstance(item[1], dict):
            return item
        return item[0], {**item[1], **self.overrides}

    def _alone_if_named(self, items: Iterator[_Item]) -> Iterator[_Item]:
        """With --id, look ahead, so that a second round is found before the first is used."""
        if "id" in self.overrides:
            ahead = list(islice(items, 2))
            if len(ahead) > 1:
                raise InvalidInput(
                    *(p for item in ahead if isinstance(item, InvalidInput) for p in item.problems),
                    "--id names one round, but the input holds more: give each its own id instead",
                )
            items = iter(ahead)
        yield from items


def unless_a_table(path: str, items: Iterator[_Item]) -> Iterator[_Item | InvalidInput]:
    """Yields the items, or one useful error in place of many if the file is a table."""
    named_as_table = Path(path.lower().removesuffix(".gz")).suffix in (".csv", ".tsv")
    for item in items:
        if named_as_table and isinstance(item, InvalidInput) and _is_text_file(path):
            yield InvalidInput(f"{path}: a table is given as --workers FILE --tasks FILE")
            return
        named_as_table = False
        yield item


def _is_text_file(path: str) -> bool:
    return Path(path).exists() and not is_workbook(path)


_TERMS = (
    click.option(
        "--mechanism",
        type=click.Choice(["auto", *MECHANISMS]),
        help="The mechanism, in place of the file's.",
    ),
    click.option(
        "--priority",
        type=click.Choice(get_args(Priority)),
        help="Which task wins a tie, in place of the file's choice.",
    ),
    click.option("--seed", metavar="SEED", help="The seed, in place of the file's."),
    click.option(
        "--unknown-workers",
        type=click.Choice(["error", "ignore"]),
        help="What to do where a task names no known worker, in place of the file's choice.",
    ),
)


def plain_round_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the flags of tables, and those that override a round's terms."""
    for option in reversed(_TERMS):
        option(command)
    return table_flags(command)


def round_inputs(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE... and the options that go with it, and passes them as one argument, `source`."""

    @functools.wraps(command)
    def with_source(*args: Any, **options: Any) -> Any:
        overrides = {name: value for name in _OVERRIDES if (value := options.pop(name)) is not None}
        source = RoundSource(options.pop("files"), *take_tables(options), overrides, read_limits())
        _check_usage(source)
        return command(*args, source=source, **options)

    help_ = "The round's id, in place of the file's. One round only."
    plain_round_options(click.option("--id", metavar="ID", help=help_)(with_source))
    files = click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(readable=False))
    return files(with_source)


def _check_usage(source: RoundSource) -> None:
    if not source.files and not source.tables:
        raise click.UsageError("Give a FILE ('-' for standard input), or --workers and --tasks.")
    if [*source.files, *source.tables.values()].count("-") > 1:
        raise click.UsageError("Standard input ('-') can be read only once.")
