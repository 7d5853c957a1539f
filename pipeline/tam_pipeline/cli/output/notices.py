"""Printing the notice of an open round."""

from collections.abc import Mapping
from typing import Any

import click

from tam_pipeline.cli.output.terminal import printable, show
from tam_pipeline.cli.output.writers import Form, RecordWriter

_TERMS = ("commitment", "mechanism", "priority", "closes_at", "task_fields", "task_types")


class NoticeWriter:
    """JSON is the notice itself. CSV is a row for each worker, with the terms in every row."""

    def __init__(self, form: Form) -> None:
        self._form = form

    def write(self, notice: Mapping[str, Any]) -> None:
        if self._form == "json":
            RecordWriter("json", ()).write(notice)
            return
        rows = [_worker_row(worker) for worker in notice["workers"]]
        if self._form == "csv":
            terms = {"round": notice["id"]} | {name: notice[name] for name in _TERMS}
            rows = [terms | row for row in rows] or [terms]
        else:
            title = click.style(printable(f"Round {notice['id']}"), bold=True)
            show([title, *(f"{n:<12} {printable(_spelt(notice[n]))}" for n in _TERMS), ""])
        columns = list({name: None for row in rows for name in row if row[name] is not None})
        RecordWriter(self._form, columns).write_all(rows)


def _worker_row(worker: Mapping[str, Any]) -> dict[str, Any]:
    attributes = worker.get("attributes") or {}
    own = {name: worker.get(name) for name in ("effort", "capacity")}
    return {"worker": worker["id"], **own} | {f"attributes.{k}": v for k, v in attributes.items()}


def _spelt(term: Any) -> str:
    if isinstance(term, dict):
        term = [f"{name} {difficulty}" for name, difficulty in term.items()]
    return (", ".join(term) if isinstance(term, list) else term) or "-"
