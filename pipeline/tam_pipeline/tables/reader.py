"""The entry point for tables: from files to a valid round, or to all that keeps them from one."""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from tam_pipeline.errors import InvalidInput, OutOfMemory, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.tables.building.document import Document
from tam_pipeline.tables.building.pairs import ask_about_unknown
from tam_pipeline.tables.files.locate import Content, Files, Source, name_of
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import ROUND_OPTIONS, TableOptions
from tam_pipeline.tables.preview import describe
from tam_pipeline.tables.reading import Question, Reading, Unanswered
from tam_pipeline.tables.schema import SCHEMAS, Field, Kind, named_columns, named_header_rows
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.text import quote_some
from tam_pipeline.validation.validate import Overrides, check_round, check_workers
from tam_pipeline.validation.values.problems import InvalidRound, Problem

__all__ = ["Content", "TableReader"]

_Checked = TypeVar("_Checked")
_MAX_QUESTIONS = 12


@dataclass(frozen=True, slots=True)
class TableReader:
    """Reads rounds from tables. Like the JSON readers, it returns a round's errors."""

    limits: Limits
    options: TableOptions
    warn: Callable[[str], None]  # is told what was ignored or inferred in the files

    def round(self, source: Source, overrides: Overrides = None) -> ValidRound | InvalidInput:
        job = _Job(self, source, "tasks", overrides)
        return job.run(lambda round_: check_round(round_, self.limits, job.terms))

    def document(
        self, source: Source, overrides: Overrides = None
    ) -> tuple[str, dict[str, Any]] | InvalidInput:
        """Returns the source's name and its round, in which only the workers are validated."""
        job = _Job(self, source, "workers", overrides)
        outcome = job.run(lambda round_: check_workers(round_, self.limits))
        return outcome if isinstance(outcome, InvalidInput) else (name_of(source), job.round)

    def preview(self, source: Source, overrides: Overrides = None) -> Reading:
        """Returns how `round` reads the source, with any questions and problems."""
        warnings: list[str] = []
        job = _Job(replace(self, warn=warnings.append), source, "tasks", overrides)
        outcome = job.run(lambda round_: check_round(round_, self.limits, job.terms))
        problems = list(outcome.problems) if isinstance(outcome, InvalidInput) else []
        return Reading(
            tables=[describe(table, job.questions) for table in job.tables.values()],
            sheets={book.name: book.titles for book in job.files.books.values()},
            questions=job.questions,
            problems=[] if job.questions else problems,
            warnings=warnings,
            round=None if problems else job.round | job.terms,
        )

    def records(
        self,
        source: Source,
        table: Literal["tasks", "workers"],
        extra: Mapping[str, Kind] | None = None,
        workers: Iterable[str] = (),
    ) -> list[dict[str, Any]]:
        """Returns the unvalidated tasks or workers of a lone table, or raises `InvalidInput`.

        `extra` has the kind of each further field. Tasks may name others than the known `workers`.
        """
        more = {name: Field(kind, f"the field {name!r}") for name, kind in (extra or {}).items()}
        schema = replace(SCHEMAS[table], fields={**SCHEMAS[table].fields, **more})
        tables: Source = source if isinstance(source, Mapping) else {str(table): source}
        job = _Job(self, tables, table, None)
        job.schemas, job.some_workers = SCHEMAS | {table: schema}, KnownIds(workers)
        if isinstance(outcome := job.run(lambda round_: list(round_[table])), InvalidInput):
            raise outcome
        return outcome


class _Job:
    """One reading of a source. After a question it assumes the first answer, to find the next."""

    def __init__(self, reader: TableReader, source: Source, needed: str, terms: Overrides) -> None:
        self._reader, self._source, self._needed, self._file_notes = reader, source, needed, Notes()
        self.files = Files(source, reader.limits, self._file_notes)
        self.terms = {name: value for name, value in (terms or {}).items() if value is not None}
        self.schemas = SCHEMAS
        self.some_workers: KnownIds | None = None
        self.questions: list[Question] = []
        self.tables: dict[str, Table] = {}  # as far as the last attempt got
        self.round: dict[str, Any] = {}

    def run(self, check: Callable[[dict[str, Any]], _Checked]) -> _Checked | InvalidInput:
        options = self._reader.options
        while len(self.questions) < _MAX_QUESTIONS:
            notes = Notes()
            try:
                with _in_bulk(name_of(self._source)):
                    document = self._attempt(options, notes)
                    with _problems_at_cells(document, name_of(self._source), self.terms):
                        outcome: _Checked | InvalidInput = check(document.round)
            except Unanswered as error:
                if (question := error.questions[0]) in self.questions:
                    break
                self.questions.append(question)
                options = options.answered(question.choices[0].options)
                continue
            except InvalidInput as error:
                outcome = error
            if self.questions:  # all else that this attempt found rests on assumed answers
                break
            for warning in (*self._file_notes.warnings(), *notes.warnings()):
                self._reader.warn(warning)  # even before an error, which it often explains
            return outcome
        return Unanswered.of(self.questions)

    def _attempt(self, options: TableOptions, notes: Notes) -> Document:
        limits, named = self._reader.limits, named_columns(options.column, self.schemas)
        sheets = self.files.sheets(self._needed, options)
        for kind in {*named, *named_header_rows(options.header_row)} - sheets.keys():
            raise InvalidInput(f"an option is about the {kind}, but there is no such table")
        self.tables = {}
        for kind in filter(sheets.__contains__, self.schemas):
            schema, sheet = self.schemas[kind], sheets[kind]
            self.tables[kind] = Table(sheet, schema, named.get(kind, []), options, notes)
        self.terms |= {name: value for name in ROUND_OPTIONS if (value := getattr(options, name))}
        document = Document(self.tables, self.terms, limits, notes, self.some_workers)
        document.read_requesters(only_if_used=not isinstance(self._source, Mapping))
        unread = [(t.name, list(map(t.heading, t.unbound()))) for t in self.tables.values()]
        if listed := [f"{quote_some(each, 10)} in {name}" for name, each in unread if each]:
            notes.warn("ignored columns", "; ".join(listed))  # in one line, so that others are seen
        self.round = document.round
        return document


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
def _problems_at_cells(document: Document, name: str, terms: Mapping[str, Any]) -> Iterator[None]:
    def place(problem: Problem) -> str:
        overridden = problem.path and problem.path[0] in terms
        return (None if overridden else document.place(problem.path)) or name

    try:
        yield
    except InvalidRound as error:
        if unknown := [each for each in error.by_path if "unknown_workers" in each.message]:
            texts = (each.message.rpartition(": ")[0].partition(" id ")[2] for each in unknown)
            raise ask_about_unknown(place(unknown[0]), ", ".join(dict.fromkeys(texts))) from None
        lines = ((place(each), each.owner, each.message) for each in error.by_path)
        raise InvalidInput(*(": ".join(filter(None, line)) for line in lines)) from None
    except InvalidInput as error:
        raise located(error, name) from None
