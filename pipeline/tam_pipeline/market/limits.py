"""How large a round may be."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, slots=True)
class Limits:
    """Each field is set by the variable of the same name: `max_tasks` by `TAM_MAX_TASKS`."""

    max_bytes: int = 256 * 2**20  # of one round's text, unpacked
    max_tasks: int = 2_000_000
    max_workers: int = 2_000_000
    max_pairs: int = 100_000_000  # in the accepted sets, each counted once
    max_nesting: int = 32
    max_metadata_bytes: int = 64 * 2**10
    max_result_bytes: int = 512 * 2**20  # that a result could have; the most that Redis holds
    max_request_bytes: int = 8 * 2**20  # of a task or worker that is sent on its own


DEFAULT_LIMITS = Limits()
UNLIMITED = Limits(*(2**60 for _ in fields(Limits)))
