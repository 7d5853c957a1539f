"""Chooses the reader for a file: JSON or a workbook."""

from collections.abc import Callable, Iterator

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.readers.files import read_rounds
from tam_pipeline.tables import is_workbook
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.validation.validate import Overrides


def rounds_in_file(
    path: str,
    limits: Limits,
    overrides: Overrides,
    options: TableOptions,
    warn: Callable[[str], None],
) -> Iterator[ValidRound | InvalidInput]:
    """Yields each round, or what is wrong with it. `options` and `warn` serve a workbook."""
    if is_workbook(path):
        from tam_pipeline.tables.reader import TableReader  # JSON need not load it

        yield TableReader(limits, options, warn).round(path, overrides)
    else:
        yield from read_rounds(path, limits, overrides)
