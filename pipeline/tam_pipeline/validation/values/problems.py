"""Collecting what is wrong with a round, and putting it into words."""

import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.text import LONGEST_QUOTE, quote

MAX_PROBLEMS = 20

Path = tuple[str | int, ...]


class Problem(NamedTuple):
    """One thing that is wrong, and where."""

    path: Path  # such as ("tasks", 3, "workload")
    message: str  # complete without the path, so that a table can name a cell in its place
    owner: str | None = None  # such as "task 't4'"

    def __str__(self) -> str:
        place = format_path(self.path) + (f" ({self.owner})" if self.owner else "")
        return f"{place}: {self.message}" if place else self.message


class InvalidRound(InvalidInput):
    """`problems[i]` is `by_path[i]` in words."""

    by_path: Sequence[Problem] = ()


class Problems:
    """The first problems of one document, which may be plain data or structs."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._found: list[Problem] = []
        self._settled: set[Path] = set()

    def add(self, path: Path, message: str) -> None:
        """Notes a problem, unless it only follows from an earlier one. The last allowed raises."""
        if self.is_settled(path):
            return
        self._settled.add(path)
        self._found.append(Problem(path, message, self._owner(path)))
        if len(self._found) == MAX_PROBLEMS:
            self.raise_any()

    def is_settled(self, path: Path) -> bool:
        """Returns whether this place, or one that holds it, has a problem or an excuse already."""
        return any(path[:length] in self._settled for length in range(1, len(path) + 1))

    def excuse(self, path: Path) -> None:
        """Says nothing about this place: another problem already explains it."""
        self._settled.add(path)

    def raise_any(self) -> None:
        if self._found:
            problems = sorted(self._found, key=_listed_order)
            error = InvalidRound(*(f"{self._round()}{problem}" for problem in problems))
            error.by_path = problems
            raise error

    def too_large(self, what: str, limit: str, value: int) -> TooLarge:
        return TooLarge(self._round() + past_limit(what, limit, value))

    def _round(self) -> str:
        name = _quoted_id(self._document)
        return f"round {name}: " if name else ""

    def _owner(self, path: Path) -> str | None:
        match path:
            case ("workers" | "tasks" as side, int(position), *_):
                listed = _field(self._document, side)
                if isinstance(listed, list | tuple) and (name := _quoted_id(listed[position])):
                    return f"{side[:-1]} {name}"
        return None


def past_limit(what: str, limit: str, value: int) -> str:
    return f"{what}, and the limit is {value:,}: make it smaller, or raise TAM_{limit.upper()}"


def format_path(path: Path) -> str:
    steps = (
        f".{step}" if re.fullmatch(r"[A-Za-z_]\w{0,59}", str(step)) else f"[{quote(step)}]"
        for step in path
    )
    return "".join(steps).removeprefix(".")


def accent_advice(word: str, known: Container[str]) -> str | None:
    """For a word that is not known, though one that looks exactly like it is."""
    if any(unicodedata.normalize(form, word) in known for form in ("NFC", "NFD")):
        return "one differs only in how its accents are composed, so write both the same way"
    return None


def _field(record: Any, name: str) -> Any:
    return record.get(name) if isinstance(record, Mapping) else getattr(record, name, None)


def _quoted_id(record: Any) -> str | None:
    name = _field(record, "id")
    if type(name) is int and abs(name) < 10**LONGEST_QUOTE:
        name = str(name)
    return quote(str(name)) if isinstance(name, str) and name else None


def _listed_order(problem: Problem) -> tuple[int, int]:
    match problem.path:
        case ("workers" | "tasks" as side, int(position), *_):
            return (1 if side == "workers" else 2, position)
    return (0, 0)
