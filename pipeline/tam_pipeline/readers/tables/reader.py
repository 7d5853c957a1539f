"""The entry point for tables: from files to a valid round, with every problem at its cell."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from tam_pipeline.errors import InvalidInput, OutOfMemory, located
from tam_pipeline.readers.tables.files.locate import (
    File,
    file_name,
    sheet_in_file,
    sheets_in_workbook,
)
from tam_pipeline.readers.tables.notes import Notes
from tam_pipeline.readers.tables.options import TableOptions
from tam_pipeline.readers.tables.schema import named_sheets
from tam_pipeline.readers.tables.to_round import Document, Sheets
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.valid_round import ValidRound
from tam_pipeline.validation.problems import InvalidRound, Problem
from tam_pipeline.validation.validate import Overrides, check_round, check_workers

Source = File | Mapping[str, File]  # a workbook, or the file of each table by its kind


@dataclass(frozen=True, slots=True)
class TableReader:
    """Reads rounds from tables. Like the JSON readers, it returns errors and raises none."""

    limits: Limits
    options: TableOptions
    warn: Callable[[str], None]  # is told what was ignored or inferred in the files

    def round(self, source: Source, overrides: Overrides = None) -> ValidRound | InvalidInput:
        try:
            with _in_bulk(_name(source)):
                document = self._read(source, "tasks", overrides)
                with _problems_at_cells(document, _name(source), overrides):
                    return check_round(document.round, self.limits, overrides)
        except InvalidInput as error:
            return error

    def document(
        self, source: Source, overrides: Overrides = None
    ) -> tuple[str, dict[str, Any]] | InvalidInput:
        """Returns the source's name and its round, in which only the workers are validated."""
        try:
            with _in_bulk(_name(source)):
                document = self._read(source, "workers", overrides)
                with _problems_at_cells(document, _name(source), None):
                    check_workers(document.round, self.limits)
        except InvalidInput as error:
            return error
        return _name(source), document.round

    def _read(self, source: Source, needed: str, overrides: Overrides) -> Document:
        notes = Notes()
        try:
            sheets: Sheets
            titles = named_sheets(self.options.sheet)
            if not isinstance(source, Mapping):
                sheets = sheets_in_workbook(source, needed, titles, self.limits, notes)
            else:
                for kind in titles.keys() - source.keys():
                    raise InvalidInput(f"--sheet names a sheet of {kind}, but no file of them")
                read = partial(sheet_in_file, limits=self.limits, notes=notes)
                sheets = {
                    kind: partial(read, file, kind, titles.get(kind))
                    for kind, file in source.items()
                }
            document = Document(sheets, self.options, self.limits, notes)
            priority = (overrides or {}).get("priority") or document.round.get("priority")
            if priority == "fair" or isinstance(source, Mapping):
                document.read_requesters()
            elif "requesters" in sheets:
                notes.warn(
                    _name(source), "the sheet 'requesters' is read only with --priority fair"
                )
            return document
        finally:  # a warning often explains the error that follows it
            for warning in notes.warnings():
                self.warn(warning)


def _name(source: Source) -> str:
    files = source.values() if isinstance(source, Mapping) else [source]
    return " and ".join(dict.fromkeys(map(file_name, files)))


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
        return ": ".join(filter(None, (place, problem.owner, problem.message))) + advice

    try:
        yield
    except InvalidRound as error:
        raise InvalidInput(*map(describe, error.by_path)) from None
    except InvalidInput as error:
        raise located(error, name) from None
