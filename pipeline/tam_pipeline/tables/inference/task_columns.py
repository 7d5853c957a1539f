"""Which columns of the tasks say whom they accept, besides `preferences`."""

from tam_pipeline.tables.inference.choices import choice_columns
from tam_pipeline.tables.inference.grid import Candidates, grid_candidates, split_heading
from tam_pipeline.tables.inference.unread_columns import columns_naming, has_rules, says_whom
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID, IGNORE
from tam_pipeline.tables.values.bids import is_bid, is_mark
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import ACCEPTING, FORBIDDING, RANK, names_an_id


def infer_task_columns(
    table: Table, workers: KnownIds | None, *, has_pairs: bool, may_name_none: bool
) -> None:
    """Unless the tasks `may_name_none`, they must name workers, as no table lists them."""
    _regard_as_grid(table, workers)
    if not has_pairs and GRID not in table.fields and "ranking" not in table.named:
        _infer_ranking(table, workers)
    if has_pairs or says_whom(table) or not table.named.isdisjoint(("preferences", GRID)):
        return
    indexes = [at for at in table.unbound() if workers is not None or at != table.first]
    grids = grid_candidates(table, indexes, workers)
    in_grid = {index for each in grids.sets for index in each}
    if workers is not None:
        lists = [index for index in columns_naming(table, workers) if index not in in_grid]
    else:
        lists = [index for index in indexes if index not in in_grid and _may_be_list(table, index)]
    wanted = [index for index in lists if _asks_what_is_wanted(table, index)]
    if grids.proven and (workers is not None or not wanted):
        # Among rules, one column may bear a worker's name by chance.
        if len(in_grid) > 1 or not has_rules(table) or any(map(is_mark, table.texts(*in_grid))):
            table.bind(GRID, *grids.sets[0])
    elif workers is not None and not grids.sets:
        is_plain = len(wanted) == 1 and not has_rules(table)
        if is_plain and (table.options.ranked or not RANK.search(table.words(wanted[0]))):
            table.take("preferences", *wanted)
    elif grids.sets or wanted or (lists and not (may_name_none and _settled(table))):
        raise _ask_whom(
            table,
            grids,
            wanted if grids.sets else wanted or lists,
            may_name_none=may_name_none and workers is None,
        )


def _settled(table: Table) -> bool:
    return has_rules(table) or table.options.accept_all


def _may_be_list(table: Table, index: int) -> bool:
    heading, texts = table.heading(index), table.texts(index)
    about_the_row = table.is_aside(index) or (names_an_id(heading) and not heading.endswith("?"))
    return not about_the_row and not all(is_bid(text) and not looks_numeric(text) for text in texts)


def _asks_what_is_wanted(table: Table, index: int) -> bool:
    heading = table.words(index)
    return bool(ACCEPTING.search(heading) and not FORBIDDING.search(heading))


def _ask_whom(
    table: Table, grids: Candidates, lists: list[int], *, may_name_none: bool
) -> Exception:
    choices = grids.choices(table)
    for index in lists[:8]:
        label = f"{table.headings([index])}, which lists them"
        choices.append(table.choice("preferences", [index], label))
        choices.append(table.choice("preferences", [index], f"{label} best first", ranked=True))
    if len(lists) > 1 and not grids.sets:
        choices.append(
            table.choice("ranking", lists, f"Choices, best first: {table.headings(lists)}")
        )
        choices += Candidates([lists], proven=False).choices(table)
    if may_name_none:
        label = "None, so that a task takes any worker"
        choices.append(table.choice("preferences", [], label, accept_all=not has_rules(table)))
    return table.ask([], "which columns say whom a task accepts?", choices)


def _regard_as_grid(table: Table, workers: KnownIds | None) -> None:
    """Columns named as preferences or a ranking are a grid if they are headed by workers."""
    for name in {"preferences", "ranking"} & table.named & table.fields.keys():
        indexes = table.fields[name]
        labels = [split_heading(table.heading(index))[1] for index in indexes]
        if all(is_bid(label) and not looks_numeric(label) for label in labels):
            continue  # `Clubs [1st choice]`
        if workers is not None:
            is_grid = bool(grid_candidates(table, indexes, workers).sets)
        else:
            texts = [text for index in indexes for text in table.texts(index)]
            in_words = any(is_bid(text) and not looks_numeric(text) for text in texts)
            numbered = labels != list(map(table.heading, indexes)) or name == "preferences"
            marks = 2 * sum(is_mark(text) or text in labels for text in texts) >= len(texts)
            is_grid = len(indexes) > 1 and marks and (in_words or numbered)
        if is_grid:
            table.unbind(name)
            table.bind(GRID, *indexes)


def _infer_ranking(table: Table, workers: KnownIds | None) -> None:
    """It is read where it fills a gap. Otherwise it is asked about, like any list of workers."""
    indexes = table.headed("ranking")[:1] or choice_columns(table, workers)
    if workers is not None and set(indexes).isdisjoint(columns_naming(table, workers)):
        said = says_whom(table) or has_rules(table)
        if said or grid_candidates(table, table.unbound(), workers).sets:
            return
    filled = {row for index in indexes for row in table.columns[index].rows}
    stated = (row for row, cell in table.column("preferences") if cell != "*")
    if indexes and not ("preferences" in table.fields and filled.issubset(stated)):
        (table.bind if table.headed("ranking") else table.take)("ranking", *indexes)


def infer_common_words(table: Table, *, is_documented: bool, takes_priority: bool) -> None:
    """`count` and `priority` are those fields only among documented headings, not in a form."""
    for field in ("count", "priority"):
        for index in table.headed(field)[:1] if field not in table.named else ():
            is_tally = field == "count" and GRID in table.fields
            if is_tally or not any(map(looks_numeric, table.texts(index))):
                continue
            needs_mechanism = field == "priority" and not takes_priority
            if is_documented and not needs_mechanism:
                table.bind(field, index)
                continue
            choices = [table.choice(IGNORE, [index], "No, leave it unread")]
            if not needs_mechanism:
                choices.append(table.choice(field, [index], "Yes"))
            elif "ranking" not in table.fields and not table.options.ranked:
                label = "Yes, with tam-share, which alone takes it"
                choices.append(table.choice(field, [index], label, mechanism="tam-share"))
            raise table.ask(
                [index], f"is {table.headings([index])} {table.meaning(field)}?", choices
            )
