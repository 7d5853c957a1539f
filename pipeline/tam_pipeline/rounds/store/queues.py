"""The Celery queue that carries wake-ups, and the order of the rounds that wait.

A round's score in the queue is the microsecond at which it was queued, less `HEAD_START` if it is
urgent. So both lanes share one key and one wake-up.
"""

HEAD_START = 2**52  # as in queue.lua
WAKE_UP_QUEUE, WAKE_UP_TASK = "rounds", "tam.solve_waiting_rounds"  # as in wake_ups.lua
