"""Plain values from files, such as tasks. A fault in one is told with its file and line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, TypeVar

from tam_pipeline.cli.batch import BatchRun, attempts
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.read_ahead import read_ahead
from tam_pipeline.errors import InvalidInput, PipelineError, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.readers.files import read_requests

_BATCH_VALUES = 200

Outcome = TypeVar("Outcome")
Value = tuple[str, Any] | InvalidInput  # where it is and what it is, or why it cannot be read


def values_in(files: Sequence[str], limits: Limits) -> Iterator[Value]:
    return chain.from_iterable(read_requests(path, limits) for path in files)


def apply_to_values(
    action: Callable[[Any], Outcome], values: Iterable[Value]
) -> Iterator[Outcome | PipelineError]:
    for value in values:
        if isinstance(value, InvalidInput):
            yield value
        else:
            yield from (_placed(outcome, value) for outcome in attempts(action, [value[1]]))


def add_values(
    add_many: Callable[[list[Any]], Iterable[Any]],
    values: Iterator[Value],
    writer: DataclassWriter,
    activity: str,
) -> None:
    """Adds the values in batches as they arrive, and prints a receipt or an error for each."""
    with BatchRun(activity) as run, writer:
        for batch in read_ahead(values, lambda _: 1 / _BATCH_VALUES):
            plain = [value if isinstance(value, InvalidInput) else value[1] for value in batch]
            run.batch(map(_placed, add_many(plain), batch), writer.write_many)


def _placed(outcome: Outcome | PipelineError, value: Value) -> Outcome | PipelineError:
    if isinstance(outcome, InvalidInput) and not isinstance(value, InvalidInput):
        return located(outcome, value[0])
    return outcome
