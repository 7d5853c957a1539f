"""A solved round on its way to `results.lua`."""

from bisect import bisect_left

from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.results.writer import Solution
from tam_pipeline.rounds.records import SOLVE_SECONDS_BOUNDS


def result_arguments(
    connection: Connection, upload: str, solution: Solution, seconds: float
) -> tuple[Argument, ...]:
    """Returns what `take_result` reads, once a large result is uploaded. Raises `TooLarge`."""
    json = chunks.hand_over(connection, upload, solution.json, new_work=False)
    bucket = bisect_left(SOLVE_SECONDS_BOUNDS, seconds)
    return bucket, seconds, solution.total_value, len(solution.json), json
