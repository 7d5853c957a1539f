"""The queues that rounds wait in, and the Celery queues that carry their wake-ups.

A queue is named after the stored format of its rounds, so a Celery worker never claims or hears of
a round that it could not read. A round's record keeps that name in its field `format`, and the
scripts treat it as opaque.

A round's score is the microsecond at which it was queued, less `HEAD_START` if it is urgent. Both
lanes thus share their keys and their wake-up, and a Celery worker of release 1 serves them too.
"""

from tam_pipeline.rounds.store.packing import FORMAT

HEAD_START = 2**52  # as in the scripts' score()
WAKE_UP_TASK = "tam.solve_waiting_rounds"  # as in the scripts' wake_workers()
POOL_QUEUE, POOL_TASK = "pools", "tam.run_pool"  # as in wake_for_pools()


def queue_name(format_: int) -> str:
    return str(format_)


READABLE_QUEUES = tuple(queue_name(format_) for format_ in range(1, FORMAT + 1))
WAKE_UP_QUEUES = tuple(f"rounds.{queue}" for queue in READABLE_QUEUES)
