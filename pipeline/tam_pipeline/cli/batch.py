"""Commands over many items: a bad one is reported, the others go, and the exit status tells."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

import click

from tam_pipeline.cli.output.progress import Progress
from tam_pipeline.cli.output.records import DataclassWriter, status_writer
from tam_pipeline.cli.output.writers import Form, RecordWriter, exit_status, report
from tam_pipeline.errors import PipelineError, Unavailable
from tam_pipeline.rounds.records import Status

_ROWS_SIZED_TOGETHER = 500

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class BatchRun(Progress):
    """Prints outcomes under a line of progress. Leaving it exits with the highest status met."""

    _status = 0

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        if self._status and error[0] is None:
            raise click.exceptions.Exit(self._status)

    def each(
        self, outcomes: Iterable[Outcome | PipelineError], write: Callable[[Outcome], object]
    ) -> None:
        """Write or report each outcome as it comes."""
        for outcome in self.sift(outcomes):
            with self.lock:
                self.make_way()
                write(outcome)
                self.count += 1

    def batch(
        self, outcomes: Iterable[Outcome | PipelineError], write: Callable[[list[Outcome]], object]
    ) -> None:
        """Report the errors, and write all the rest at once."""
        good: list[Outcome] = []
        try:
            good.extend(self.sift(outcomes))
        finally:  # what was done before Redis went away stays done, so it is shown
            with self.lock:
                self.make_way()
                write(good)
                self.count += len(good)

    def sift(self, outcomes: Iterable[Outcome | PipelineError]) -> Iterator[Outcome]:
        """Report the errors, and pass on the rest."""
        for outcome in outcomes:
            if not isinstance(outcome, PipelineError):
                yield outcome
                continue
            with self.lock:
                self.make_way(for_message=True)
                report(outcome)
                self.fail(exit_status(outcome))

    def fail(self, status: int) -> None:
        """Makes the command exit with at least this status."""
        self._status = max(self._status, status)


def attempts(
    action: Callable[[Item], Outcome], items: Iterable[Item]
) -> Iterator[Outcome | PipelineError]:
    """What `action` gives or raises for each. Without Redis, there is no use in going on."""
    for item in items:
        try:
            yield action(item)
        except Unavailable:
            raise
        except PipelineError as error:
            yield error


def print_all(outcomes: Iterable[Any], writer: DataclassWriter, activity: str) -> None:
    """Prints each record, and reports each error."""
    remaining = iter(outcomes)
    with BatchRun(activity) as run, writer:
        for first in remaining:
            page = chain([first], islice(remaining, _ROWS_SIZED_TOGETHER - 1))
            run.batch(page, writer.write_many)


def print_statuses(outcomes: Iterable[Status | PipelineError], form: Form, activity: str) -> None:
    print_all(outcomes, status_writer(form), activity)


def print_done(
    action: Callable[[str], object],
    ids: Iterable[str],
    form: Form,
    where: dict[str, str],
    key: str,
    done: str,
) -> None:
    """Runs a step that returns nothing on each id, and prints `{**where, key: id, done: true}`."""

    def step(id_: str) -> dict[str, Any]:
        action(id_)
        return {**where, key: id_, done: True}

    with BatchRun("Working") as run, RecordWriter(form, (*where, key, done)) as writer:
        run.batch(attempts(step, ids), writer.write_all)
