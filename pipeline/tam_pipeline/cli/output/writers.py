"""What commands print: results and records to standard output, messages to standard error."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Self, TypeVar, get_args

import click
import msgspec

from tam_pipeline.cli.output.results import ResultView
from tam_pipeline.cli.output.terminal import Columns, is_terminal, printable, show
from tam_pipeline.errors import Conflict, InvalidInput, NotReady, PipelineError, Unavailable
from tam_pipeline.results.csv_rows import (
    RESULT_COLUMNS,
    Field,
    csv_line,
    optional_columns,
    result_rows,
)

__all__ = [
    "Form",
    "RecordWriter",
    "ResultWriter",
    "exit_status",
    "format_option",
    "printable",
    "report",
    "warn",
    "write_json",
]
from tam_pipeline.tables.reading import Unanswered

Form = Literal["table", "json", "csv"]
_Command = TypeVar("_Command", bound=Callable[..., Any])


def format_option(command: _Command) -> _Command:
    """Add --format, and pass it as `form`, already resolved."""
    return click.option(
        "--format",
        "form",
        type=click.Choice(get_args(Form)),
        default=lambda: "table" if is_terminal() else "json",
        help="How to print.  [default: table on a terminal, else json, as JSON Lines]",
    )(command)


def report(error: PipelineError) -> None:
    if isinstance(error, Unanswered):
        for question in error.questions:
            _tell("error:", "red", f"{question.place}: {question.text}")
            for choice in question.choices:
                _tell("  -", "red", f"{choice.label}: {choice.flags}")
        return
    # Split by problem, not by line: a line break inside an id must not forge a message.
    for problem in error.problems if isinstance(error, InvalidInput) else [str(error)]:
        _tell("error:", "red", problem)


def warn(message: str) -> None:
    _tell("warning:", "yellow", message)


def exit_status(error: PipelineError) -> int:
    if isinstance(error, InvalidInput | Conflict):
        return 2
    return 3 if isinstance(error, Unavailable | NotReady) else 1


def write_json(text: bytes) -> None:
    """One line of JSON, byte for byte; on a terminal, with its control characters escaped."""
    if is_terminal():
        show([printable(text.decode())])
    else:
        _write_bytes(text, b"\n")


class _Writer:
    """Whatever `write` was given has left the process by the time it returns."""

    def __init__(self, form: Form, columns: Sequence[str]) -> None:
        self._form = form
        self._columns = columns
        self._headed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._finish()

    def _finish(self) -> None:
        if self._form == "csv" and not self._headed:
            self._write_csv([])

    def _write_csv(self, rows: Iterable[Sequence[Field]]) -> None:
        lines = [] if self._headed else [csv_line(self._columns)]
        self._headed = True
        lines += map(csv_line, rows)
        if lines and is_terminal():
            show(map(printable, lines))
        elif lines:
            _write_bytes("\n".join(lines).encode(errors="backslashreplace"), b"\n")


class ResultWriter(_Writer):
    """Prints results, given as the JSON that is stored."""

    def __init__(self, form: Form) -> None:
        super().__init__(form, RESULT_COLUMNS)
        self._view = ResultView(brief=is_terminal())

    def write(self, result_json: bytes) -> None:
        if self._form == "json":
            write_json(result_json)
            return
        result = _read_result(result_json)
        if self._form == "table":
            self._view.add(result)
            return
        further = optional_columns(result["assignments"], kept=self._columns)
        if (columns := (*RESULT_COLUMNS, *further)) != self._columns:
            if self._headed:
                warn(f"round {result['id'] or '(no id)'} needs more columns: a new header follows")
            self._columns, self._headed = columns, False
        self._write_csv(result_rows(result, further))
        for warning in result["warnings"]:  # the rows have no place for them
            warn(f"round {result['id'] or '(no id)'}: {warning['message']}")

    def _finish(self) -> None:
        super()._finish()
        self._view.finish()


class RecordWriter(_Writer):
    """Prints receipts, statuses and the like: whole as JSON, else just the given columns."""

    def __init__(self, form: Form, columns: Sequence[str]) -> None:
        super().__init__(form, columns)
        self._table = Columns(columns)
        self._table.reserve("id", 20)
        self._table.reserve("state", len("cancelled"))

    def write(self, record: Mapping[str, Any]) -> None:
        self.write_all([record])

    def write_all(self, records: Sequence[Mapping[str, Any]]) -> None:
        """Like `write` for each, but a table's columns are sized to fit them all."""
        if self._form == "json":
            for record in records:
                write_json(msgspec.json.encode(dict(record)))
            return
        rows = [[_field(record.get(name)) for name in self._columns] for record in records]
        if self._form == "csv":
            self._write_csv(rows)
        elif rows:
            cells = (["-" if field is None else str(field) for field in row] for row in rows)
            show(self._table.lines(cells))


def _read_result(result_json: bytes) -> dict[str, Any]:
    parts = msgspec.json.decode(result_json, type=dict[str, msgspec.Raw])
    parts.pop("metadata", None)  # never shown, and may hold numbers that no float can
    return {name: msgspec.json.decode(part) for name, part in parts.items()}


def _field(value: Any) -> Field:
    if value is None or type(value) in (int, float) or isinstance(value, str):
        return value  # type: ignore[no-any-return]
    return msgspec.json.encode(value).decode().strip('"')  # a time is written as quoted text


def _write_bytes(*parts: bytes) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(parts)
    sys.stdout.buffer.flush()


def _tell(label: str, colour: str, message: str) -> None:
    click.echo(f"{click.style(label, fg=colour, bold=True)} {printable(message)}", file=sys.stderr)
