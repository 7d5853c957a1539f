"""A pool's terms, workers and tasks after their checks, as the scripts take them."""

import msgspec


class StoredTerms(msgspec.Struct, omit_defaults=True):
    """Terms as the ledger takes them: in millionths and microseconds, and as JSON for readers."""

    json: str
    workloads: bool
    types: dict[str, int]
    shares: dict[str, int]
    every: int
    accept_within: int | None = None
    complete_within: int | None = None


class NewWorker(msgspec.Struct, omit_defaults=True):
    """A valid worker, in millionths."""

    id: str
    token: str  # distinguishes a replay from the same worker sent again
    effort: int
    available: bool
    profile: str  # what rules ask about, as the JSON of a round's worker
    capacity: int | None = None


class NewTask(msgspec.Struct, omit_defaults=True):
    """A valid task, in millionths and microseconds."""

    id: str
    token: str  # distinguishes a replay from a duplicate
    digest: str  # distinguishes a duplicate from a conflict
    requester: str  # "" for none, as is `type`
    type: str
    difficulty: int  # 0 with a type, whose difficulty the terms may change
    count: int
    overlap: int
    queue: str
    description: str  # whom it accepts, as JSON
    size: int  # how many queues that counts as, towards the requester's limit
    ruled: bool  # whom it accepts depends on workers' attributes or locations
    metadata: str
    workload: int | None = None
    expires_in: int | None = None
