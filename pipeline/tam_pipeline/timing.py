"""The times that the pipeline sets for itself: leases, pauses and the intervals of periodic work.

`TAM_TIME_SCALE` multiplies them all, so that tests need not wait them out. It is read on import.
Times that a user gives, and timeouts that only bound a failure, are not scaled.
"""

import os

SCALE = float(os.environ.get("TAM_TIME_SCALE") or 1)


def scaled(seconds: float) -> float:
    return seconds * SCALE
