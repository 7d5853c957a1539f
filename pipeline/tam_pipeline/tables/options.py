"""What a user can say about their tables without editing them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal["point", "comma"]
Repeats = Literal["first", "last"]
SuspectRows = Literal["skip", "keep"]
PercentScale = Literal["100", "1"]


@dataclass(frozen=True, slots=True)
class TableOptions:
    """How tables are read. Each field has the flag of the same name."""

    decimal: DecimalMark | None = None
    column: Sequence[str] = ()  # each as TABLE.FIELD=HEADING
    sheet: Sequence[str] = ()  # each as TABLE=TITLE
    ranked: bool = False
    accept: Sequence[str] = ()  # the bids that accept, best first
    repeats: Repeats | None = None  # which row of a repeated id counts
    suspect_rows: SuspectRows | None = None  # rows that look like totals or further headers
    percent_scale: PercentScale | None = None  # the plain number that stands for 100%
