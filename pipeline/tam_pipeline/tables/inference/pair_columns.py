"""The shape of a table of pairs or conflicts: a row for each pair, or a grid, and its columns."""

from tam_pipeline.tables.inference.choices import choice_columns
from tam_pipeline.tables.inference.grid import Candidates, Side, grid_candidates
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID, IGNORE
from tam_pipeline.tables.values.bids import accepts, is_bid, is_mark, refuses, truth_of
from tam_pipeline.tables.values.ids import KnownIds, folded
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import (
    BID,
    CONFLICT,
    FORBIDDING,
    KEY,
    PERSON,
    RANK,
    ROLES,
    names_an_id,
    words,
)

Known = dict[Side, KnownIds | None]  # None where no table lists that side

OTHER: dict[Side, Side] = {"task": "worker", "worker": "task"}
_KEY_WITHIN = 5  # a form puts a few columns of its own first


def infer_pair_columns(table: Table, known: Known) -> Side | None:
    """Binds the table's columns. If it is a grid, returns whose ids head them."""
    _check_has_header(table, known)
    if side := _infer_grid(table, known):
        _infer_side(table, OTHER[side], known)
        return side
    _infer_by_heading(table)
    # A side that a table lists goes first, as that leaves fewer columns for the other.
    for side in sorted(known, key=lambda each: known[each] is None):
        _infer_side(table, side, known)
    if "bid" in table.schema.fields and "bid" not in {*table.fields, *table.named}:
        _infer_bid_by_content(table)
    if doubtful := [index for index in table.unbound() if _may_matter(table, index)]:
        raise _ask_about(table, doubtful)
    return None


def _check_has_header(table: Table, known: Known) -> None:
    """EasyChair saves bids with no header, and their first row must not be lost to one."""
    if table.has_named_header or table.schema.header_score(map(table.heading, table.columns)):
        return
    for corner in table.wordings(table.first)[:1]:
        is_id = any(corner in (ids or ()) for ids in known.values())
        if is_id or "@" in corner or looks_numeric(corner):
            raise table.ask_if_headed(table.first)


def infer_transposed(table: Table, workers: KnownIds | None) -> bool:
    """Binds the grid in a table of tasks that has a row for each worker, if it is one."""
    if not workers or table.fields.keys() - {"id", GRID, IGNORE} or not table.rows:
        return False
    named = table.fields.get(GRID, [])
    # Tasks and workers may both be numbered from 1.
    if grid_candidates(table, named or table.unbound(), workers).sets:
        return False
    for key in table.fields.get("id") or list(table.columns)[:_KEY_WITHIN]:
        texts = table.texts(key)
        if 2 * sum(text in workers for text in texts) > len(texts) == len(table.columns[key]):
            grids = grid_candidates(table, [at for at in table.unbound() if at > key], None)
            if not named and (not grids.sets or choice_columns(table, workers)):
                return False
            table.unbind("id")
            table.bind("id", key)
            table.bind(GRID, *([] if named else _proven(table, grids)))
            return True
    return False


def _proven(table: Table, grids: Candidates) -> list[int]:
    if not grids.proven:
        raise table.ask([], "which columns are the grid?", grids.choices(table))
    return grids.sets[0]


def _infer_grid(table: Table, known: Known) -> Side | None:
    named = table.fields.get(GRID) or table.fields.get("bid", [])
    headed = [index for index in table.unbound() if _field_by_heading(table, index)]
    indexes = named or [at for at in table.unbound() if at != table.first and at not in headed]
    roles = [{i for i in table.unbound() if r.search(table.words(i))} for r in ROLES.values()]
    is_long = headed or all(len(each) == 1 for each in roles) or not table.header.last
    found: dict[Side, Candidates] = {}
    for side in (each for each in known if each not in table.fields):
        grids = grid_candidates(table, indexes, known[side])
        if known[side] is None and (named or is_long):
            grids = Candidates([named] if named[1:] or GRID in table.fields else [], proven=True)
        other = OTHER[side]
        if grids.sets and (other in table.fields or _fitting(table, known[other], grids.sets[0])):
            found[side] = grids
    sides = list(found)
    if len(sides) > 1:  # as when both sides are numbered from 1
        listed = [side for side in sides if known[side] is not None]
        sides = listed if len(listed) == 1 else sides
        sides = [s for s in sides if ROLES[OTHER[s]].search(table.words(table.first))] or sides
    if len(sides) > 1 or (GRID in table.fields and not sides):
        choices = [table.choice(side, [table.first], f"Each row is a {side}") for side in known]
        raise table.ask([], "does this grid have a row for each task, or for each worker?", choices)
    if sides and GRID not in table.fields:
        table.unbind("bid")
        table.bind(GRID, *(named or _proven(table, found[sides[0]])))
    return sides[0] if sides else None


def _fitting(table: Table, ids: KnownIds | None, but: list[int]) -> dict[int, float]:
    """Returns the share of known ids in each unbound column in which they are the most."""
    shares = {}
    for index in table.columns.keys() - {*table.field_at, *but}:
        texts = table.texts(index)
        hits = len(texts) if ids is None else sum(map(bool, map(ids.alike, texts)))
        if 2 * hits >= len(texts) > 0 or not table.rows:
            shares[index] = hits / max(1, len(texts))
    return shares


def _infer_side(table: Table, side: Side, known: Known) -> None:
    """Takes the column whose values are this side's ids. Among several, the heading decides."""
    if side in table.fields:
        return
    shares = _fitting(table, known[side], [])
    best = max(shares.values(), default=0)
    found = sorted(index for index, share in shares.items() if share == best)
    if known[side] is None:
        found = [i for i in found if not all(map(is_bid, table.texts(i) - {"1"}))] or found
        found = [index for index in found if not table.is_aside(index)] or found
    by_role = {each: [i for i in shares if ROLES[each].search(table.words(i))] for each in ROLES}
    # With numbers for ids, the other side's column may fit better by chance.
    found = (
        [index for index in found if index in by_role[side]]
        or by_role[side]
        or [index for index in found if len(found) == 1 or index not in by_role[OTHER[side]]]
    )
    if len(found) > 1 and known[side] is None:
        found = [i for i in found if any(p.search(table.words(i)) for p in (KEY, PERSON))] or found
    if len(found) != 1:
        raise table.ask_which(side, found or sorted(table.columns.keys() - table.field_at.keys()))
    table.take(side, found[0])


def _field_by_heading(table: Table, index: int) -> str | None:
    heading = words(table.heading(index))
    patterns = {"bid": BID, "rank": RANK, "conflict": CONFLICT}
    return next((name for name, pattern in patterns.items() if pattern.fullmatch(heading)), None)


def _infer_by_heading(table: Table) -> None:
    """In a table of conflicts every row is one, so a column of them there is asked about."""
    for index in table.unbound() if table.schema.name == "pairs" else ():
        name = _field_by_heading(table, index)
        is_free = name not in {*table.fields, *table.named} or name == "conflict" in table.fields
        if name and is_free and table.columns[index] and (name != "rank" or table.options.ranked):
            table.bind(name, index)


def _infer_bid_by_content(table: Table) -> None:
    """Under any heading, words such as `maybe` and `conflict` are bids."""
    found = [
        index
        for index in table.unbound()
        if all(map(is_bid, texts := table.texts(index)))
        and not FORBIDDING.search(table.words(index))
        and any(truth_of(text) is None and (accepts(text) or refuses(text)) for text in texts)
    ]
    if not found and set(table.options.accept) - {"blank", "yes"}:  # which need no column
        found = [index for index in table.unbound() if _may_matter(table, index)]
    if len(found) == 1:
        table.bind("bid", *found)


def _may_matter(table: Table, index: int) -> bool:
    """Returns whether a column may say which pairs accept, and does not just describe one side."""
    texts, field = table.texts(index), _field_by_heading(table, index)
    if not texts or field in table.named - table.fields.keys():
        return False
    refusing = any(
        (refuses(text) and not looks_numeric(text)) or folded(text).startswith("conflict")
        for text in texts
    )
    if table.schema.name == "conflicts":
        some = field == "conflict" and len(table.columns[index]) < len(table.rows)
        lifted = any(truth_of(text) is False for text in texts) or (
            refusing and any(map(accepts, texts))
        )
        return "conflict" not in table.fields and (some or (lifted and not table.is_aside(index)))
    if refusing or field or FORBIDDING.search(table.words(index)):
        return True
    if table.is_aside(index) or "bid" in table.named - table.fields.keys():
        return False
    if not table.fields.keys().isdisjoint(("bid", "rank")):
        return all(truth_of(text) is not None for text in texts)
    if all(map(is_mark, texts)) and not names_an_id(table.heading(index)):
        return True
    return not (names_an_id(table.heading(index)) or _describes_a_side(table, index))


def _describes_a_side(table: Table, index: int) -> bool:
    """Returns whether each task, or each worker, has one value there, as it has one title."""
    values = dict(table.columns[index])
    for side in OTHER:
        found = {(name, values.get(row)) for row, name in table.column(side)}
        ids = len({name for name, _ in found})
        # Where no id repeats, only values that all differ are likely to be descriptions.
        if len(found) == ids and (ids < len(table.rows) or len(table.texts(index)) == ids):
            return True
    return False


def _ask_about(table: Table, indexes: list[int]) -> Exception:
    choices = []
    for index in indexes[:4]:
        texts, heading = table.texts(index), table.headings([index])
        forbids = FORBIDDING.search(table.words(index))
        are_numbers = all(map(looks_numeric, texts)) and not texts <= {"0", "1"}
        fits = {"bid": not forbids, "rank": are_numbers, "conflict": not are_numbers or forbids}
        choices += [
            table.choice(
                field,
                [index],
                f"{heading} is {table.meaning(field)}",
                ranked=field == "rank",
                ignoring=[other for other in indexes if other != index]
                if field != "conflict"
                else [],
            )
            for field in fits
            if fits[field] and field in table.schema.fields
            if field == "conflict" or field not in table.fields
        ]
    choices.append(table.choice(IGNORE, indexes, "Nothing, so leave it unread"))
    return table.ask(indexes, f"what does {table.headings(indexes)} say about a pair?", choices)
