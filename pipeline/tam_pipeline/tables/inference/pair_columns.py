"""The shape of a table of pairs or conflicts: a row for each pair, or a grid, and its columns."""

from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference.choices import choice_columns
from tam_pipeline.tables.inference.grid import OTHER, Known, Side, grid_candidates, grid_choices
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID, IGNORE
from tam_pipeline.tables.values.bids import accepts, is_bid, is_mark, is_no_bid, refuses, truth_of
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import (
    FORBIDDING,
    IDENTIFYING,
    KEY,
    OF_PAIR,
    PERSON,
    ROLES,
)


def infer_pair_columns(table: Table, known: Known) -> Side | None:
    """Binds the table's columns. If it is a grid, returns whose ids head them."""
    corner = "".join(table.wordings(table.first)[:1])  # EasyChair saves bids with no header
    is_listed = any(corner in ids for ids in filter(None, known.values()))
    is_id = is_listed or "@" in corner or looks_numeric(corner)
    if is_id and not table.schema.header_score(map(table.heading, table.columns)):
        table.ask_if_headed(table.first)
    if side := _infer_grid(table, known):
        _infer_side(table, OTHER[side], known)
        return side
    # In a table of conflicts every row is one, so a column of them there is asked about.
    for index in table.unbound() if table.schema.name == "pairs" else ():
        name = _field_by_heading(table, index)
        is_free = name and (not table.is_settled(name) or name == "conflict" in table.fields)
        if name and is_free and table.columns[index] and (name != "rank" or table.options.ranked):
            table.bind(name, index)
    # A side that a table lists goes first, as that leaves fewer columns for the other.
    for side in sorted(known, key=lambda each: known[each] is None):
        _infer_side(table, side, known)
    if workers := known["worker"]:
        _ask_about_other_workers(table, workers)
    doubtful = [index for index in table.unbound() if _may_matter(table, index)]
    if len(doubtful) == 1 and _holds_bids(table, *doubtful):
        table.bind("bid", *doubtful)
    elif doubtful:
        _ask_about(table, doubtful)
    return None


def infer_transposed(table: Table, workers: KnownIds | None) -> bool:
    """Binds the grid in a table of tasks that has a row for each worker, if it is one."""
    if not workers or table.fields.keys() - {"id", GRID, IGNORE} or not table.rows:
        return False
    named = table.fields.get(GRID, [])
    keys = table.fields.get("id") or table.unbound()[:5] or [table.first]
    key = next((at for at in (*keys, table.first) if 2 * _share(table, at, workers) > 1), None)
    # Tasks and workers may both be numbered from 1.
    if key is None or grid_candidates(table, named or table.unbound(), workers)[0]:
        return False
    found = grid_candidates(table, [at for at in table.unbound() if at > key], None)
    if not named and (not found[0] or choice_columns(table, workers)):
        return False
    table.unbind(*table.fields.get("id", ()))
    table.bind("id", key)
    _bind_grid(table, *found)
    return True


def _bind_grid(table: Table, grids: list[list[int]], proven: bool) -> None:
    if GRID not in table.fields and not proven:
        raise table.ask([], "which columns are the grid?", grid_choices(table, grids))
    table.bind(GRID, *(() if GRID in table.fields else grids[0]))


def _infer_grid(table: Table, known: Known) -> Side | None:
    if table.fields.get("bid", [])[1:]:
        table.bind(GRID, *table.unbind(*table.fields["bid"]))
    named, unbound = table.fields.get(GRID, []), table.unbound()
    indexes = [at for at in unbound if not _field_by_heading(table, at)]
    has_roles = all(len(table.saying(unbound, role)) == 1 for role in ROLES.values())
    is_long = indexes != unbound or has_roles or "bid" in table.fields or not table.header.last
    found = {}
    for side in (each for each in known if each not in table.fields):
        grids, proven = grid_candidates(table, named or indexes, known[side])
        if known[side] is None and (named or is_long):
            grids = [named] * bool(named)
        others = table.columns.keys() - {*table.field_at, *(grids or [[]])[0]}
        fits = any(2 * _share(table, index, known[OTHER[side]]) >= 1 for index in others)
        if grids and (fits or OTHER[side] in table.fields):
            found[side] = grids, proven
    # Both sides may be numbered from 1.
    sides = [side for side in found if known[side] is not None] or list(found)
    sides = [side for side in sides if table.says(table.first, ROLES[OTHER[side]])] or sides
    if sides[1:] or (named and not sides):
        choices = [table.choice(side, [table.first], f"Each row is a {side}") for side in known]
        raise table.ask([], "does this grid have a row for each task, or for each worker?", choices)
    for side in sides:
        _bind_grid(table, *found[side])
    return sides[0] if sides else None


def _share(table: Table, index: int, ids: KnownIds | None) -> float:
    """Returns the share of a column's values that may be these ids."""
    texts = table.texts(index)
    if ids is None or not texts:
        return bool(texts) or not table.rows
    firsts = ((text, *pieces(text)[:1]) for text in texts)  # a cell may list several
    hits = sum(any(map(ids.alike, each)) for each in firsts)
    is_by_name = not hits and table.schema.name == "conflicts" and not all(map(is_mark, texts))
    if is_by_name and all(ids.named_in(text, loosely=False) for text in texts):
        return 0.5  # enough, unless another column has the ids themselves
    return hits / len(texts)


def _infer_side(table: Table, side: Side, known: Known) -> None:
    """Takes the column whose values are this side's ids. Among several, the heading decides."""
    if side in table.fields:
        return
    columns = sorted(table.columns.keys() - table.field_at.keys())
    shares = {at: share for at in columns if (share := _share(table, at, known[side])) >= 0.5}
    found = table.saying(shares, ROLES[side]) or list(shares)
    found = [index for index in found if shares[index] == max(map(shares.__getitem__, found))]
    found = [index for index in found if not table.says(index, ROLES[OTHER[side]])] or found
    if known[side] is None:
        found = [index for index in found if not table.is_aside(index)] or found
        found = [i for i in found if not all(map(is_bid, table.texts(i) - {"1"}))] or found
        found = table.saying(found, KEY, PERSON) or found
    if len(found) != 1:
        raise table.ask_which(side, found or columns)
    table.take(side, *found)


def _field_by_heading(table: Table, index: int) -> str | None:
    return next((name for name in OF_PAIR if table.is_headed(index, OF_PAIR[name])), None)


def _holds_bids(table: Table, index: int) -> bool:
    """Under any heading, words such as `maybe` are bids, and so are those that --accept lists."""
    if table.is_settled("bid") or "bid" not in table.schema.fields:
        return False
    texts = table.texts(index)
    speak = all(map(is_bid, texts)) and any(truth_of(t) is None and not is_no_bid(t) for t in texts)
    is_listed = set(table.options.accept) - {"blank", "yes"}  # which need no column
    return bool(speak or is_listed) and not table.says(index, FORBIDDING)


def _may_matter(table: Table, index: int) -> bool:
    """Returns whether a column may say which pairs accept, and does not just describe one side."""
    texts, field = table.texts(index), _field_by_heading(table, index)
    if not texts or table.is_none(field):
        return False
    refusing = any(refuses(text) and not looks_numeric(text) for text in texts)
    is_list = list(table.options.accept) == ["blank"] and "bid" not in table.fields
    if table.schema.name == "conflicts" or is_list:
        some = field == "conflict" and len(table.columns[index]) < len(table.rows)
        lifts = False in map(truth_of, texts) or (refusing and any(map(accepts, texts)))
        return "conflict" not in table.fields and (some or (lifts and not table.is_aside(index)))
    if refusing or field or table.says(index, FORBIDDING):
        return True
    if table.is_aside(index) or table.says(index, IDENTIFYING) or table.is_none("bid"):
        return False
    if not table.fields.keys().isdisjoint(("bid", "rank")):
        return None not in map(truth_of, texts)
    return all(map(is_mark, texts)) or not any(table.describes(index, side) for side in OTHER)


def _ask_about_other_workers(table: Table, workers: KnownIds) -> None:
    """A column may name a worker besides the row's own, such as a paper's author."""

    def names_others(index: int) -> bool:
        texts = table.texts(index)
        if all(map(is_mark, texts)) or not any(map(workers.mentioned_in, texts)):
            return False
        own = dict(table.column("worker"))
        pairs = {(shown(cell), shown(own.get(row, ""))) for row, cell in table.columns[index]}
        others = ({*workers.mentioned_in(a)} - {*workers.named_in(b)} for a, b in pairs)
        return not all(looks_numeric(name) for each in others for name in each)

    if found := [at for at in table.unread() if not table.is_aside(at) and names_others(at)]:
        choices = [table.choice("exclude", found), table.choice(IGNORE, found, "Leave it unread")]
        raise table.ask(found, f"{table.headings(found)} names workers. What is it?", choices)


def _ask_about(table: Table, indexes: list[int]) -> None:
    choices, rest = [], indexes if len(indexes) > 4 else []  # or each would need a flag
    for index in indexes[:4]:
        texts, forbids = table.texts(index), table.says(index, FORBIDDING)
        are_numbers = all(map(looks_numeric, texts)) and not texts <= {"0", "1"}
        is_rank = _field_by_heading(table, index) == "rank"
        fits = {"bid": not (forbids or is_rank), "rank": are_numbers or is_rank}
        fits["conflict"] = forbids or not fits["rank"]
        for field in (each for each in fits if fits[each] and each in table.schema.fields):
            label = f"{table.headings([index])} is {table.meaning(field)}"
            if field == "conflict" or field not in table.fields:
                ranked = field == "rank"
                choices.append(table.choice(field, [index], label, ranked=ranked, ignoring=rest))
    choices.append(table.choice(IGNORE, indexes, "Nothing, so leave it unread"))
    raise table.ask(indexes, f"what does {table.headings(indexes)} say about a pair?", choices)
