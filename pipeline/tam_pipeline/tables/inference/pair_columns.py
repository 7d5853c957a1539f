"""The shape of a table of pairs: a row for each pair, or a grid, and which column is which."""

from tam_pipeline.errors import InvalidInput
from tam_pipeline.tables.bids import accepts, is_bid, is_yes_or_no, number_in, refuses
from tam_pipeline.tables.ids import KnownIds
from tam_pipeline.tables.inference.choices import choice_columns
from tam_pipeline.tables.inference.grid import Grid, Side, grid_of_ids, grid_of_marks
from tam_pipeline.tables.numbers import looks_numeric
from tam_pipeline.tables.schema import IGNORE
from tam_pipeline.tables.table import GRID, Table
from tam_pipeline.tables.vocabulary import (
    BID,
    CONFLICT,
    EXPLANATION,
    FORBIDDING,
    KEY,
    PERSON,
    RANK,
    ROLES,
    SCORE,
    names_an_id,
    words,
)
from tam_pipeline.text import quote

Known = dict[Side, KnownIds | None]  # None where no table lists that side

_OTHER: dict[Side, Side] = {"task": "worker", "worker": "task"}
_KEY_WITHIN = 5  # a form puts a few columns of its own first


def infer_pair_columns(table: Table, known: Known) -> Grid | None:
    """Binds the table's columns, and returns its grid if it is one."""
    _check_has_header(table, known)
    if grid := _infer_grid(table, known):
        table.unbind("bid")
        table.bind(GRID, *grid.ids)
        _infer_side(table, _OTHER[grid.side], known)
        return grid
    _infer_by_heading(table)
    # A side that a table lists goes first, as that leaves fewer columns for the other.
    for side in sorted(known, key=lambda each: known[each] is None):
        _infer_side(table, side, known)
    _infer_bid_by_content(table)
    for index in table.unbound() if table.named.get("bid") != [] else ():
        _check_forbids_nothing(table, index)
    return None


def _check_has_header(table: Table, known: Known) -> None:
    """EasyChair saves bids with no header, and their first row must not be lost to one."""
    if table.schema.header_score(map(table.heading, table.columns)):
        return
    for corner in table.wordings(table.first)[:1]:
        if (
            "@" in corner
            or looks_numeric(corner)
            or any(corner in (ids or ()) for ids in known.values())
        ):
            raise InvalidInput(
                f"{table.header_place(table.first)}: {quote(corner)} looks like an id, not a "
                "heading: add a header row, such as 'worker,task,bid'"
            )


def infer_transposed(table: Table, known: Known) -> Grid | None:
    """Binds and returns the grid in a table of tasks that has a row for each worker."""
    workers = known["worker"]
    if not workers or table.fields.keys() - {"id", IGNORE} or not table.rows:
        return None
    # Tasks and workers may both be numbered from 1.
    if grid_of_ids(table, table.unbound(), "worker", workers) or choice_columns(table, workers):
        return None
    for key in table.fields.get("id") or list(table.columns)[:_KEY_WITHIN]:
        texts = table.texts(key)
        if 2 * sum(text in workers for text in texts) > len(texts) == len(table.columns[key]):
            others = [index for index in table.unbound() if index > key]
            if grid := grid_of_marks(table, others, "task"):
                table.unbind("id")
                table.bind("id", key)
                table.bind(GRID, *grid.ids)
            return grid
    return None


def _infer_grid(table: Table, known: Known) -> Grid | None:
    sides = [side for side in known if side not in table.fields]
    named = table.fields.get("bid", [])
    indexes = named or [
        index
        for index in table.unbound()
        if index != table.first and not _field_by_heading(table, index)
    ]
    long = not named and any(_field_by_heading(table, index) for index in table.unbound())
    grids = []
    for side in sides:
        if (ids := known[side]) is not None:
            grid = grid_of_ids(table, indexes, side, ids)
        else:
            grid = grid_of_marks(table, indexes, side) if len(indexes) > 1 and not long else None
        if grid and (_OTHER[side] in table.fields or _fitting(table, known[_OTHER[side]], grid)):
            grids.append(grid)
    if len(grids) > 1:  # as when both sides are numbered from 1
        corner = table.words(table.first)
        listed = [grid for grid in grids if known[grid.side] is not None]
        grids = listed if len(listed) == 1 else grids
        grids = [g for g in grids if ROLES[_OTHER[g.side]].search(corner)] or grids
    if len(grids) > 1:
        first = table.first
        raise InvalidInput(
            f"{table.name}: this grid may have a row for each task or for each worker: "
            f"say which with {table.flag('task', first)} or {table.flag('worker', first)}"
        )
    return grids[0] if grids else None


def _fitting(table: Table, ids: KnownIds | None, grid: Grid | None = None) -> dict[int, float]:
    """Returns the share of known ids in each unbound column in which they are the most."""
    shares = {}
    for index in table.columns:
        if index not in table.field_at and not (grid and index in grid.ids):
            texts = table.texts(index)
            hits = len(texts) if ids is None else sum(text in ids for text in texts)
            if 2 * hits >= len(texts) > 0 or not table.rows:
                shares[index] = hits / max(1, len(texts))
    return shares


def _infer_side(table: Table, side: Side, known: Known) -> None:
    """Takes the column whose values are this side's ids. Among several, the heading decides."""
    if side in table.fields:
        return
    shares = _fitting(table, known[side])
    headings = {index: table.words(index) for index in shares}
    best = max(shares.values(), default=0)
    found = [index for index, share in shares.items() if share == best]
    if known[side] is None:
        found = [i for i in found if not all(is_bid(t) for t in table.texts(i) - {"1"})] or found
    found = [i for i in found if ROLES[side].search(headings[i])] or [
        i for i in found if len(found) == 1 or not ROLES[_OTHER[side]].search(headings[i])
    ]
    if len(found) > 1 and known[side] is None:
        found = [i for i in found if KEY.search(headings[i]) or PERSON.search(headings[i])] or found
    if len(found) != 1:
        options = found or [index for index in table.columns if index not in table.field_at]
        raise InvalidInput(
            f"{table.name}: a table of pairs needs a column of {side}s, and "
            + ("several could be it" if found else f"none holds the {side}s' ids")
            + (f": try {table.flags(side, options)}" if options else "")
        )
    table.take(side, found[0])


def _field_by_heading(table: Table, index: int) -> str | None:
    heading = words(table.heading(index))
    patterns = {"bid": BID, "rank": RANK, "conflict": CONFLICT}
    return next((name for name, pattern in patterns.items() if pattern.fullmatch(heading)), None)


def _infer_by_heading(table: Table) -> None:
    for index in table.unbound():
        name = _field_by_heading(table, index)
        if not name or name in table.fields or name in table.named or not table.columns[index]:
            continue
        if name == "rank" and not table.options.ranked:
            table.notes.warn(
                table.header_place(index),
                f"{quote(table.heading(index))} is not read, so a task's workers are a set: "
                "--ranked reads it as an order",
            )
        else:
            table.bind(name, index)
            table.inferred.add(name)


def _infer_bid_by_content(table: Table) -> None:
    """Under any heading, words such as `maybe` and `conflict` are bids."""
    if "bid" in table.fields or "bid" in table.named:
        return
    found = [
        index
        for index in table.unbound()
        if all(map(is_bid, texts := table.texts(index)))
        and not _field_by_heading(table, index)
        and not FORBIDDING.search(table.words(index))
        and any(not is_yes_or_no(text) and text[0].isalpha() for text in texts)
    ]
    if not found and table.options.accept:
        found = [i for i in table.unbound() if SCORE.search(table.words(i))]
        found = found or table.unbound()
    if len(found) == 1:
        table.bind("bid", *found)
        table.inferred.add("bid")


def _check_forbids_nothing(table: Table, index: int) -> None:
    """A column that may forbid a pair is never just ignored."""
    heading, field = table.heading(index), _field_by_heading(table, index)
    if field in table.named or not table.columns[index]:
        return
    forbids = FORBIDDING.search(table.words(index))
    is_score = bool(field or SCORE.search(table.words(index)))
    if forbids or _may_hold_refusals(table, index, is_score=is_score):
        field = "conflict" if "bid" in table.fields or forbids else "bid"
        message = f"the column {quote(heading)} may forbid pairs:"
        either_way = all(map(is_yes_or_no, table.texts(index)))
        if either_way and field == "bid" and "conflict" not in table.fields:
            flag = table.flag("conflict", index)
            message += f" if a yes forbids the pair, {flag} reads it. If a yes accepts it,"
        table.refuse_column(index, message, None if field in table.fields else field)
    elif is_score and "bid" not in table.fields and field != "rank":
        table.notes.warn(
            table.header_place(index),
            f"every pair accepts, whatever its {quote(heading)}: to read that as a bid, give "
            f"{table.flag('bid', index)}",
        )


def _may_hold_refusals(table: Table, index: int, *, is_score: bool) -> bool:
    texts = table.texts(index)
    said = [text for text in texts if not looks_numeric(text)]
    if any(refuses(text) or text.lower().startswith("conflict") for text in said if len(text) < 25):
        return True
    if "bid" in table.fields or names_an_id(table.heading(index)):
        return False
    if any(map(accepts, said)) and not EXPLANATION.search(table.words(index)):
        # Beside a `yes`, an empty cell or anything else may be a no.
        return not all(map(accepts, texts)) or len(table.columns[index]) < len(table.rows)
    numbers = [number for text in texts if (number := number_in(text)) is not None]
    low, high = min(numbers, default=1), max(numbers, default=1)
    return low < 0 or (low == 0 and (is_score or high <= 1))
