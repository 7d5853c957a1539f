"""What the Sentinels know about the primary and its replicas.

In a planned failover, one Sentinel promotes a replica and the others hear of it later. The old
primary is told last, and takes writes for about 11 s that are then thrown away. To that primary
the promoted replica looks like one that is down, so only the Sentinels can tell the two apart.
"""

import math
import time
from typing import Any, NamedTuple

from redis import exceptions

from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.driver_errors import Unconfirmed

_FRESH_SECONDS = 0.5
_SKIP_SECONDS = 10.0  # for a Sentinel that timed out, or each call would wait for it
_MAX_SILENCE_MILLISECONDS = 5000  # after which Sentinel does not promote a replica
_RECONNECT_MILLISECONDS = 2500  # in which Sentinel hears from a replica that has closed its link


class Topology(NamedTuple):
    """The servers of one service, as a Sentinel sees them."""

    primary: tuple[str, int]
    epoch: int  # rises with each failover
    promoting: bool  # a failover has begun, and the next primary is not yet named
    replicas: int  # all that it knows, whatever their state
    live_replicas: int  # those that answer and replicate


class Sentinels:
    """Asks every Sentinel in the URL, and believes the one that has seen the latest failover."""

    def __init__(self, address: Address) -> None:
        self._service = address.service
        self._skip_until = dict.fromkeys(address.sentinel_manager().sentinels, -math.inf)
        self._latest: Topology | None = None
        self._asked_at = -math.inf

    def recent(self) -> Topology:
        """Returns an answer at most half a second old, or the last one if no Sentinel is there."""
        due_at = max(self._asked_at + _FRESH_SECONDS, min(self._skip_until.values()))
        if self._latest and time.monotonic() < due_at:
            return self._latest
        try:
            return self.current()
        except exceptions.ConnectionError:
            if self._latest is None:
                raise
            return self._latest

    def current(self) -> Topology:
        """Asks now. Raises the driver's `ConnectionError` if no Sentinel answers."""
        now, answers, cause = time.monotonic(), [], ""
        due = [sentinel for sentinel, until in self._skip_until.items() if until < now]
        for sentinel in due or self._skip_until:
            try:
                answers.append(self._ask(sentinel))
            except (exceptions.RedisError, OSError) as error:
                cause = str(error)
                if isinstance(error, exceptions.TimeoutError):
                    self._skip_until[sentinel] = now + _SKIP_SECONDS
        self._asked_at = time.monotonic()
        if not answers:
            raise exceptions.ConnectionError(f"no Sentinel names a primary: {cause}")
        self._latest = max(answers, key=lambda t: (t.epoch, t.promoting, t.live_replicas))
        return self._latest

    def require_safe(self, server: tuple[str, int] | None, copies: int) -> None:
        """Raises if a failover could lose what `server` and `copies` of its replicas hold."""
        if copies >= self.recent().replicas > 0:  # whichever is promoted has it
            return
        # Asked after the write, so any failover that is not reported here begins after it too.
        now = self.current()
        if now.promoting or now.primary != server:
            raise Unconfirmed("a failover is under way")
        if copies < now.live_replicas:
            raise Unconfirmed(f"it reached {copies} of {now.live_replicas} live replicas in time")

    def invalidate(self) -> None:
        """Makes the next call ask every Sentinel, because the last answer has led to a failure."""
        self._skip_until = dict.fromkeys(self._skip_until, -math.inf)
        self._asked_at = -math.inf

    def pools(self) -> list[Any]:
        return [sentinel.connection_pool for sentinel in self._skip_until]

    def _ask(self, sentinel: Any) -> Topology:
        pipeline = sentinel.pipeline(transaction=False)
        # In this order, a promotion between two replies shows in the later one.
        for question in ("REPLICAS", "MASTER", "GET-MASTER-ADDR-BY-NAME"):
            pipeline.execute_command("SENTINEL", question, self._service)
        listed, service, (host, port) = pipeline.execute()
        replicas, service = [_fields(replica) for replica in listed], _fields(service)
        promoted = (host.decode(), port.decode()) != (service["ip"], service["port"])
        demoted = {(replica["ip"], replica["port"]) for replica in replicas}
        # A promotion closes the links of the other Sentinels. If its leader may not be in the
        # URL, a replica that has just disconnected may be the next primary.
        knows_all = int(service["num-other-sentinels"]) < len(self._skip_until)
        grace = -1 if knows_all else _RECONNECT_MILLISECONDS
        live = sum(_is_live(replica, demoted, grace) for replica in replicas)
        return Topology(
            primary=(host.decode(), int(port)),
            epoch=int(service["config-epoch"]),
            promoting="failover_in_progress" in service["flags"] and not promoted,
            replicas=len(replicas),
            # Until it ends a failover, this Sentinel lists the replicas of the old primary.
            live_replicas=0 if promoted else live,
        )


def _is_live(replica: dict[str, str], demoted: set[tuple[str, str]], grace: int) -> bool:
    is_down = {"s_down", "disconnected"} & set(replica["flags"].split(","))
    return (
        int(replica["last-ok-ping-reply"]) <= (grace if is_down else _MAX_SILENCE_MILLISECONDS)
        and replica["master-link-status"] == "ok"
        and (replica["master-host"], replica["master-port"]) not in demoted
    )


def _fields(reply: list[bytes]) -> dict[str, str]:
    words = [word.decode(errors="replace") for word in reply]
    return dict(zip(words[::2], words[1::2], strict=True))
