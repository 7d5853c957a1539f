"""Tables saved in a temporary folder."""

import shlex
from dataclasses import replace

import click
import openpyxl
import pytest

from tam_pipeline.cli.inputs import plain_round_options
from tam_pipeline.cli.table_inputs import take_tables
from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.options import ROUND_OPTIONS, TableOptions
from tam_pipeline.tables.reader import TableReader
from tam_pipeline.tables.reading import Unanswered


def wishes_in(round_):
    """Returns each task's ranking as a list, or the workers whom it accepts as a set."""

    def accepted(task):
        listed = task.get("preferences", "*")
        everyone = [worker["id"] for worker in round_["workers"]]
        return set(everyone if listed == "*" else listed) - set(task.get("exclude", ()))

    return {task["id"]: task.get("ranking") or accepted(task) for task in round_["tasks"]}


class TableFolder:
    """Saves tables in a folder of its own, reads them back, and keeps the warnings."""

    def __init__(self, path):
        self.path = path
        self.warnings = []
        self.options = TableOptions()
        self.limits = Limits()
        self.flags = ""
        self.names = {}  # of the files that are not named after their tables

    @property
    def reader(self):
        return TableReader(self.limits, self.options, self.warnings.append)

    def save(self, **tables):
        paths = {kind: self.names.get(kind, f"{kind}.csv") for kind in tables}
        for kind, content in tables.items():
            data = content if isinstance(content, bytes) else content.encode()
            (self.path / paths[kind]).write_bytes(data)
        return paths

    def save_book(self, edit=None, **sheets):
        save_workbook(self.path / "book.xlsx", sheets, edit)
        return "book.xlsx"

    def read(self, source):
        document = self.reader.document(source)
        if isinstance(document, InvalidInput):
            raise document
        return document[1]

    def csv(self, **tables):
        return self.read(self.save(**tables))

    def wishes(self, **tables):
        return wishes_in(self.csv(**tables))

    def use(self, flags):
        """Reads later tables with these flags, as a shell and `tam` would parse them."""
        command = click.command()(plain_round_options(lambda **_: None))
        values = command.make_context("tam", shlex.split(flags)).params
        terms = {name: values[name] for name in ROUND_OPTIONS}
        self.flags, self.options = flags, replace(take_tables(values)[1], **terms)

    def questions(self, **tables):
        return self.reader.preview(self.save(**tables)).questions

    def readings(self, view=None, **tables):
        """Pastes each flag that the first question offers, and returns the rounds that they give.

        Any further question gets its first answer. A round is shown as `view` or `wishes_in` does.
        """
        source, given, found = self.save(**tables), self.flags, {}
        refusal = self.reader.round(source)
        assert isinstance(refusal, Unanswered), refusal
        for choice in refusal.questions[0].choices:
            assert choice.flags in str(refusal)
            self.use(f"{given} {choice.flags}")
            if further := self.reader.preview(source).questions:
                self.use(" ".join([self.flags, *(each.choices[0].flags for each in further)]))
            reading = self.reader.preview(source)
            assert reading.round, (self.flags, reading.questions, reading.problems)
            found[choice.flags] = (view or wishes_in)(reading.round)
        self.use(given)
        return found

    def refusal(self, **tables):
        with pytest.raises(InvalidInput) as caught:
            self.csv(**tables)
        return str(caught.value)

    def warned(self, *parts):
        return any(all(part in warning for part in parts) for warning in self.warnings)

    def task(self, header, row, workers="id\nw1\nw2\nw3\n"):
        return self.csv(workers=workers, tasks=f"id\t{header}\nt\t{row}\n")["tasks"][0]

    def book(self, edit=None, **sheets):
        return self.read(self.save_book(edit, **sheets))


def save_workbook(path, sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path
