"""Columns that nothing reads, and that could change who gets what. Each is asked about."""

import re
from collections.abc import Callable
from itertools import product

from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference.choices import place_in
from tam_pipeline.tables.inference.grid import columns_of_ids
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.reading import Choice
from tam_pipeline.tables.schema import GRID, IGNORE, misspelt, plain_name
from tam_pipeline.tables.values.bids import is_mark, is_no_bid, truth_of
from tam_pipeline.tables.values.ids import KnownIds
from tam_pipeline.tables.values.lists import pieces
from tam_pipeline.tables.values.numbers import looks_numeric
from tam_pipeline.tables.values.vocabulary import FORBIDDING, KEY, LABELLING, ROLES, SUMMARY

_DIGITS = re.compile(r"(?:[0-9\s;|,]|\.0\b)+")
# A whole number or a range, with a few signs or words around it: `ca. 20`, `5-10 people`, `20+`.
_AMOUNT = re.compile(
    r"(?i:max|up to|[a-z]+\.)?[ .:~<=≤]*([0-9]{1,4})(?:[.,]0+| ?[-\u2013] ?[0-9]+)?"
    r"(?![a-z]| (?i:[ap]m)$)(?: [^\W\d]+|[^A-Z\d]{0,16})"
)
_NUMBERING = re.compile(r"(?!max)(?:\w+ )*(?:id|#|code)")
_SMALL = frozenset(map(str, range(1, 11)))  # as many workers as one task may want
_FEW_QUESTIONS = 3  # for one kind of column; more are asked about together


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
        choices = [table.choice(meant, [at], f"Yes, {table.headings([at])}") for at in indexes[:6]]
        choices = choices * (meant in table.schema.fields) + [table.choice(IGNORE, indexes, "No")]
        raise table.ask(indexes, f"is {table.headings(indexes)} a slip for {meant}?", choices)


def ask_about_misfits(table: Table, *, has_types: bool) -> None:
    """A form may ask for a `Difficulty` or a `Type` that is not the documented one."""
    for field in table.fields.keys() - {*table.named, *table.schema.required}:
        indexes = table.fields[field]
        cells = table.column(field).cells if table.schema.kind_of(field) == "number" else ()
        no_number = cells and all(isinstance(c, str) and not re.search(r"\d", c) for c in cells)
        if no_number or (field == "type" and table.column(field) and not has_types):
            fault = "holds no number" if no_number else "needs a table of task types"
            text = f"{table.headings(indexes)} {fault}. Mend that, or leave it unread."
            raise table.ask_to_ignore(indexes, text)


def _meant_by(table: Table, index: int) -> str | None:
    schema, name = table.schema, plain_name(table.heading(index))
    absent = [each for each in filter(schema.knows, schema.fields) if each not in table.fields]
    said = "preferences" if says_whom(table) else None
    if close := misspelt(name, (each for each in absent if "." not in each and each != said)):
        return close
    parts = table.words(index).split()
    dotted = [each for each in (*schema.fields, f"{schema.family}.NAME") if "." in each]
    for group in {each.partition(".")[0] for each in dotted} - {"None"}:
        if misspelt(name.partition(".")[0], [group]) or parts[:1] == [group] == [schema.family]:
            return " and ".join(each for each in dotted if each.startswith(group))
    amounts = [each for each in absent if schema.kind_of(each) == "number"]
    meant = next(filter(None, (misspelt(word, amounts) for word in parts[:20])), None)
    return meant if meant and all(t[0].isdigit() for t in table.texts(index) if t) else None


def columns_naming(table: Table, known: KnownIds) -> list[int]:
    """Returns the unread columns whose cells name some of these ids."""
    return [at for at in table.unread() if not table.is_aside(at) and names_some(table, at, known)]


def names_some(table: Table, index: int, known: KnownIds) -> bool:
    texts = table.texts(index)
    names = (name for text in texts for name in known.mentioned_in(text))
    if not all(_DIGITS.fullmatch(text) or is_no_bid(text) for text in texts):
        return not all(map(looks_numeric, names))
    # Any small number fits ids such as 1, 2 and 3 by chance.
    is_own = table.says(index, ROLES[table.schema.name[:-1]]) and table.says(index, KEY)
    return not (is_own or table.is_headed(index, LABELLING)) and any(names)


def _ask_about_grid(table: Table, known: KnownIds, text: str, replaced: list[int]) -> None:
    headed = columns_of_ids(table, table.unbound(), known)
    if grid := [index for index in headed if any(map(is_mark, table.texts(index)))]:
        instead = table.choice(GRID, grid, "Read it, in place of the lists", ignoring=replaced)
        choices = [table.choice(IGNORE, grid, "Leave it unread"), *[instead] * bool(replaced)]
        raise table.ask(grid, f"{table.headings(grid)} look like a grid of {text}.", choices)


def _first_group(table: Table, indexes: list[int]) -> list[int]:
    """Returns the columns for one question. `Author 1` and `Author 2` go together."""
    groups: dict[str, list[int]] = {}
    for index in indexes:
        stem = "" if place_in(table, index) else re.sub("[0-9]+", "", table.words(index))
        groups.setdefault(stem, []).append(index)
    return list(indexes) if len(groups) > _FEW_QUESTIONS else next(iter(groups.values()))


def ask_about_task_columns(table: Table, workers: KnownIds, *, has_pairs: bool) -> None:
    """Any column that names workers may accept them, or forbid them."""
    listed = [] if has_pairs else table.fields.get("preferences", [])
    _ask_about_grid(table, workers, "workers", listed)
    naming = columns_naming(table, workers)
    naming = [at for at in naming if not (table.is_none("ranking") and place_in(table, at))]
    if not naming or table.is_none("exclude"):
        return
    group = _first_group(table, naming)
    said = has_pairs or says_whom(table)
    texts = (text for index in group for text in table.texts(index))
    by_id = any(piece in workers for text in texts for piece in (text, *pieces(text)))
    choices = _ways_to_accept(table, group) if by_id and not has_pairs else []
    is_choice = "ranking" in table.fields or place_in(table, group[0])
    excludes = (said and not is_choice) or table.says(group[0], FORBIDDING)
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
    labels = {"preferences": "Workers whom the task accepts", "ranking": "Its choices, best first"}
    return [table.choice(f, group, labels[f] + instead, ignoring=listed) for f in labels]


def ask_about_worker_columns(table: Table, tasks: KnownIds) -> None:
    """A column of numbers may be the missing capacity, and one that names tasks may forbid them."""
    grid = "tasks, which is read only if this table is also given as the pairs or the conflicts"
    _ask_about_grid(table, tasks, grid, [])
    amounts = [index for index in _undescribed(table) if _may_be_capacity(table, index)]
    if amounts and not table.is_settled("capacity"):
        none = table.choice("capacity", [], "None, so that each worker takes one task")
        choices = [
            table.choice("capacity", [at], table.headings([at]))
            for at in amounts[:12]
            if _is_counted(table, at)
        ]
        unfit = [index for index in amounts if not _is_counted(table, index)]
        mend = f" If it is {table.headings(unfit)}, put a plain number in each row." * bool(unfit)
        raise table.ask([], f"which column is the worker's capacity?{mend}", [*choices, none])
    _ask_about_absence(table)
    naming = [
        index
        for index in columns_naming(table, tasks)
        if table.says(index, FORBIDDING, ROLES["task"])
        or not all(map(looks_numeric, table.texts(index)))
    ]
    if naming and not table.is_none("conflicts"):
        group = _first_group(table, naming)
        choices = [table.choice("conflicts", group), table.choice(IGNORE, group, "Leave it unread")]
        text = (
            f"{table.headings(group)} names tasks. If each worker accepts those, leave it unread "
            "here, and give this table as the pairs too. What does it hold?"
        )
        raise table.ask(group, text, choices)


def _is_counted(table: Table, index: int) -> bool:
    is_full = len(table.columns[index]) == len(table.rows)
    return is_full and all(map(looks_numeric, table.texts(index)))


def _ask_about_absence(table: Table) -> None:
    """A yes for only some of the workers may say who takes part, or who does not."""

    def is_flag(index: int) -> bool:
        truths = set(map(truth_of, table.texts(index)))
        has_gaps = len(table.columns[index]) < len(table.rows)
        return truths == {True, False} or (truths == {True} and has_gaps)

    _ask_if_any(table, is_flag, ("available", "unavailable"), "say who takes part")


def ask_about_demand(table: Table, accepted: Callable[[int], int]) -> None:
    """Small numbers may say how many workers a task wants. `accepted` counts those of a row.

    A form asks for many numbers, so there some row must accept as many workers as it says.
    """
    is_form = says_whom(table) and "preferences" not in table.by_wording

    def is_small(index: int) -> bool:
        if not table.texts(index) <= _SMALL or table.is_headed(index, SUMMARY):
            return False
        wanted = ((row, int(shown(cell))) for row, cell in table.columns[index])
        return any(n > 1 and (not is_form or n <= accepted(row)) for row, n in wanted)

    _ask_if_any(table, is_small, ("overlap", "count"), "say how many workers a task needs")


def ask_about_lost_capacity(table: Table) -> None:
    """A grid with a row for each worker, or a list of pairs, may also say how much each takes."""
    is_long = GRID not in table.fields
    amounts = [
        index
        for index in _undescribed(table)
        if _may_be_capacity(table, index) and (not is_long or table.describes(index, "worker"))
    ]
    if amounts:
        text = (
            f"{table.headings(amounts)} may be the workers' capacity. If it is, give a table of "
            "workers with that column, which may be this file."
        )
        raise table.ask_to_ignore(amounts, text)


def _ask_if_any(
    table: Table, fits: Callable[[int], bool], fields: tuple[str, ...], text: str
) -> None:
    """Asks whether a column that fits is one of these fields, unless one is settled."""
    if not table.is_settled(*fields) and (found := [at for at in _undescribed(table) if fits(at)]):
        choices = [table.choice(fields[0], [], "No")]
        for index, field in product(found[:6], fields):
            label = f"{table.headings([index])} gives {table.meaning(field)}"
            choices.append(table.choice(field, [index], label))
        raise table.ask(found, f"does {table.headings(found)} {text}?", choices)


def _undescribed(table: Table) -> list[int]:
    """Returns the unread columns that are no remarks, and no labels such as `Room` or `Year`."""
    declined = {at for field in table.named for at in table.headed(field)}
    unread = (at for at in table.unread() if not (at in declined or table.is_aside(at)))
    return [at for at in unread if not table.is_headed(at, LABELLING, _NUMBERING)]


def _may_be_capacity(table: Table, index: int) -> bool:
    texts = table.texts(index)
    amounts = [int(match[1]) for match in map(_AMOUNT.fullmatch, texts) if match]
    # With only 0 and 1 it is a flag.
    is_flag, are_years = set(amounts) <= {0, 1}, all(1900 < each < 2100 for each in amounts)
    return 2 * len(amounts) >= len(texts) and not (is_flag or are_years)
