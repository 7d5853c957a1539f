"""Whether a server keeps what it acknowledges. One that may not is given no new work."""

import re
from typing import Any

from redis.exceptions import ResponseError

from tam_pipeline.errors import Unavailable
from tam_pipeline.ledger.address import Address

Facts = dict[str, Any]


class MayLoseWork(Unavailable):
    """Redis's settings could lose what a receipt would promise to keep."""


def server_facts(client: Any, sections: str = "memory persistence replication") -> Facts:
    """Returns INFO, or nothing if it is forbidden or renamed away. Such a server is trusted."""
    try:
        return dict(client.info(*sections.split()))
    except ResponseError as refusal:
        if not re.search("permission|unknown command", str(refusal), re.IGNORECASE):
            raise
        return {}


def risks(facts: Facts) -> dict[str, str]:
    """Returns how the server can lose work, with the remedy, by the code of each health warning."""
    found = {}
    if (policy := facts.get("maxmemory_policy", "noeviction")) != "noeviction":
        found["eviction"] = (
            f"may evict keys ({policy}), which loses rounds: set maxmemory-policy to noeviction"
        )
    if facts.get("aof_enabled") == 0:
        found["no_persistence"] = (
            "has no append-only file, so a restart loses rounds: set appendonly to yes and "
            "appendfsync to always"
        )
    return found


def replicas_needed(facts: Facts, ignored: frozenset[str], address: Address) -> int:
    """Returns how many replicas must have new work. Raises `MayLoseWork` if none would help."""
    found = {code: risk for code, risk in risks(facts).items() if code not in ignored}
    replicated = bool(facts.get("connected_slaves") and found.pop("no_persistence", None))
    if found:
        raise MayLoseWork(
            f"Redis at {address} takes no new work, because it "
            f"{'. It also '.join(found.values())}. "
            f"To accept the risk, set TAM_IGNORE_WARNINGS={','.join(found)}"
        )
    return int(replicated)
