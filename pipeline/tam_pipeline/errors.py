"""Every error that the pipeline raises on purpose. Each message is fit to show to a user."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import wraps
from typing import Any, ParamSpec, Self, TypeVar

T = TypeVar("T")
P = ParamSpec("P")


class PipelineError(Exception):
    """The root of them all."""


class InvalidInput(PipelineError, ValueError):
    """A round, a file or a setting cannot be used. `problems` has one line for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems: Sequence[str] = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class TooLarge(InvalidInput):
    """The input passes one of the limits."""


class OutOfMemory(TooLarge, MemoryError):
    """The input is within the limits, but this process has too little memory for it."""

    @classmethod
    def to(cls, action: str) -> Self:
        return cls(f"there is not enough memory to {action}: make it smaller, or allow more memory")


class Conflict(PipelineError):
    """The id is taken by something else, or the round's state does not allow the request."""


class RoundClosed(Conflict):
    """The round takes no more requests, and gives none back."""


class NotFound(PipelineError, LookupError):
    """No such round, task or consumer group. An expired round is not found either."""


class RoundFailed(PipelineError):
    """The round ended without a result. `state` is `failed` or `cancelled`."""

    def __init__(self, message: str, state: str) -> None:
        super().__init__(message, state)
        self.state = state

    def __str__(self) -> str:
        return str(self.args[0])


class NotReady(PipelineError, TimeoutError):
    """The round has not ended yet."""


class Unavailable(PipelineError):
    """Redis or the archive is unreachable, full or unfit for use. The request may be made again.

    When it cuts a batch short, `outcomes` has a receipt or an error for each item that was
    answered, in order. Those after them may or may not have been stored.
    """

    outcomes: Sequence[Any] = ()


class PartlyRefused(PipelineError):
    """Some of a batch was refused. The rest was accepted, and stays accepted.

    `outcomes` has a receipt or an error for each item, in order.
    """

    def __init__(self, outcomes: Sequence[Any]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes

    def __str__(self) -> str:
        errors = [(i, e) for i, e in enumerate(self.outcomes) if isinstance(e, PipelineError)]
        lines = [f"{len(errors):,} of {len(self.outcomes):,} refused"]
        return "\n".join(lines + [f"[{position}] {error}" for position, error in errors[:20]])


def all_accepted(outcomes: Iterable[T | PipelineError]) -> list[T]:
    """Returns a batch's receipts, or raises `PartlyRefused` or `Unavailable` with its outcomes."""
    everything: list[T | PipelineError] = []
    try:
        everything.extend(outcomes)
    except Unavailable as outage:
        outage.outcomes = everything
        raise
    receipts = [outcome for outcome in everything if not isinstance(outcome, PipelineError)]
    if len(receipts) < len(everything):
        raise PartlyRefused(everything)
    return receipts


def needs_memory_to(action: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Makes a function raise `OutOfMemory` in place of a bare `MemoryError`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def guarded(*arguments: P.args, **options: P.kwargs) -> T:
            try:
                return function(*arguments, **options)
            except MemoryError:
                pass  # leaving the handler frees all that the traceback holds
            raise OutOfMemory.to(action)

        return guarded

    return decorate


def located(error: InvalidInput, where: str) -> InvalidInput:
    """The same error, with `where` before each of its lines."""
    placed = copy(error)
    placed.args = placed.problems = tuple(f"{where}: {problem}" for problem in error.problems)
    return placed


class Unreachable(Unavailable):
    """Redis cannot be used just now, and waiting may cure it."""


class Full(Unavailable):
    """Redis has no room for new work."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "Redis is too full for new work (80% of maxmemory, counting results still to come): "
            "try again later, raise maxmemory, or shorten TAM_RETENTION"
        )


def not_found(round_id: str, run: str | None = None) -> NotFound:
    if run is not None:
        return NotFound(f"round {round_id!r} has no run {run!r}: it never had, or it has expired")
    return NotFound(f"round {round_id!r} is unknown: it was never submitted, or it has expired")
