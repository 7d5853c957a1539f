"""What a user can say about their tables without editing them."""

from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, slots=True)
class TableOptions:
    """How tables are read. Each field has the flag of the same name."""

    decimal: DecimalMark | None = None
