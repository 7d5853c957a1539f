"""What the Sentinels know about the primary and its replicas.

In a planned failover, one Sentinel promotes a replica and the others hear of it later. The old
primary is told last, and takes writes for about 11 s that are then thrown away. To that primary
the promoted replica looks like one that is down, so only the Sentinels can tell the two apart.

In a partition, the Sentinels on the primary's side see only that its replicas are down, while the
others promote one. A promotion takes a majority, so only a majority can say that there is none.
"""

import math
import time
from typing import Any, NamedTuple

from redis import exceptions

from tam_pipeline import deadlines
from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.driver_errors import Unconfirmed

_FRESH_SECONDS = 0.5
_SKIP_SECONDS = 10.0  # for a Sentinel that timed out, or each call would wait for it
_MAX_SILENCE_MILLISECONDS = 5000  # after which Sentinel does not promote a replica
_RECONNECT_MILLISECONDS = 2500  # in which Sentinel hears from a replica that has closed its link


Place = tuple[str, int]


class Topology(NamedTuple):
    """The servers of one service, as the Sentinels see them."""

    primary: Place
    promoting: bool  # a failover has begun, and the next primary is not yet named
    replicas: int  # all that are known, whatever their state
    live_replicas: int  # those that answer and replicate
    sentinels: int  # all that are known, whether or not they answer
    votes: int  # the Sentinels that answer, name this primary and hear from it

    @property
    def minority(self) -> str | None:
        """Says why another primary may have been chosen unseen, if one may."""
        if 2 * self.votes > self.sentinels:
            return None
        return (
            f"only {self.votes} of its {self.sentinels} Sentinels can be reached and hear from "
            "the primary, which is no majority"
        )


class _Answer(NamedTuple):
    """One Sentinel's view."""

    epoch: int  # rises with each failover
    promoting: bool
    primary: Place
    hears_primary: bool
    replicas: int
    live_replicas: int
    lately_live_replicas: int  # with those that have only just disconnected
    sentinels: int
    others: frozenset[Place]


class Sentinels:
    """Asks every Sentinel, and believes the one that has seen the latest failover."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._places = address.sentinels
        self._clients: dict[Place, Any] = {}
        self._timed_out_at: dict[Place, float] = {}
        self._latest: Topology | None = None
        self._asked_at = self._invalidated_at = -math.inf

    def recent(self) -> Topology:
        """Returns an answer at most half a second old, or the last one if no Sentinel is there."""
        is_fresh = time.monotonic() < self._asked_at + _FRESH_SECONDS
        if self._latest and (is_fresh or not self._due()):
            return self._latest
        try:
            return self.current()
        except exceptions.ConnectionError:
            if self._latest is None:
                raise
            return self._latest

    def current(self) -> Topology:
        """Asks now. Raises the driver's `ConnectionError` if no Sentinel answers.

        Once the caller's time is up, it waits for no further Sentinel than it must.
        """
        answers: dict[object, _Answer] = {}
        asked, cause = set[Place](), ""
        waiting = self._due() or list(self._places)
        while waiting:
            asked.add(place := waiting[0])
            try:
                answer = self._ask(place)
            except (exceptions.RedisError, OSError) as error:
                cause = str(error)
                if isinstance(error, exceptions.TimeoutError):
                    self._timed_out_at[place] = time.monotonic()
                    if deadlines.passed() and (answers or self._latest):
                        break
            else:
                answers[answer.others or place] = answer  # one that has two names counts once
                if len(answers) == 1 and answer.sentinels > len(self._address.sentinels):
                    self._places = [*self._address.sentinels, *sorted(answer.others)]
                    waiting += self._due()  # with those that the URL leaves out
            waiting = [place for place in waiting if place not in asked]
        self._asked_at = time.monotonic()
        if not answers:
            raise exceptions.ConnectionError(f"no Sentinel names a primary: {cause}")
        self._latest = _combine(list(answers.values()))
        return self._latest

    def require_safe(self, server: Place | None, copies: int) -> None:
        """Raises if a failover could lose what `server` and `copies` of its replicas hold."""
        if copies >= self.recent().replicas > 0:  # whichever is promoted has it
            return
        # Asked after the write, so any failover that is not reported here begins after it too.
        now = self.current()
        if now.promoting or now.primary != server:
            raise Unconfirmed("a failover is under way")
        if copies < now.live_replicas:
            raise Unconfirmed(f"it reached {copies} of {now.live_replicas} live replicas in time")
        if now.minority:
            raise Unconfirmed(f"a replica is missing and {now.minority}")

    def invalidate(self) -> None:
        """Makes the next call ask every Sentinel, because the last answer has led to a failure."""
        self._asked_at, self._invalidated_at = -math.inf, time.monotonic()

    def pools(self) -> list[Any]:
        return [client.connection_pool for client in list(self._clients.values())]

    def _due(self) -> list[Place]:
        """Returns the Sentinels that are worth asking. Those that timed out lately come last."""
        since = max(time.monotonic() - _SKIP_SECONDS, self._invalidated_at)
        times = {place: self._timed_out_at.get(place, -math.inf) for place in self._places}
        return sorted((place for place in times if times[place] <= since), key=times.__getitem__)

    def _ask(self, place: Place) -> _Answer:
        if place not in self._clients:
            self._clients[place] = self._address.sentinel_client(*place)
        pipeline = self._clients[place].pipeline(transaction=False)
        # In this order, a promotion between two replies shows in the later one.
        for question in ("SENTINELS", "REPLICAS", "MASTER", "GET-MASTER-ADDR-BY-NAME"):
            pipeline.execute_command("SENTINEL", question, self._address.service)
        others, *replies = pipeline.execute(raise_on_error=False)
        for reply in replies:
            if isinstance(reply, Exception):
                raise reply
        # A user who may not ask for the other Sentinels has to list them in the URL.
        others = [] if isinstance(others, Exception) else map(_fields, others)
        listed, service, (host, port) = replies
        replicas, service = [_fields(replica) for replica in listed], _fields(service)
        promoted = (host.decode(), port.decode()) != (service["ip"], service["port"])
        demoted = {(replica["ip"], replica["port"]) for replica in replicas}

        def live(grace: int) -> int:
            # Until it ends a failover, this Sentinel lists the replicas of the old primary.
            return 0 if promoted else sum(_is_live(each, demoted, grace) for each in replicas)

        return _Answer(
            epoch=int(service["config-epoch"]),
            promoting="failover_in_progress" in service["flags"] and not promoted,
            primary=(host.decode(), int(port)),
            hears_primary=promoted or not _is_down(service),
            replicas=len(replicas),
            live_replicas=live(-1),
            lately_live_replicas=live(_RECONNECT_MILLISECONDS),
            sentinels=int(service["num-other-sentinels"]) + 1,
            others=frozenset((other["ip"], int(other["port"])) for other in others),
        )


def _combine(answers: list[_Answer]) -> Topology:
    newest = max(answers, key=lambda answer: (answer.epoch, answer.promoting))
    agreeing = [answer for answer in answers if answer.primary == newest.primary]
    sentinels = max(answer.sentinels for answer in answers)
    # A promotion closes the links of the other Sentinels. If its leader may not have answered,
    # a replica that has just disconnected may be the next primary.
    heard_all = len(answers) >= sentinels
    return Topology(
        primary=newest.primary,
        promoting=newest.promoting,
        replicas=max(answer.replicas for answer in agreeing),
        live_replicas=max(
            answer.live_replicas if heard_all else answer.lately_live_replicas
            for answer in agreeing
        ),
        sentinels=sentinels,
        votes=sum(answer.hears_primary for answer in agreeing),
    )


def _is_down(server: dict[str, str]) -> bool:
    return not {"s_down", "disconnected"}.isdisjoint(server["flags"].split(","))


def _is_live(replica: dict[str, str], demoted: set[tuple[str, str]], grace: int) -> bool:
    silence = grace if _is_down(replica) else _MAX_SILENCE_MILLISECONDS
    return (
        int(replica["last-ok-ping-reply"]) <= silence
        and replica["master-link-status"] == "ok"
        and (replica["master-host"], replica["master-port"]) not in demoted
    )


def _fields(reply: list[bytes]) -> dict[str, str]:
    words = [word.decode(errors="replace") for word in reply]
    return dict(zip(words[::2], words[1::2], strict=True))
