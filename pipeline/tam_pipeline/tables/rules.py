"""The workers' attributes and the tasks' rules on them, read together."""

from collections.abc import Iterator
from typing import Any

from tam_pipeline.tables.attributes import Attribute, Source, rule_of
from tam_pipeline.tables.fields import Records, number_reader
from tam_pipeline.tables.schema import misspelt
from tam_pipeline.tables.table import Table
from tam_pipeline.text import quote


def read_attributes_and_rules(
    worker_table: Table | None, workers: Records, task_table: Table | None, tasks: Records
) -> None:
    """Fills in each worker's `attributes` and each task's `requires`."""
    columns = {
        source.field.removeprefix("attributes."): source
        for source in _sources(worker_table, "attributes.")
    }
    rules: dict[str, list[Source]] = {name: [] for name in columns}
    for source in _sources(task_table, "requires."):
        name = rule_of(source.field)[0]
        rules.setdefault(name, []).append(source)
        if name not in columns:
            _check_unknown_attribute(source, columns, worker_table)
    attributes = {name: Attribute(columns.get(name), rules[name]) for name in rules}
    for name, source in columns.items():
        for row, value in attributes[name].read(source):
            workers[row].setdefault("attributes", {})[name] = value
    for source in _sources(task_table, "requires."):
        name, operator = rule_of(source.field)
        for row, value in attributes[name].read(source):
            if not _add_rule(tasks[row].setdefault("requires", {}), name, operator, value):
                message = "fill either this cell or its .all, .min and .max cells, not both"
                source.table.problem(row, f"requires.{name}", message)


def _sources(table: Table | None, family: str) -> Iterator[Source]:
    if table and (fields := [field for field in table.fields if field.startswith(family)]):
        numbers = number_reader(table)
        yield from (Source(table, field, numbers) for field in fields)


def _add_rule(requires: dict[str, Any], name: str, operator: str | None, value: Any) -> bool:
    if name not in requires:
        requires[name] = {operator: value} if operator else value
    elif operator and isinstance(requires[name], dict):
        requires[name][operator] = value
    else:
        return False
    return True


def _check_unknown_attribute(
    rule: Source, columns: dict[str, Source], workers: Table | None
) -> None:
    """A typo is an error. A rule on something else gets the round's own warning."""
    table, name = rule.table, rule_of(rule.field)[0]
    if workers and (indexes := workers.headed(name)):
        workers.notes.warn(
            workers.header_place(indexes[0]),
            f"a rule asks about {quote(name)}, but this column is no attribute: "
            f"{workers.flag(f'attributes.{name}', indexes[0])} makes it one",
        )
    if (stem := name.rpartition(".")[0]) in columns:
        meant = f"requires.{stem}.all, .min or .max"
    elif near := misspelt(name, columns):
        meant = rule.field.replace(f".{name}", f".{near}", 1)
    else:
        return
    table.notes.problem(table.name, f"unknown column {quote(rule.field)}: did you mean {meant}?")
