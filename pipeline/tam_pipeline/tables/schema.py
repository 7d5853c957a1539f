"""The columns of each table, and how options name tables and columns."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.text import nearest, quote
from tam_pipeline.validation.values.problems import past_limit

HEADER_WITHIN = 50  # rows that are not empty
IGNORE = "ignore"  # the field of a column that is not to be read
GRID = "grid"  # the field of every column of a grid
ROUND_FIELDS = ("id", "mechanism", "priority", "seed", "unknown_workers")

_MAX_COMPARED = 200  # names, or a wide table would cost the square of its width

Kind = Literal["text", "number", "truth", "list", "bid"]


class Field(NamedTuple):
    """What a column may hold."""

    kind: Kind
    meaning: str
    by_heading: bool = True  # False where the name is a common word, and so proves nothing


@dataclass(frozen=True, slots=True)
class Schema:
    """The columns that one kind of table has."""

    name: str
    required: tuple[str, ...]
    fields: Mapping[str, Field]
    family: str | None = None  # columns are also named after attributes, as `family.NAME`
    limit: str = "max_bytes"  # the field of Limits that bounds its rows

    def knows(self, column: str) -> bool:
        """Returns whether a column with this plain name is that field."""
        group, _, rest = column.partition(".")
        known = self.fields.get(column)
        return known.by_heading if known else group == self.family and bool(rest)

    def kind_of(self, name: str | None) -> Kind | None:
        return self.fields[name].kind if name and name in self.fields else None

    def header_score(self, headings: Iterable[str]) -> int:
        """Returns how many known columns these are, or 0 if a required one is not among them."""
        names = set(map(plain_name, headings))
        return sum(map(self.knows, names)) if names.issuperset(self.required) else 0

    def max_rows(self, limits: Limits) -> int:
        return int(getattr(limits, self.limit))

    def too_many_rows(self, name: str, limits: Limits) -> TooLarge:
        what = f"{name}: there are too many rows"
        return TooLarge(past_limit(what, self.limit, self.max_rows(limits)))


_WORKERS = {
    "id": Field("text", "the worker's id"),
    "effort": Field("number", "the worker's effort"),
    "capacity": Field("number", "the worker's capacity"),
    "location.lat": Field("number", "the worker's latitude"),
    "location.lon": Field("number", "the worker's longitude"),
    "conflicts": Field("list", "tasks that the worker must not get", by_heading=False),
    "available": Field("truth", "a yes for each worker who takes part", by_heading=False),
    "unavailable": Field("truth", "a yes for each worker who is left out", by_heading=False),
}
_TASKS = {
    "id": Field("text", "the task's id"),
    "preferences": Field("list", "workers whom the task accepts"),
    "ranking": Field("list", "the task's choices of worker, best first", by_heading=False),
    "exclude": Field("list", "workers whom the task must not get"),
    GRID: Field("bid", "one worker's column of a grid", by_heading=False),
    "difficulty": Field("number", "the task's difficulty"),
    "type": Field("text", "the task's type"),
    "workload": Field("number", "how much capacity the task takes"),
    "overlap": Field("number", "how many workers the task wants"),
    "count": Field("number", "how many items the task's batch has", by_heading=False),
    "requester": Field("text", "the task's requester"),
    "priority": Field("number", "the task's priority, highest first", by_heading=False),
    "max_per_worker": Field("number", "the most items that one worker may get"),
    "near.lat": Field("number", "the task's latitude"),
    "near.lon": Field("number", "the task's longitude"),
    "near.km": Field("number", "how far away a worker may be, in km"),
}
_CONFLICTS = {
    "task": Field("text", "the task"),
    "worker": Field("text", "the worker"),
    "exclude": Field("list", "further workers whom the task must not get", by_heading=False),
    "conflict": Field("bid", "a mark that forbids the pair", by_heading=False),
    GRID: Field("bid", "one worker's or task's column of a grid", by_heading=False),
}
_PAIRS = _CONFLICTS | {
    "bid": Field("bid", "a bid that says whether the pair accepts", by_heading=False),
    "rank": Field("bid", "the pair's rank, lowest first", by_heading=False),
}
_TYPES = {"type": Field("text", "the type"), "difficulty": Field("number", "its difficulty")}
_REQUESTERS = {
    "id": Field("text", "the requester's name"),
    "share": Field("number", "the requester's share"),
    "served": Field("number", "how much the requester has had"),
}
_ROUND = {"field": Field("text", "a field of the round"), "value": Field("text", "its value")}

SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("round", ("field", "value"), _ROUND),
        Schema("workers", ("id",), _WORKERS, "attributes", "max_workers"),
        Schema("tasks", ("id",), _TASKS, "requires", "max_tasks"),
        Schema("pairs", ("task", "worker"), _PAIRS, limit="max_pairs"),
        Schema("conflicts", ("task", "worker"), _CONFLICTS, limit="max_pairs"),
        Schema("task_types", ("type", "difficulty"), _TYPES),
        Schema("requesters", ("id",), _REQUESTERS, limit="max_tasks"),
    )
}

Named = list[tuple[str, str]]  # each field and heading that --column gives for one table


def named_columns(flags: Iterable[str], schemas: Mapping[str, Schema]) -> dict[str, Named]:
    """Parses each TABLE.FIELD=HEADING. An empty heading says that no column is that field."""
    tables: dict[str, Named] = {}
    for flag in flags:
        target, equals, heading = flag.partition("=")
        kind, _, name = plain_name(target).partition(".")
        schema = schemas.get(kind.replace("-", "_"))
        if not (schema and equals and name):
            raise _malformed("--column", flag, "TABLE.FIELD=HEADING, such as tasks.id=Email")
        fields = [*schema.fields, IGNORE]
        if name not in fields and not schema.knows(name):
            fields += [f"{schema.family}.NAME"] if schema.family else []
            use = nearest(name, fields) or f"one of {', '.join(fields)}"
            raise InvalidInput(f"--column {quote(flag)}: there is no such field: use {use}")
        tables.setdefault(schema.name, []).append((name, heading.strip()))
    return tables


def named_sheets(flags: Iterable[str]) -> dict[str, str]:
    """An empty title says that no sheet is that table."""
    return _by_table("--sheet", flags, ".*", "TABLE=TITLE, such as tasks=Responses")


def named_header_rows(flags: Iterable[str]) -> dict[str, int]:
    rows = _by_table("--header-row", flags, "[0-9]{1,9}", "TABLE=N, such as tasks=3")
    return {kind: int(number) for kind, number in rows.items()}


def _by_table(option: str, flags: Iterable[str], pattern: str, form: str) -> dict[str, str]:
    values = {}
    for flag in flags:
        table, equals, value = flag.partition("=")
        kind = plain_name(table).replace("-", "_")
        if not (kind in SCHEMAS and equals and re.fullmatch(pattern, value)):
            raise _malformed(option, flag, form)
        values[kind] = value
    return values


def _malformed(option: str, flag: str, form: str) -> InvalidInput:
    tables = ", ".join(SCHEMAS)
    return InvalidInput(f"{option} {quote(flag)}: write {form}, where TABLE is one of {tables}")


def plain_name(heading: str) -> str:
    """Returns a heading or a sheet's title, without what case and spacing add to it."""
    words = unicodedata.normalize("NFKC", heading).lower().split()
    return re.sub(r"_?\._?", ".", "_".join(words))


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """Returns the known name that this is a typo for. It is strict, as unknown names are fine."""
    known = sorted(islice(known, _MAX_COMPARED))
    shuffled = [each for each in known if sorted(each) == sorted(name)]
    return next(iter(shuffled or difflib.get_close_matches(name, known, n=1, cutoff=0.8)), None)
