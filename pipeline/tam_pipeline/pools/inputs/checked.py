"""A pool's terms, workers and tasks after their checks, as the scripts take them.

Quantities are millionths, and times are microseconds. A field that has its default is left out.
"""

import msgspec

Changes = dict[str, int | str | bool]  # of such fields; False restores a default


class StoredTerms(msgspec.Struct, omit_defaults=True):
    """Terms as the scripts act on them, and as JSON for readers."""

    json: str
    takes: dict[str, bool]  # the features of a task that the mechanism takes
    types: dict[str, int]
    every: int
    paused: bool = False
    accept_within: int | None = None
    complete_within: int | None = None
    approve_after: int | None = None


class NewWorker(msgspec.Struct, omit_defaults=True):
    """A valid worker."""

    id: str
    token: str  # distinguishes a replay from the same worker sent again
    effort: int
    available: bool
    profile: str  # what rules ask about, as the JSON of a round's worker
    capacity: int | None = None
    quota: int | None = None
    blocked: bool | None = None


class NewTask(msgspec.Struct, omit_defaults=True):
    """A valid task."""

    id: str
    token: str  # distinguishes a replay from a duplicate
    digest: str  # distinguishes a duplicate from a conflict
    requester: str  # "" for none, as is `type`
    type: str
    difficulty: int  # 0 with a type, whose difficulty the terms may change
    count: int
    queue: str
    description: str  # whom it accepts, as JSON
    size: int  # how many queues that counts as, towards the requester's limit
    metadata: str
    workload: int
    overlap: int
    ruled: bool = False  # whom it accepts depends on workers' attributes or locations
    rule_bytes: int = 0  # of its `requires`, which a round repeats
    ranking: bool = False
    has_workload: bool = False
    priority: int = 0
    paused: bool = False
    max_per_worker: int | None = None
    expires_in: int | None = None
    complete_within: int | None = None
    inputs: str | None = None  # see "inputs:" in store/lua/lib/tasks.lua
    inputs_bytes: int | None = None
    longest_input: int | None = None
