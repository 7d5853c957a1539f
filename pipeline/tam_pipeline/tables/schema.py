"""The columns of each table, and what a heading means."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.text import nearest, quote
from tam_pipeline.validation.values.problems import past_limit

HEADER_WITHIN = 50  # rows that are not empty

LISTS = ("preferences", "ranking", "exclude")
QUANTITIES = ("effort", "capacity", "difficulty", "workload", "overlap", "count", "share", "served")
COORDINATES = ("location.lat", "location.lon", "near.lat", "near.lon", "near.km")
IGNORE = "ignore"  # what --column calls a column that is not to be read

# Leaving one of these out changes the result, so "Capacity (hours)" must not just be ignored.
_DECISIVE = frozenset((*LISTS, *QUANTITIES))
_MAX_COMPARED = 200  # names, or a wide table would cost the square of its width
_SPELLINGS = {
    "attributes": "attributes.NAME, such as attributes.languages",
    "location": "location.lat and location.lon",
    "near": "near.lat, near.lon and near.km",
    "requires": "requires.NAME, or that with .all, .min or .max, such as requires.approval.min",
}


@dataclass(frozen=True, slots=True)
class Schema:
    """The columns that one kind of table has."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    by_content: tuple[str, ...] = ()  # common words, so the heading alone does not make the field
    family: str | None = None  # columns are also named after attributes, as `family.NAME`
    limit: str = "max_bytes"  # the field of Limits that bounds its rows

    def knows(self, column: str) -> bool:
        group, _, rest = column.partition(".")
        return (
            column in self.required
            or column in self.optional
            or (group == self.family and bool(rest))
        )

    def header_score(self, headings: Iterable[str]) -> int:
        """Returns how many known columns these are, or 0 if a required one is not among them."""
        names = set(map(plain_name, headings))
        return sum(map(self.knows, names)) if names.issuperset(self.required) else 0

    def max_rows(self, limits: Limits) -> int:
        return int(getattr(limits, self.limit))

    def too_many_rows(self, name: str, limits: Limits) -> TooLarge:
        what = f"{name}: there are too many rows"
        return TooLarge(past_limit(what, self.limit, self.max_rows(limits)))

    def meant_by(self, column: str, present: Collection[str]) -> str | None:
        """Returns the right spelling, if an unknown column looks like an attempt at a known one."""
        words = re.findall(r"[^\W\d_]+", column) or [""]
        groups = {name.partition(".")[0] for name in self.optional if "." in name}
        groups.update([self.family] if self.family else [])
        if close := misspelt(column, (name for name in self.optional if "." not in name)):
            return close
        if group := misspelt(column.partition(".")[0], groups):
            return _SPELLINGS[group]
        if len(words) > 1 and words[0] == self.family:
            return _SPELLINGS[words[0]]
        absent = [name for name in self.optional if name in _DECISIVE and name not in present]
        return next(filter(None, (misspelt(word, absent) for word in words)), None)


WORKERS = Schema(
    "workers",
    ("id",),
    ("effort", "capacity", "location.lat", "location.lon"),
    family="attributes",
    limit="max_workers",
)
TASKS = Schema(
    "tasks",
    ("id",),
    (
        *("difficulty", "type", "workload", "preferences", "requester", "overlap", "exclude"),
        *("near.lat", "near.lon", "near.km"),
    ),
    by_content=("count", "ranking"),
    family="requires",
    limit="max_tasks",
)
PAIRS = Schema(
    "pairs", ("task", "worker"), by_content=("bid", "rank", "conflict"), limit="max_pairs"
)
TASK_TYPES = Schema("task_types", ("type", "difficulty"))
REQUESTERS = Schema("requesters", ("id",), ("share", "served"), limit="max_tasks")
ROUND = Schema("round", ("field", "value"))
ROUND_FIELDS = ("id", "mechanism", "priority", "seed", "unknown_workers")

SCHEMAS = {each.name: each for each in (ROUND, WORKERS, TASKS, PAIRS, TASK_TYPES, REQUESTERS)}

Named = dict[str, list[str]]  # the headings that --column gives for each field of one table


def named_columns(flags: Iterable[str]) -> dict[str, Named]:
    """Parses each TABLE.FIELD=HEADING. An empty heading says that no column is that field."""
    tables: dict[str, Named] = {}
    for flag in flags:
        target, equals, heading = flag.partition("=")
        kind, _, field = plain_name(target).partition(".")
        schema = SCHEMAS.get(kind.replace("-", "_"))
        if not (schema and equals and field):
            raise InvalidInput(
                f"--column {quote(flag)}: write TABLE.FIELD=HEADING, such as tasks.id=Email, "
                f"where TABLE is one of {', '.join(SCHEMAS)}"
            )
        fields = [*schema.required, *schema.optional, *schema.by_content, IGNORE]
        if field not in fields and not schema.knows(field):
            fields += [f"{schema.family}.NAME"] if schema.family else []
            use = nearest(field, fields) or f"one of {', '.join(fields)}"
            raise InvalidInput(f"--column {quote(flag)}: there is no such field: use {use}")
        headings = tables.setdefault(schema.name, {}).setdefault(field, [])
        headings += [heading.strip()] if heading.strip() else []
        if len(headings) > 1 and field not in ("id", "task", "worker", *LISTS, IGNORE):
            raise InvalidInput(f"--column names two columns for {kind}.{field}: keep one")
    return tables


def named_sheets(flags: Iterable[str]) -> dict[str, str]:
    """Parses each TABLE=TITLE."""
    titles = {}
    for flag in flags:
        table, _, title = flag.partition("=")
        if (kind := plain_name(table).replace("-", "_")) not in SCHEMAS or not title:
            raise InvalidInput(
                f"--sheet {quote(flag)}: write TABLE=TITLE, such as tasks=Responses, "
                f"where TABLE is one of {', '.join(SCHEMAS)}"
            )
        titles[kind] = title
    return titles


def plain_name(heading: str) -> str:
    """Returns a heading or a sheet's title, without what case and spacing add to it."""
    words = unicodedata.normalize("NFKC", heading).lower().split()
    return re.sub(r"_?\._?", ".", "_".join(words))


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """Returns the known name that this is a typo for. It is strict, as unknown names are fine."""
    known = sorted(islice(known, _MAX_COMPARED))
    shuffled = [each for each in known if sorted(each) == sorted(name)]
    return next(iter(shuffled or difflib.get_close_matches(name, known, n=1, cutoff=0.8)), None)
