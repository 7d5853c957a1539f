"""Which column holds the ids, where no heading says so, and whether a person has two rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

from tam_pipeline.tables.cells import Unreadable, shown
from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.inference.grid import labels
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import GRID, IGNORE
from tam_pipeline.tables.values.bids import is_bid
from tam_pipeline.tables.values.ids import folded
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import (
    KEY,
    MOMENT,
    NAME,
    NO_VALUE,
    PERSON,
    RECORDED,
    REMARK,
    ROLES,
    names_an_id,
    words,
)
from tam_pipeline.text import quote, quote_some

# Words that leave a name or an address the row's own, as `Supervisor` does not.
_OWN = re.compile(
    r"\b(?:what|is|please|enter|your|full|first|last|given|family|school|work|university|student"
    r"|participant|respondent|recipient|volunteer|applicant|[0-9])\b"
)


def infer_id(table: Table, field: str, references: Callable[[], set[str]] = set) -> None:
    """Takes the column that the references fit best, or else the only one that could be an id."""
    if field in table.fields:
        return
    candidates = [index for index in _open_columns(table) if _could_be_id(table, index)]
    mentioned = references()
    hits = {i: len(mentioned & set(map(folded, table.texts(i)))) for i in candidates}
    if best := max(hits.values(), default=0):
        fitting = [index for index in candidates if hits[index] == best]
        found = _keys_among(table, fitting) or fitting
    else:
        found = _headed_as_own(table, candidates) or _without_answers(table, candidates)
    if len(found) != 1:
        found = sorted(found or _open_columns(table), key=lambda i: not names_an_id(table.words(i)))
        names = [at for at in _open_columns(table) if NAME.search(table.words(at))][:2]
        joined = (
            [table.choice(field, names, f"{table.headings(names)}, joined")] if names[1:] else []
        )
        raise table.ask_which(field, found, *joined)
    if _looks_like_an_id(table, found[0], mentioned):
        raise table.ask_if_headed(found[0])
    table.take(field, found[0])


def _headed_as_own(table: Table, indexes: list[int]) -> list[int]:
    """Returns the columns that are headed as the table is, such as `Worker ID`."""
    name = table.schema.name[:-1]
    role = "worker|participant" if name == "worker" else name
    own = re.compile(
        f"(?:{role})(?: id)?" + (f"|{ROLES[name].pattern} id" if name == "task" else "")
    )
    return [index for index in indexes if own.fullmatch(words(table.heading(index)))]


def _without_answers(table: Table, indexes: list[int]) -> list[int]:
    """Beside a name or an address, an answer in free text is no id, though it never repeats."""
    named = [index for index in indexes if names_an_id(table.words(index))]
    return [index for index in indexes if index in named or index == table.first or not named]


def references_in(tables: Iterable[Table | None]) -> set[str]:
    """Returns the folded texts in these tables that may refer to ids in another."""
    found: set[str] = set()
    for table in filter(None, tables):
        named = ("preferences", "ranking", "exclude", "task", "worker")
        lists = [index for name in named for index in table.fields.get(name, ())]
        searched = _open_columns(table) if "preferences" not in table.fields else []
        found.update(label for at in table.fields.get(GRID, ()) for label in labels(table, at))
        for index in (*lists, *searched):
            texts, heading = table.texts(index), table.heading(index)
            # Any column may hold small numbers, which would fit ids such as 1, 2 and 3 by chance.
            if not (index in lists or place_in(table, index) or _refers_by_number(table, index)):
                texts = {text for text in texts if not looks_numeric(text)}
            found.update(texts, *map(pieces, texts), labels(table, index), [heading])
    return set(map(folded, found))


def _open_columns(table: Table) -> list[int]:
    """Returns the unbound columns, and the first if it has no heading, as in a grid's corner."""
    return sorted({table.first, *table.unbound()} - table.field_at.keys())


def _refers_by_number(table: Table, index: int) -> bool:
    heading = table.words(index)
    by_role = any(pattern.search(heading) for pattern in (KEY, *ROLES.values()))
    return "task" in table.schema.required and (by_role or index == table.first)


def _could_be_id(table: Table, index: int) -> bool:
    """Ids are mostly filled and distinct. A heading such as `Email` excuses their repeating."""
    column, texts = table.columns[index], table.texts(index)
    heading = table.words(index)
    if not table.rows:
        return names_an_id(heading) or index == table.first
    if 2 * len(column) <= len(table.rows) or RECORDED.search(heading) or REMARK.match(heading):
        return False
    if any(isinstance(cell, Unreadable) and cell.shown for cell in column.cells[:1]):
        return len(table.columns) == 1 or (index == table.first and not table.fields)
    if any(map(MOMENT.match, texts)) or texts == {"anonymous"}:
        return False
    if names_an_id(heading):
        return len(texts) > 1 or len(column) == 1
    if all(map(looks_numeric, texts)):
        by_role = any(pattern.fullmatch(heading) for pattern in ROLES.values())
        if not (by_role or (index == table.first and table.wordings(index))):
            return False
    elif all(map(is_bid, texts)) and index != table.first:
        return False
    complete = len(column) == len(table.rows) or index == table.first
    return complete and (len(texts) == len(column) or index == table.first)


def _keys_among(table: Table, indexes: list[int]) -> list[int]:
    """Of columns that fit alike, such as a name and an address, prefers those made to be unique."""
    headings = {index: table.words(index) for index in indexes}
    return [i for i, text in headings.items() if KEY.search(text) or PERSON.search(text)]


def _looks_like_an_id(table: Table, index: int, mentioned: set[str]) -> bool:
    """Returns whether the column's heading may be its first id."""
    if table.has_named_header or not table.wordings(index):
        return False
    heading = table.heading(index)
    shapes = {re.sub(r"\d+", "0", text) for text in table.texts(index)}
    all_numbers = (
        looks_numeric(table.heading(other)) and not set(table.wordings(other)) & mentioned
        for other in table.unbound()
    )
    return bool(
        "@" in heading
        or (re.search(r"\d", heading) and re.sub(r"\d+", "0", heading) in shapes)
        or (len(table.columns) == 2 and table.schema.name == "workers" and any(all_numbers))
    )


def person_columns(table: Table, *, loosely: bool = False) -> list[list[int]]:
    """Returns the ways in which unread columns tell who a row is: addresses, and then the name."""

    def are_headed(pattern: re.Pattern[str]) -> list[int]:
        matches = pattern.search if loosely else pattern.fullmatch
        headings = {at: words(table.heading(at)) for at in table.unbound() if table.columns[at]}
        return [at for at, h in headings.items() if matches(h) or matches(_OWN.sub("", h).strip())]

    addresses = are_headed(PERSON)
    for index in table.unbound() if loosely else ():
        cells = table.columns[index].cells[:20]
        addresses += [index] * (bool(cells) and all("@" in shown(cell) for cell in cells))
    names = [at for at in are_headed(NAME) if at not in addresses]
    return [*([at] for at in dict.fromkeys(addresses)), *([names] if names else [])]


def people_in(table: Table, indexes: list[int]) -> dict[int, str]:
    """Returns the cells of these columns joined, by row."""
    parts: dict[int, list[str]] = {}
    for index in indexes:
        for row, cell in table.columns[index]:
            if not (NO_VALUE.fullmatch(text := shown(cell)) or text == "anonymous"):
                parts.setdefault(row, []).append(text)
    return {row: folded(" ".join(each)) for row, each in parts.items()}


def ask_about_repeated_people(table: Table, *, is_form: bool, is_referred_to: bool) -> None:
    """A form numbers its responses, so one person who answers twice has two ids."""
    ids = table.fields["id"]
    told_apart = "@" in "".join(map(shown, table.columns[ids[0]].cells[:10]))
    own = person_columns(table)
    for indexes in [*own, *(person_columns(table, loosely=True) if is_form else ())]:
        is_name = not PERSON.search(table.words(indexes[0])) and NAME.search(
            table.words(indexes[0])
        )
        people = people_in(table, indexes)
        counts = Counter(people.values())
        repeated = [person for person, count in counts.items() if count > 1]
        # Namesakes have different addresses, and a teacher's address is in many rows.
        if (is_name and told_apart) or (indexes not in own and 2 * len(counts) <= len(people)):
            continue
        told_apart |= indexes in own and not repeated and len(people) == len(table.rows)
        if repeated:
            headings = table.headings(indexes)
            choices = [
                table.choice(
                    "id",
                    indexes,
                    f"{headings}, and the {which} row of a person counts",
                    ignoring=ids,
                    repeats=which,
                )
                for which in (
                    [table.options.repeats] if table.options.repeats else ["last", "first"]
                )
                if not is_referred_to
            ]
            apart = f"{quote(table.heading(ids[0]))}, so that each row counts"
            raise table.ask(
                indexes,
                f"{quote_some(repeated, 3)} has several rows. Which column is the person?",
                [*choices, table.choice(IGNORE, indexes, apart)],
            )
