"""Printing receipts and statuses."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any

import msgspec

from tam_pipeline.cli.output.terminal import is_terminal
from tam_pipeline.cli.output.writers import Form, RecordWriter, write_json
from tam_pipeline.rounds.records import Status
from tam_pipeline.text import duration

_STATUS_TABLE = ("id", "state", "submitted", "attempts", "mechanism", "tasks", "note")


class DataclassWriter(RecordWriter):
    """Prints records of one dataclass. A table may show another view of them, made by `row`."""

    def __init__(
        self,
        form: Form,
        kind: type,
        table: Sequence[str] | None = None,
        row: Callable[[Any], dict[str, Any]] = msgspec.to_builtins,
    ) -> None:
        columns = table if table and form == "table" else [field.name for field in fields(kind)]
        super().__init__(form, columns)
        self._row = row if form == "table" else msgspec.to_builtins
        self._in_one_write = form == "json" and not is_terminal()

    def write_many(self, records: Sequence[Any]) -> None:
        if self._in_one_write and records:
            write_json(b"\n".join(map(msgspec.json.encode, records)))
        else:
            self.write_all([self._row(record) for record in records])


def status_writer(form: Form) -> DataclassWriter:
    return DataclassWriter(form, Status, _STATUS_TABLE, _status_row)


def to_the_second(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def _status_row(status: Status) -> dict[str, Any]:
    row: dict[str, Any] = msgspec.to_builtins(status)
    return row | {"submitted": to_the_second(status.submitted_at), "note": _note(status)}


def _note(status: Status) -> str:
    if status.state == "open" and status.closes_at:
        return f"closes at {to_the_second(status.closes_at)}"
    if status.state == "running":
        return f"on {status.celery_worker}"
    if status.state == "done" and status.ended_at:
        return f"after {duration((status.ended_at - status.submitted_at).total_seconds())}"
    return status.error or ""
