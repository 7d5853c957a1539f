"""Unread columns of the workers that may be meant to change the result. None of them is read."""

from tam_pipeline.tables.ids import KnownIds
from tam_pipeline.tables.inference.grid import grid_of_ids
from tam_pipeline.tables.lists import names_any
from tam_pipeline.tables.table import Table
from tam_pipeline.tables.vocabulary import FORBIDDING, SEATS
from tam_pipeline.text import quote, quote_some


def check_worker_columns(table: Table, tasks: KnownIds, *, has_pairs: bool) -> None:
    if not has_pairs and (grid := grid_of_ids(table, table.unbound(), "task", tasks)):
        table.notes.warn(
            table.name,
            f"the columns for the tasks {quote_some(list(grid.ids.values()), 3)} are not read: "
            "to read them as a grid, give this table as --pairs too",
        )
    for index in table.unbound():
        heading, plain = quote(table.heading(index)), table.words(index)
        if FORBIDDING.search(plain) and names_any(table.texts(index), tasks):
            advice = "list such a worker in each task's exclude, and then"
            table.refuse_column(index, f"{heading} names tasks, and may forbid them: {advice}")
        elif (
            "capacity" not in table.fields
            and SEATS.search(plain)
            and any(map(str.isdigit, table.texts(index)))
        ):
            table.notes.warn(
                table.header_place(index),
                f"{heading} is not read, so each worker has room for one task: "
                f"{table.flag('capacity', index)} reads it as the capacity",
            )
