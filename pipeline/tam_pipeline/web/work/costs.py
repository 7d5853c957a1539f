"""The most seconds that a job is likely to take, from sizes that are known before it starts.

Only the order of magnitude matters: it decides which other jobs this one may have to wait for.
"""

import math

UNKNOWN = math.inf  # of a compressed body, say

_BODY_BYTES_A_SECOND = 2e6
_STORED_BYTES_A_SECOND = 1e7
_RULE_STEPS_A_SECOND = 6e10  # a step is one byte of a request against one byte of a roster
_AUDITED_PAIRS_A_SECOND = 4e6
_POOL_WORKERS_A_SECOND = 3e4
_STORED_BYTES_A_WORKER = 8


def of_body(size: int) -> float:
    return size / _BODY_BYTES_A_SECOND


def of_requests(size: int, roster_size: int) -> float:
    """Each value in a rule may be compared with every worker."""
    return of_body(size) + size * roster_size / _RULE_STEPS_A_SECOND


def of_reading(stored_size: int) -> float:
    return stored_size / _STORED_BYTES_A_SECOND


def of_audit(stored_size: int, tasks: int) -> float:
    """Every task may accept every worker, however small the round is when stored."""
    pairs = tasks * stored_size / _STORED_BYTES_A_WORKER
    return of_reading(stored_size) + pairs / _AUDITED_PAIRS_A_SECOND


def of_reading_workers(count: int) -> float:
    return count / _POOL_WORKERS_A_SECOND
