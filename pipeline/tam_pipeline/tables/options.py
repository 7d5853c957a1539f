"""What a user can say about their tables without editing them."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

DecimalMark = Literal["point", "comma"]
Repeats = Literal["first", "last"]
SuspectRows = Literal["skip", "keep"]
PercentScale = Literal["100", "1"]

ROUND_OPTIONS = ("unknown_workers", "mechanism")  # the round's own fields that an answer may set


@dataclass(frozen=True, slots=True)
class TableOptions:
    """How tables are read. Each field has the flag of the same name."""

    decimal: DecimalMark | None = None
    column: Sequence[str] = ()  # each as TABLE.FIELD=HEADING
    sheet: Sequence[str] = ()  # each as TABLE=TITLE
    header_row: Sequence[str] = ()  # each as TABLE=N
    encoding: str | None = None
    ranked: bool = False
    accept: Sequence[str] = ()  # the bids that accept, best first
    accept_all: bool = False
    repeats: Repeats | None = None  # which row of a repeated id counts
    suspect_rows: SuspectRows | None = None  # rows that look like totals or further headers
    percent_scale: PercentScale | None = None  # the plain number that stands for 100%
    unknown_workers: Literal["error", "ignore"] | None = None
    mechanism: str | None = None

    def answered(self, answer: Mapping[str, Any]) -> Self:
        """Returns these options with a choice's added, as adding its flags would."""
        changes: dict[str, Any] = {
            name: (*getattr(self, name), *value) if isinstance(value, list) else value
            for name, value in answer.items()
        }
        return replace(self, **changes)


def as_flags(options: Mapping[str, Any]) -> str:
    """Returns some options as they are typed in a shell."""
    flags = []
    for name, values in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in values if isinstance(values, list) else [values]:
            flags.append(flag if value is True else f"{flag} {shlex.quote(value)}")
    return " ".join(flags)
