"""The columns of each table, and what a heading means."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from tam_pipeline.errors import TooLarge
from tam_pipeline.readers.tables.grid import Row
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.validation.problems import past_limit

HEADER_WITHIN = 50  # rows that are not empty

LISTS = ("preferences", "exclude")
QUANTITIES = ("effort", "capacity", "difficulty", "workload", "overlap")
COORDINATES = ("location.lat", "location.lon", "near.lat", "near.lon", "near.km")

# Leaving one of these out changes the result, so "Capacity (hours)" must not just be ignored.
_DECISIVE = frozenset((*LISTS, *QUANTITIES))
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
    family: str | None = None  # columns are also named after attributes, as `family.NAME`
    limit: str = "max_bytes"  # the field of Limits that bounds its rows

    def knows(self, column: str) -> bool:
        group, _, rest = column.partition(".")
        return (
            column in self.required
            or column in self.optional
            or (group == self.family and bool(rest))
        )

    def header_score(self, row: Row) -> int:
        """How many known columns the row names, or 0 if it cannot be the header."""
        names = {plain_name(cell) for cell in row.cells.values() if isinstance(cell, str)}
        return sum(map(self.knows, names)) if names.issuperset(self.required) else 0

    def limited(
        self, rows: Iterator[Row], name: str, limits: Limits, spare: int = 0
    ) -> Iterator[Row]:
        """The rows, refused as soon as there are too many."""
        most = getattr(limits, self.limit)
        yield from islice(rows, most + spare)
        if next(rows, None):
            raise TooLarge(past_limit(f"{name}: there are too many rows", self.limit, most))

    def meant_by(self, column: str, present: Collection[str]) -> str | None:
        """The right spelling, if an unknown column looks like an attempt at a known one."""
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
    family="requires",
    limit="max_tasks",
)
PAIRS = Schema("pairs", ("task", "worker"), limit="max_pairs")
TASK_TYPES = Schema("task_types", ("type", "difficulty"))
ROUND = Schema("round", ("field", "value"))
ROUND_FIELDS = ("id", "mechanism", "priority", "seed", "unknown_workers")

SCHEMAS = {schema.name: schema for schema in (WORKERS, TASKS, PAIRS, TASK_TYPES, ROUND)}


def plain_name(heading: str) -> str:
    """A heading or a sheet's title, without what case and spacing add to it."""
    words = unicodedata.normalize("NFKC", heading).lower().split()
    return re.sub(r"_?\._?", ".", "_".join(words))


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """Returns the known name that this is a typo for. It is strict, as unknown names are fine."""
    known = sorted(known)
    shuffled = [each for each in known if sorted(each) == sorted(name)]
    return next(iter(shuffled or difflib.get_close_matches(name, known, n=1, cutoff=0.8)), None)
