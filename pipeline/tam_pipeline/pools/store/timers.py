"""The periodic work of pools, which every Celery worker does."""

from tam_pipeline.ledger.connection import Connection

_SWEEP = 1000


class PoolTimers:
    """Each method does a piece of what is due, and returns whether there may be more."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def run(self, retention: float) -> bool:
        """Passes deadlines, and deletes what is past its retention."""
        return bool(self._connection.run("pools/timers", int(retention * 1e6)))

    def sweep(self, retention: float) -> bool:
        """Frees old stream entries and deleted pools."""
        return bool(self._connection.run("pools/sweep", int(retention * 1e6), _SWEEP))
