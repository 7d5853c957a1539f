"""The stages that convert the rounds of stored formats 1 and 2. No input or result changes.

Format 1 has no kinds and no listings, and stores requests with fewer marks. Each of the two has a
queue of its own. Where they were used side by side, a listing may also hold rounds that have left.
"""

from functools import partial

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.upgrade import Stage

_ROUNDS = 250  # in one script
_REQUEST_BYTES = 250_000


def _convert_rounds(script: str, connection: Connection) -> bool:
    return bool(connection.run(f"rounds/upgrade/{script}", _ROUNDS))


def _convert_requests(connection: Connection) -> bool:
    """Stops only between two rounds, because HSCAN's cursor does not outlive a restart of Redis."""
    place = connection.run("rounds/upgrade/requests", _REQUEST_BYTES, "", 0)
    while place and place[1] != b"0":
        place = connection.run("rounds/upgrade/requests", _REQUEST_BYTES, *place)
    return bool(place)


STAGES: list[Stage] = [
    *(partial(_convert_rounds, script) for script in ("queues", "records", "list", "unlist")),
    _convert_requests,
]
