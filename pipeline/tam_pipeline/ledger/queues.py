"""The queues that rounds wait in, and the Celery queues that carry their wake-ups.

A queue is named after the stored format of its rounds, so a Celery worker never claims or hears of
a round that it could not read. A round's record keeps that name in its field `format`, and the
scripts treat it as opaque: a further lane needs only a name, and a place in `READABLE_QUEUES`.
"""

from tam_pipeline.ledger.packing import FORMAT

WAKE_UP_TASK = "tam.solve_waiting_rounds"  # as in the scripts' wake_workers()


def queue_name(format_: int) -> str:
    return str(format_)


READABLE_QUEUES = tuple(queue_name(format_) for format_ in range(1, FORMAT + 1))
WAKE_UP_QUEUES = tuple(f"rounds.{queue}" for queue in READABLE_QUEUES)
