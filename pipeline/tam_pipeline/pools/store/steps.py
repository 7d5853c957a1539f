"""Running a script in a pool, until the long step that may be under way there has finished."""

from collections.abc import Callable
from typing import Any

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger.connection import Argument


def run_step(
    run: Callable[..., Any],
    folder: str,
    script: str,
    pool: str,
    *arguments: Argument,
    type_: Any = Any,
) -> tuple[str, Any]:
    """Returns the verdict, and what came with it. `run` is one of the connection's methods."""
    while True:
        verdict, *answer = run(f"pools/{folder}/{script}", pool, *arguments)
        if verdict == b"no pool":
            raise NotFound(f"there is no pool {pool!r}: create it, or see `tam pool status`")
        if verdict != b"busy":
            decoded = msgspec.msgpack.decode(answer[0], type=type_) if answer else None
            return verdict.decode(), decoded
        while run("pools/resume", pool)[0] == b"busy":
            pass
