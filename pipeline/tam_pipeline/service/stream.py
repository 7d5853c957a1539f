"""The stream of endings, and the groups that consume it."""

from collections.abc import Generator

from tam_pipeline.ledger import Ledger
from tam_pipeline.records import Group, Start, StoredEntry


class StreamService:
    """Delivers each entry to one member of each group, at least once."""

    def __init__(self, ledger: Ledger) -> None:
        self._stream = ledger.stream

    def consume(
        self, group: str, *, count: int | None, start: Start, takeover: float
    ) -> Generator[StoredEntry | None, None, None]:
        """Yields entries, and None after each idle second, so that no step blocks for long.

        Asking for the next acknowledges the last. Close the generator to give up the rest.
        """
        consumer = self._stream.consumer(group, start, takeover, count)
        try:
            while consumer.wants_more:
                yield (entry := consumer.next())
                if entry:
                    consumer.acknowledge()
        finally:
            consumer.leave()

    def groups(self) -> list[Group]:
        return self._stream.groups()

    def delete_group(self, group: str) -> None:
        self._stream.delete_group(group)
