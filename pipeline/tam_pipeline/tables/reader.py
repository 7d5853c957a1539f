"""The entry point for tables: from files to a valid round, with every problem at its cell."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tam_pipeline.errors import InvalidInput, OutOfMemory, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.tables.files.locate import Source, find_sheets, name_of
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.to_round import Document
from tam_pipeline.validation.validate import Overrides, check_round, check_workers
from tam_pipeline.validation.values.problems import InvalidRound, Problem


@dataclass(frozen=True, slots=True)
class TableReader:
    """Reads rounds from tables. Like the JSON readers, it returns errors and raises none."""

    limits: Limits
    options: TableOptions
    warn: Callable[[str], None]  # is told what was ignored or inferred in the files

    def round(self, source: Source, overrides: Overrides = None) -> ValidRound | InvalidInput:
        try:
            with _in_bulk(name_of(source)):
                document = self._read(source, "tasks", overrides)
                with _problems_at_cells(document, name_of(source), overrides):
                    return check_round(document.round, self.limits, overrides)
        except InvalidInput as error:
            return error

    def document(
        self, source: Source, overrides: Overrides = None
    ) -> tuple[str, dict[str, Any]] | InvalidInput:
        """Returns the source's name and its round, in which only the workers are validated."""
        try:
            with _in_bulk(name_of(source)):
                document = self._read(source, "workers", overrides)
                with _problems_at_cells(document, name_of(source), None):
                    check_workers(document.round, self.limits)
        except InvalidInput as error:
            return error
        return name_of(source), document.round

    def _read(self, source: Source, needed: str, overrides: Overrides) -> Document:
        notes = Notes()
        try:
            sheets = find_sheets(source, needed, self.options, self.limits, notes)
            document = Document(sheets, self.options, overrides or {}, self.limits, notes)
            document.read_requesters(only_if_fair=not isinstance(source, Mapping))
            return document
        finally:  # a warning often explains the error that follows it
            for warning in notes.warnings():
                self.warn(warning)


@contextmanager
def _in_bulk(name: str) -> Iterator[None]:
    """Pauses the cycle collector, which would scan the growing records again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError:
        raise located(OutOfMemory.to("read it"), name) from None
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _problems_at_cells(document: Document, name: str, overrides: Overrides) -> Iterator[None]:
    def describe(problem: Problem) -> str:
        overridden = problem.path and (overrides or {}).get(str(problem.path[0])) is not None
        place, advice = (None if overridden else document.place(problem.path)) or (name, "")
        if "unknown_workers" in problem.message:
            advice = ", as --unknown-workers ignore does"
        return ": ".join(filter(None, (place, problem.owner, problem.message))) + advice

    try:
        yield
    except InvalidRound as error:
        raise InvalidInput(*map(describe, error.by_path)) from None
    except InvalidInput as error:
        raise located(error, name) from None
