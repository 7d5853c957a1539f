"""Which columns of the tasks say whom they accept, besides `preferences`."""

from collections import Counter

from tam_pipeline.tables.inference.choices import choice_columns, place_in
from tam_pipeline.tables.inference.grid import grid_candidates, grid_choices, split_heading
from tam_pipeline.tables.inference.unread_columns import columns_naming, has_rules, says_whom
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID, IGNORE, plain_name
from tam_pipeline.tables.values.bids import is_mark, is_worded_bid
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.vocabulary import ACCEPTING, FORBIDDING, IDENTIFYING, RANK


def infer_task_columns(table: Table, workers: KnownIds | None, *, for_pool: bool) -> None:
    """Any column that names workers and is still unbound afterwards is asked about."""
    for name in {"preferences", "ranking"} & table.named & table.fields.keys():
        if _is_grid(table, table.fields[name], workers):
            table.bind(GRID, *table.unbind(*table.fields[name]))
    if GRID not in table.fields and "ranking" not in table.named:
        _infer_ranking(table, workers)
    if says_whom(table) or not table.named.isdisjoint(("preferences", GRID)):
        return
    grids, proven = grid_candidates(table, table.unbound(), workers)
    lists = _may_be_lists(table) if workers is None else columns_naming(table, workers)
    lists = sorted(set(lists).difference(*grids))
    wanted = [at for at in table.saying(lists, ACCEPTING) if not table.says(at, FORBIDDING)]
    if proven and (workers is not None or not wanted):
        # Among rules, one column may bear a worker's name by chance.
        if grids[0][1:] or not has_rules(table) or any(map(is_mark, table.texts(grids[0][0]))):
            table.bind(GRID, *grids[0])
    elif workers is not None and not grids:
        is_clear = len(wanted) == 1 and (table.options.ranked or not table.says(wanted[0], RANK))
        if is_clear and ("exclude" in table.named or not has_rules(table)):
            table.take("preferences", *wanted)
    elif (
        grids
        or wanted
        or (lists and not (for_pool and (has_rules(table) or table.options.accept_all)))
    ):
        _ask_whom(table, grids, wanted if grids else wanted or lists, for_pool=for_pool)


def _may_be_lists(table: Table) -> list[int]:
    return [
        index
        for index in table.unbound()
        if index != table.first or "id" in table.fields
        if not (table.is_aside(index) or all(map(is_worded_bid, table.texts(index))))
        if table.says(index, ACCEPTING) or not table.says(index, IDENTIFYING)
    ]


def _ask_whom(table: Table, grids: list[list[int]], lists: list[int], *, for_pool: bool) -> None:
    seen = Counter(text for index in lists for text in table.texts(index))
    related = [at for at in lists if any(seen[text] > 1 for text in table.texts(at))]
    choices = grid_choices(table, grids or [related] * bool(related))
    columns = related or (grids[-1] if grids else lists)
    texts = {text for index in columns for text in table.texts(index)}
    are_marks = any(map(is_worded_bid, texts)) or texts <= {"0", "1"}
    if columns[1:] and not (are_marks or split_heading(table.heading(columns[0]))[0]):
        label = f"Choices, best first: {table.headings(columns)}"
        choices.append(table.choice("ranking", columns, label))
    for index in sorted(set(lists).difference(related[1:]))[:8]:
        label = f"{table.headings([index])}, which lists them"
        choices.append(table.choice("preferences", [index], label))
        choices.append(table.choice("ranking", [index], f"{label} best first"))
    if for_pool:
        choices.append(table.choice("preferences", [], "None", accept_all=not has_rules(table)))
    raise table.ask([], "which columns say whom a task accepts?", choices)


def _is_grid(table: Table, indexes: list[int], workers: KnownIds | None) -> bool:
    """Columns named as preferences or a ranking are a grid if they are headed by workers."""
    if all(place_in(table, index) for index in indexes):
        return False
    if workers is not None:
        return bool(grid_candidates(table, indexes, workers)[0])
    texts = [text for index in indexes for text in table.texts(index)]
    labels = [split_heading(table.heading(index))[1] for index in indexes]
    may_be_ids = table.field_at[indexes[0]] == "ranking" and table.heading(indexes[0]) == labels[0]
    marks = sum((is_worded_bid if may_be_ids else is_mark)(t) or t in labels for t in texts)
    return len(indexes) > 1 and 2 * marks >= len(texts)


def _infer_ranking(table: Table, workers: KnownIds | None) -> None:
    """It is read where it fills a gap in the preferences."""
    indexes = table.headed("ranking")[:1] or choice_columns(table, workers)
    if indexes and workers is not None and set(indexes).isdisjoint(columns_naming(table, workers)):
        is_grid = grid_candidates(table, table.unbound(), workers)[0]
        indexes = [] if is_grid or says_whom(table) or has_rules(table) else indexes
    filled = {row for index in indexes for row in table.columns[index].rows}
    stated = (row for row, cell in table.column("preferences") if cell != "*")
    if indexes and not ("preferences" in table.fields and filled.issubset(stated)):
        (table.bind if table.headed("ranking") else table.take)("ranking", *indexes)


def infer_common_words(table: Table, *, takes_priority: bool) -> None:
    """`count` and `priority` are those fields only among documented headings, not in a form."""
    bound = {plain_name(table.heading(at)): field for at, field in table.field_at.items()}
    is_documented = "id" in bound and all(field in (name, IGNORE) for name, field in bound.items())
    for field in ("priority",) if GRID in table.fields else ("count", "priority"):  # of its marks
        indexes = table.headed(field)[:1] if field not in table.named else []
        if not (indexes and any(text[-1:].isdigit() for text in table.texts(*indexes))):
            continue
        mechanism = None if field == "count" or takes_priority else "tam-share"
        if mechanism or not is_documented:
            choices = [table.choice(IGNORE, indexes, "No, leave it unread")]
            label = "Yes, with tam-share, which alone takes it" if mechanism else "Yes"
            if not (mechanism and ("ranking" in table.fields or table.options.ranked)):
                choices.append(table.choice(field, indexes, label, mechanism=mechanism))
            raise table.ask(
                indexes, f"is {table.headings(indexes)} {table.meaning(field)}?", choices
            )
        table.bind(field, *indexes)
