"""What there is to tell the user about a round's tables."""

from collections.abc import Iterator

from tam_pipeline.errors import InvalidInput
from tam_pipeline.validation.values.problems import MAX_PROBLEMS


class Notes:
    """Gathers problems, so that they come all at once, and warnings, so that each comes once.

    The warnings are about the files, not the round, so they never enter a result: the same round
    gives the same result whichever way it was saved.
    """

    def __init__(self) -> None:
        self._problems: list[str] = []
        self._warnings: dict[str, tuple[str, int]] = {}  # message -> first place, further places

    def problem(self, place: str, message: str) -> None:
        self._problems.append(f"{place}: {message}")
        if len(self._problems) == MAX_PROBLEMS:
            self.raise_problems()

    def raise_problems(self) -> None:
        if self._problems:
            raise InvalidInput(*self._problems)

    def warn(self, place: str, message: str) -> None:
        first, further = self._warnings.get(message, (place, -1))
        self._warnings[message] = first, further + 1

    def warnings(self) -> Iterator[str]:
        for message, (place, further) in self._warnings.items():
            yield f"{place}{f' and {further:,} more' if further else ''}: {message}"
