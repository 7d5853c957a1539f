"""The entry point for tables: from files to a valid round, or to all that keeps them from one."""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

from tam_pipeline.errors import InvalidInput, OutOfMemory, located
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.tables.building.document import Document
from tam_pipeline.tables.building.pairs import SKIP_UNKNOWN
from tam_pipeline.tables.files.locate import Content, Files, Source, name_of
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.notes import Notes
from tam_pipeline.tables.options import ROUND_OPTIONS, TableOptions
from tam_pipeline.tables.preview import describe
from tam_pipeline.tables.reading import Question, Reading, Unanswered, ask
from tam_pipeline.tables.schema import (
    SCHEMAS,
    Field,
    Kind,
    Schema,
    named_columns,
    named_header_rows,
)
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
        return _Job(self, source, "tasks", overrides, check_round).run()

    def document(
        self, source: Source, overrides: Overrides = None
    ) -> tuple[str, dict[str, Any]] | InvalidInput:
        """Returns the source's name and its round, in which only the workers are validated."""

        def check(
            round_: dict[str, Any], limits: Limits, _: Overrides
        ) -> tuple[str, dict[str, Any]]:
            check_workers(round_, limits)
            return name_of(source), round_

        return _Job(self, source, "workers", overrides, check).run()

    def preview(self, source: Source, overrides: Overrides = None) -> Reading:
        """Returns how `round` reads the source, with any questions and problems."""

        def check(round_: dict[str, Any], limits: Limits, terms: Overrides) -> dict[str, Any]:
            check_round(round_, limits, terms)
            return {**round_, **(terms or {})}

        warnings: list[str] = []
        job = _Job(replace(self, warn=warnings.append), source, "tasks", overrides, check)
        outcome = job.run()
        failed = isinstance(outcome, InvalidInput)
        return Reading(
            tables=[describe(table, job.assumed(table)) for table in job.tables.values()],
            sheets={book.name: book.titles for book in job.files.books.values()},
            questions=job.questions,
            problems=list(getattr(outcome, "problems", ())) if failed and not job.questions else [],
            warnings=warnings,
            round=None if isinstance(outcome, InvalidInput) else outcome,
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
        job = _Job(self, tables, table, None, lambda round_, *_: list(round_[table]))
        job.schemas, job.some_workers = SCHEMAS | {table: schema}, KnownIds(workers)
        if isinstance(outcome := job.run(), InvalidInput):
            raise outcome
        return outcome


class _Job(Generic[_Checked]):
    """One reading of a source. After a question it assumes the first answer, to find the next."""

    def __init__(
        self,
        reader: TableReader,
        source: Source,
        needed: str,
        overrides: Overrides,
        check: Callable[[dict[str, Any], Limits, Overrides], _Checked],
    ) -> None:
        self._reader, self._source, self._needed = reader, source, needed
        self._overrides, self._check = overrides or {}, check
        self._file_notes = Notes()
        self.files = Files(source, reader.limits, self._file_notes)
        self.schemas: Mapping[str, Schema] = SCHEMAS
        self.some_workers: KnownIds | None = None
        self.tables: dict[str, Table] = {}  # as far as the last attempt got
        self.questions: list[Question] = []

    def run(self) -> _Checked | InvalidInput:
        options = self._reader.options
        while len(self.questions) < _MAX_QUESTIONS:
            notes = Notes()
            try:
                with _in_bulk(name_of(self._source)):
                    outcome: _Checked | InvalidInput = self._attempt(options, notes)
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

    def assumed(self, table: Table) -> set[int]:
        """Returns the columns that some choice would give a meaning."""
        choices = (choice for question in self.questions for choice in question.choices)
        flags = [flag for choice in choices for flag in choice.options.get("column", ())]
        named = named_columns(flags, self.schemas).get(table.schema.name, ())
        found: set[int] = set()
        for _, heading in named:
            with suppress(InvalidInput):  # it may be a heading under another header
                found.update(table.find(heading) if heading else ())
        return found

    def _attempt(self, options: TableOptions, notes: Notes) -> _Checked:
        limits, named = self._reader.limits, named_columns(options.column, self.schemas)
        sheets = self.files.sheets(self._needed, options)
        for kind in {*named, *named_header_rows(options.header_row)} - sheets.keys():
            raise InvalidInput(f"an option is about the {kind}, but there is no such table")
        self.tables = {}
        for kind in filter(sheets.__contains__, self.schemas):
            self.tables[kind] = Table(
                sheets[kind], self.schemas[kind], named.get(kind, []), options, notes
            )
        answers = {name: getattr(options, name) for name in ROUND_OPTIONS}
        terms = {n: v for n, v in (*self._overrides.items(), *answers.items()) if v is not None}
        document = Document(self.tables, terms, limits, notes, self.some_workers)
        document.read_requesters(only_if_used=not isinstance(self._source, Mapping))
        unread = [(t.name, list(map(t.heading, t.unbound()))) for t in self.tables.values()]
        if listed := [f"{quote_some(each, 10)} in {name}" for name, each in unread if each]:
            notes.warn("ignored columns", "; ".join(listed))  # in one line, so that others are seen
        with _problems_at_cells(document, name_of(self._source), terms):
            return self._check(document.round, limits, terms)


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
            first, *others = dict.fromkeys(each.message.rpartition(": ")[0] for each in unknown)
            ids = [text.removeprefix("no worker has the id ") for text in others[:8]]
            text = f"{', or '.join([first, *ids])}. Correct the id, or add the worker."
            raise ask(place(unknown[0]), text, [SKIP_UNKNOWN]) from None
        lines = ((place(each), each.owner, each.message) for each in error.by_path)
        raise InvalidInput(*(": ".join(filter(None, line)) for line in lines)) from None
    except InvalidInput as error:
        raise located(error, name) from None
