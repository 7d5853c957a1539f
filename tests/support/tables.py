"""Tables saved in a temporary folder."""

import shlex

import click
import openpyxl
import pytest

from tam_pipeline.cli.table_inputs import table_flags, take_tables
from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reader import TableReader


class TableFolder:
    """Saves tables in a folder of its own, reads them back, and keeps the warnings."""

    def __init__(self, path):
        self.path = path
        self.warnings = []
        self.options = TableOptions()
        self.limits = Limits()

    @property
    def reader(self):
        return TableReader(self.limits, self.options, self.warnings.append)

    def save(self, **tables):
        for name, content in tables.items():
            data = content if isinstance(content, bytes) else content.encode()
            (self.path / f"{name}.csv").write_bytes(data)
        return {name: f"{name}.csv" for name in tables}

    def save_book(self, edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(self.path / "book.xlsx")
        return "book.xlsx"

    def read(self, source):
        document = self.reader.document(source)
        if isinstance(document, InvalidInput):
            raise document
        return document[1]

    def csv(self, **tables):
        return self.read(self.save(**tables))

    def wishes(self, **tables):
        """Returns each task's preferences as a set, or its ranking as a list."""
        return {
            task["id"]: task.get("ranking") or set(task["preferences"])
            for task in self.csv(**tables)["tasks"]
        }

    def use(self, flags):
        """Reads later tables with these flags, as a shell and `tam` would parse them."""
        command = click.command()(table_flags(lambda **_: None))
        self.options = take_tables(command.make_context("tam", shlex.split(flags)).params)[1]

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
