"""Solving a round in this process, with no Redis and no Celery."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tam_pipeline.errors import needs_memory_to
from tam_pipeline.market.catalog import SeedSource
from tam_pipeline.market.seeds import draw_seed, needs_seed
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign
from tam_pipeline.results.writer import Solution, write_result
from tam_pipeline.settings import read_limits
from tam_pipeline.validation.validate import check_round

if TYPE_CHECKING:
    from tam_pipeline.results.models import Result
    from tam_pipeline.validation.models import Round


def solve(round_: "Round | Mapping[str, Any]") -> "Result":
    """The result that the pipeline would give. Raises `InvalidInput` for a round that it refuses.

    >>> result = solve({"workers": [{"id": "ada"}], "tasks": [{"id": "t", "preferences": "*"}]})
    >>> result.assignments
    [Assignment(task='t', worker='ada', value=1.0)]
    """
    from tam_pipeline.results.models import Result  # commands and Celery workers need no pydantic

    return Result.model_validate_json(solve_round(check_round(round_, read_limits())).json)


@needs_memory_to("solve the round")
def solve_round(round_: ValidRound) -> Solution:
    """With the round's own id and seed, or a drawn seed if it has none and needs one."""
    if round_.seed is not None:
        return solve_as(round_, round_.id, round_.seed, "given")
    if needs_seed(round_.mechanism, round_.priority):
        return solve_as(round_, round_.id, draw_seed(), "drawn")
    return solve_as(round_, round_.id, None, None)


def solve_as(
    round_: ValidRound, round_id: str | None, seed: str | None, seed_source: SeedSource | None
) -> Solution:
    """With an id and a seed that were fixed elsewhere: by the ledger, or in an export."""
    pairs = assign(round_.mechanism, round_.market, round_.priority, seed)
    return write_result(round_, pairs, round_id=round_id, seed=seed, seed_source=seed_source)
