"""Columns that nothing reads, and that could change who gets what. Each is asked about."""

import re
from collections.abc import Sequence

from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.inference.grid import columns_of_ids
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice
from tam_pipeline.tables.schema import GRID, IGNORE, misspelt, plain_name
from tam_pipeline.tables.values.bids import is_mark, number_in
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import FORBIDDING, KEY, LABELLING, ROLES, words

_DIGITS = re.compile(r"[0-9\s;|,.]+")
_AMOUNT = re.compile(r"(?:max\.? ?|up to )?([0-9]+(?:[.,][0-9]+)?)(?: ?- ?[0-9]+| [^\W\d]+)?", re.I)
_NUMBERING = re.compile(r"(?!max)(?:\w+ )*(?:id|#|code)")
_FEW_QUESTIONS = 3  # for one kind of column; more are asked about together
_SPELLINGS = {
    "attributes": "attributes.NAME, such as attributes.languages",
    "location": "location.lat and location.lon",
    "near": "near.lat, near.lon and near.km",
    "requires": "requires.NAME, or that with .all, .min or .max, such as requires.approval.min",
}


def says_whom(table: Table) -> bool:
    return not table.fields.keys().isdisjoint(("preferences", "ranking", GRID))


def has_rules(table: Table) -> bool:
    return any(name.startswith(("exclude", "requires.", "near.")) for name in table.fields)


def ask_about_slips(table: Table) -> None:
    """A heading such as `capcity` or `Capacity (hours)` may be meant as a documented one."""
    slips: dict[str, list[int]] = {}
    for index in table.unbound():
        if (meant := _meant_by(table, index)) and meant not in table.named:
            slips.setdefault(meant, []).append(index)
    for meant, indexes in slips.items():
        choices = [table.choice(IGNORE, indexes, "No, leave it unread")]
        if meant in table.schema.fields and meant not in table.fields:
            choices[:0] = [
                table.choice(meant, [i], f"Yes, {table.headings([i])}") for i in indexes[:6]
            ]
        spelling = _SPELLINGS.get(meant, meant)
        text = f"unknown column {table.headings(indexes)}: did you mean {spelling}?"
        raise table.ask(indexes, text, choices)


def _meant_by(table: Table, index: int) -> str | None:
    schema, name = table.schema, plain_name(table.heading(index))
    absent = [each for each in filter(schema.knows, schema.fields) if each not in table.fields]
    groups = {each.partition(".")[0] for each in schema.fields if "." in each}
    groups.update([schema.family] if schema.family else [])
    parts = words(table.heading(index)).split()
    if says_whom(table) and "preferences" in absent:
        absent.remove("preferences")
    if close := misspelt(name, (each for each in absent if "." not in each)):
        return close
    if group := misspelt(name.partition(".")[0], groups):
        return group
    if len(parts) > 1 and parts[0] == schema.family:
        return schema.family
    amounts = [each for each in absent if schema.kind_of(each) == "number"]
    meant = next(filter(None, (misspelt(word, amounts) for word in parts[:20])), None)
    return meant if meant and all(map(_AMOUNT.fullmatch, table.texts(index))) else None


def columns_naming(table: Table, known: KnownIds) -> list[int]:
    """Returns the unread columns whose cells name some of these ids."""
    return [at for at in table.unbound() if not table.is_aside(at) and _names(table, at, known)]


def _names(table: Table, index: int, known: KnownIds) -> bool:
    texts, heading = table.texts(index), table.words(index)
    if not all(map(_DIGITS.fullmatch, texts)):
        return any(
            not name.isdigit() or _DIGITS.fullmatch(t) for t in texts for name in known.named_in(t)
        )
    # Any small number fits ids such as 1, 2 and 3 by chance.
    own = ROLES[table.schema.name[:-1]].search(heading) and KEY.search(heading)
    return not (own or LABELLING.fullmatch(heading)) and any(map(known.named_in, texts))


def _first_group(table: Table, indexes: Sequence[int]) -> list[int]:
    """Returns the columns for one question. `Author 1` and `Author 2` go together."""
    groups: dict[str, list[int]] = {}
    for index in indexes:
        stem = "" if place_in(table, index) else re.sub("[0-9]+", "", table.words(index))
        groups.setdefault(stem, []).append(index)
    return list(indexes) if len(groups) > _FEW_QUESTIONS else next(iter(groups.values()))


def ask_about_task_columns(table: Table, workers: KnownIds, *, has_pairs: bool) -> None:
    """Any column that names workers may accept them, or forbid them."""
    listed = table.fields.get("preferences", [])
    headed = columns_of_ids(table, table.unbound(), workers)
    if grid := [index for index in headed if any(map(is_mark, table.texts(index)))]:
        choices = [table.choice(IGNORE, grid, "Leave them unread")]
        if listed and not has_pairs:
            choices.append(
                table.choice(GRID, grid, "A grid, in place of the lists", ignoring=listed)
            )
        raise table.ask(grid, f"{table.headings(grid)} look like a grid of workers.", choices)
    naming = columns_naming(table, workers)
    if "ranking" in table.named - table.fields.keys():
        naming = [index for index in naming if not place_in(table, index)]
    if not naming or "exclude" in table.named - table.fields.keys():
        return
    group = _first_group(table, naming)
    said = has_pairs or says_whom(table)
    by_id = any(
        piece in workers for at in group for t in table.texts(at) for piece in (t, *pieces(t))
    )
    choices = _ways_to_accept(table, group) if by_id and not has_pairs else []
    is_choice = "ranking" in table.fields or place_in(table, group[0])
    excludes = (said and not is_choice) or FORBIDDING.search(table.words(group[0]))
    choices.insert(0 if excludes else len(choices), table.choice("exclude", group))
    is_last = group == naming and not (said or has_rules(table) or table.options.accept_all)
    choices.append(table.choice(IGNORE, group, "Nothing, so leave it unread", accept_all=is_last))
    raise table.ask(group, f"{table.headings(group)} names workers. What does it hold?", choices)


def _ways_to_accept(table: Table, group: list[int]) -> list[Choice]:
    if GRID in table.fields:
        return []
    if ranking := table.fields.get("ranking"):
        earlier = [] if "ranking" in table.named else ranking
        return [table.choice("ranking", [*earlier, *group], "A further choice, after the others")]
    listed = table.fields.get("preferences", [])
    instead = f", in place of {table.headings(listed)}" if listed else ""
    return [
        table.choice(
            field, group, f"Workers whom the task accepts{order}{instead}", ignoring=listed
        )
        for field, order in (("preferences", ""), ("ranking", ", best first"))
    ]


def ask_about_worker_columns(table: Table, tasks: KnownIds) -> None:
    """A column of numbers may be the missing capacity, and one that names tasks may forbid them."""
    if "capacity" not in {*table.fields, *table.named}:
        amounts = [index for index in table.unbound() if _may_be_capacity(table, index)]
        if amounts and (grid := list(columns_of_ids(table, amounts, tasks))) != amounts:
            amounts = [index for index in amounts if index not in grid]
            none = table.choice("capacity", [], "None, so that each worker takes one task")
            raise table.ask_which("capacity", amounts, none)
    headed = columns_of_ids(table, table.unbound(), tasks)
    if grid := [index for index in headed if any(map(is_mark, table.texts(index)))]:
        raise table.ask(
            grid,
            f"{table.headings(grid)} look like a grid of tasks, which is read only if this table "
            "is also given as the pairs or the conflicts.",
            [table.choice(IGNORE, grid, "Leave them unread here")],
        )
    naming = [
        index
        for index in columns_naming(table, tasks)
        if FORBIDDING.search(table.words(index))
        or ROLES["task"].search(table.words(index).removesuffix("s"))
        or not all(map(looks_numeric, table.texts(index)))
    ]
    if naming and "conflicts" not in table.named - table.fields.keys():
        group = _first_group(table, naming)
        choices = [table.choice("conflicts", group), table.choice(IGNORE, group, "Leave it unread")]
        raise table.ask(group, f"{table.headings(group)} names tasks. What does it hold?", choices)


def _may_be_capacity(table: Table, index: int) -> bool:
    texts, heading = table.texts(index), table.words(index)
    if table.is_aside(index) or LABELLING.fullmatch(heading) or _NUMBERING.fullmatch(heading):
        return False
    amounts = [number_in(match[1]) or 0 for match in map(_AMOUNT.fullmatch, texts) if match]
    # With only 0 and 1 it is a flag, and with only large numbers it holds years or codes.
    return 2 * len(amounts) >= len(texts) > 0 and max(amounts) > 1 and min(amounts) < 1900
