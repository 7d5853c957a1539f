"""A batch answers each of its items with a value or an error."""

from collections.abc import Iterable
from typing import TypeVar

from tam_pipeline.errors import PipelineError

T = TypeVar("T")


def only(outcomes: Iterable[T | PipelineError]) -> T:
    """Returns the value from a batch of one, or raises its error."""
    (outcome,) = outcomes
    if isinstance(outcome, PipelineError):
        raise outcome
    return outcome
