"""Which columns of the tasks say whom they accept, besides `preferences`.

A column that is not a known one must not change the result by accident. So none of these is read
if the tasks' preferences are given in full without it.
"""

from dataclasses import dataclass, field

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import is_bid, refuses
from tam_pipeline.tables.ids import KnownIds
from tam_pipeline.tables.inference.choices import choice_columns
from tam_pipeline.tables.inference.grid import Grid, grid_of_ids, grid_of_marks, split_heading
from tam_pipeline.tables.lists import names_any
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.table import GRID, Table
from tam_pipeline.tables.vocabulary import ACCEPTING, AUTHORS, FORBIDDING, RANK, names_an_id, words
from tam_pipeline.text import quote, quote_some


@dataclass(slots=True)
class TaskColumns:
    """What was found in a table of tasks. Its columns are bound in the table."""

    choices: dict[int, int] = field(default_factory=dict)  # the place of each choice column
    grid: Grid | None = None


def infer_task_columns(table: Table, workers: KnownIds | None, *, has_pairs: bool) -> TaskColumns:
    found = _named(table, workers)
    if found.grid is None and "ranking" not in table.named:
        found.choices = _infer_ranking(table, workers, has_pairs=has_pairs)
    if table.fields.keys().isdisjoint(("ranking", GRID)) and "preferences" not in table.named:
        found.grid = _infer_grid(table, workers, has_pairs=has_pairs)
    if found.grid is None:  # whose `Count` is of its marks
        _infer_count(table)
    if workers is not None:
        _check_other_lists(table, workers, has_pairs=has_pairs)
    elif not has_pairs and not _says_whom(table):
        _infer_list(table, [i for i in table.unbound() if i != table.first])
    return found


def _says_whom(table: Table) -> bool:
    return not table.fields.keys().isdisjoint(("preferences", "ranking", GRID))


def _has_rules(table: Table) -> bool:
    return any(name.startswith(("exclude", "requires.", "near.")) for name in table.fields)


def _infer_count(table: Table) -> None:
    """`count` may as well be a count of words, so reading it is reported."""
    for index in table.headed("count")[:1] if "count" not in table.named else ():
        if any(map(looks_numeric, table.texts(index))):
            table.bind("count", index)
            table.inferred.add("count")
            table.notes.warn(
                table.header_place(index),
                f"'count' makes each task a batch of that many items ({table.flag('count')} "
                f"leaves it unread, and {table.flag('count', index)} confirms it)",
            )


def _named(table: Table, workers: KnownIds | None) -> TaskColumns:
    """Several columns that --column names are a grid if their headings are the workers."""
    for name in ("preferences", "ranking"):
        indexes = table.fields.get(name, []) if name in table.named else []
        if workers is not None:
            grid = grid_of_ids(table, indexes, "worker", workers)
        else:
            grid = grid_of_marks(table, indexes, "worker") if len(indexes) > 1 else None
            grid = None if grid and _are_choices(table, indexes) else grid
        if grid and not (workers and _are_choices(table, indexes)):
            table.unbind(name)
            table.bind(GRID, *grid.ids)
            return TaskColumns(grid=grid)
    ranking = table.fields.get("ranking", [])
    return TaskColumns({i: at for at, i in enumerate(ranking, 1)} if len(ranking) > 1 else {})


def _are_choices(table: Table, indexes: list[int]) -> bool:
    labels = [split_heading(table.heading(index))[1] for index in indexes]
    return all(is_bid(label) and not looks_numeric(label) for label in labels)


def _infer_ranking(table: Table, workers: KnownIds | None, *, has_pairs: bool) -> dict[int, int]:
    listed = table.headed("ranking")[:1]
    said = has_pairs or _says_whom(table) or _has_rules(table)
    if listed and said and not _name_workers(table, listed, workers):
        listed = []
    choices = {} if listed else choice_columns(table, workers)
    indexes = listed or list(choices)
    headings = quote_some(list(map(table.heading, indexes)))
    if not indexes:
        return {}
    if not _name_workers(table, indexes, workers) and (said or _is_grid(table, workers)):
        if not _says_whom(table) and any(table.columns[index] for index in indexes):
            table.notes.warn(table.name, f"{headings} name no worker, so they are no ranking")
        return {}
    filled = {row for index in indexes for row in table.columns[index].rows}
    stated = {row for row, cell in table.column("preferences") if cell != "*"}
    if has_pairs or ("preferences" in table.fields and filled <= stated):
        other = "" if has_pairs else f" {table.flag('preferences')}"
        table.notes.warn(
            table.name,
            f"{headings} would make a ranking, but the {'pairs' if has_pairs else 'preferences'} "
            f"are read instead: to rank, give {_ranking_flags(table, indexes)}{other}",
        )
        return {}
    table.bind("ranking", *indexes)
    table.inferred.add("ranking")
    if choices:
        message = f"the ranking is read from {headings} ({table.flag('ranking')} reads none)"
        table.notes.warn(table.name, message)
    return choices


def _ranking_flags(table: Table, indexes: list[int]) -> str:
    return " ".join(table.flag("ranking", index) for index in indexes)


def _name_workers(table: Table, indexes: list[int], workers: KnownIds | None) -> bool:
    return workers is None or any(names_any(table.texts(index), workers) for index in indexes)


def _is_grid(table: Table, workers: KnownIds | None) -> bool:
    return workers is not None and bool(grid_of_ids(table, table.unbound(), "worker", workers))


def _infer_grid(table: Table, workers: KnownIds | None, *, has_pairs: bool) -> Grid | None:
    said = has_pairs or _says_whom(table)
    if workers is None:
        indexes = [index for index in table.unbound() if index != table.first]
        grid = None if said else grid_of_marks(table, indexes, "worker")
    else:
        grid = grid_of_ids(table, table.unbound(), "worker", workers)
    if grid is None:
        return None
    texts = {text for index in grid.ids for text in table.texts(index)}
    if said and not has_pairs and any(map(refuses, texts)):
        raise InvalidInput(
            f"{table.name}: the columns {quote_some(list(grid.ids.values()))} may forbid workers "
            "whom the preferences accept: delete the preferences to read them as a grid, or give "
            f"{table.flag('preferences', table.fields['preferences'][0])} to leave them unread"
        )
    # One column may bear a worker's name by chance.
    marked = len(grid.ids) > 1 or any(is_bid(text) or looks_numeric(text) for text in texts)
    if said or (_has_rules(table) and not (texts and marked)):
        return None
    table.bind(GRID, *grid.ids)
    table.inferred.add(GRID)
    return grid


def _check_other_lists(table: Table, workers: KnownIds, *, has_pairs: bool) -> None:
    """Any other column that names workers may accept them, or forbid them."""
    others = []
    for index in table.unbound():
        heading = table.words(index)
        if index == table.first or not names_any(table.texts(index), workers):
            continue
        if FORBIDDING.search(heading) and "exclude" not in table.named:
            message = f"{quote(table.heading(index))} names workers, and may forbid them:"
            table.refuse_column(index, message, "exclude")
        elif AUTHORS.search(heading) and (has_pairs or _says_whom(table)):
            table.notes.warn(
                table.header_place(index),
                f"{quote(table.heading(index))} names workers, who may get their own tasks: to "
                f"keep them from those, give {table.flag('exclude', index)}",
            )
        elif not all(map(looks_numeric, table.texts(index))) or ACCEPTING.search(heading):
            others.append(index)
    table.notes.raise_problems()
    for index in others if "ranking" in table.inferred else ():
        table.notes.warn(
            table.header_place(index),
            f"{quote(table.heading(index))} names workers, but is no part of the ranking: to add "
            f"it last, give {_ranking_flags(table, [*table.fields['ranking'], index])}",
        )
    if not others or has_pairs or _says_whom(table) or "preferences" in table.named:
        return
    if _has_rules(table):
        table.notes.warn(
            table.header_place(others[0]),
            f"{quote(table.heading(others[0]))} names workers, but the rules alone say whom a task "
            f"accepts: to read it, give {table.flags('preferences', others)}",
        )
    else:
        _infer_list(table, others)


def _infer_list(table: Table, indexes: list[int]) -> None:
    """Takes the only column whose heading asks what is wanted, as the preferences."""
    headings = {index: " ".join(table.wordings(index)) for index in indexes}
    asking = [
        index
        for index, text in headings.items()
        if ACCEPTING.search(words(text)) and not FORBIDDING.search(words(text))
        if not names_an_id(text) or text.endswith("?")
    ]
    if len(asking) == 1:
        table.take("preferences", asking[0])
        if RANK.search(table.words(asking[0])) and not table.options.ranked:
            table.notes.warn(table.name, "a task's workers are a set: --ranked reads their order")
    elif indexes:
        raise InvalidInput(
            f"{table.name}: no heading says whom the tasks accept: try "
            f"{table.flags('preferences', asking or indexes)}. For choices in several columns, "
            f"repeat {table.flag_for('ranking', 'HEADING')}, best first"
        )
