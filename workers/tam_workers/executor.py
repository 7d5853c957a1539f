"""What a child process does when it is woken: claim, solve, commit, until no round waits."""

import contextlib
import math
import threading
import time
import traceback
from collections.abc import Iterator

from tam_pipeline.errors import PipelineError, TooLarge, Unavailable
from tam_pipeline.ledger.chunks import MAX_BYTES
from tam_pipeline.ledger.values import new_token
from tam_pipeline.mechanisms.jit.loading import Kernel
from tam_pipeline.rounds.store.leases import Claim, Solved
from tam_pipeline.settings import Settings
from tam_pipeline.solving import solve_as
from tam_pipeline.stores import Ledger
from tam_workers.events import EventPublisher
from tam_workers.logs import log
from tam_workers.shared_status import SharedStatus

BATCH_SECONDS = 0.5  # after which a batch starts no more rounds, and leaves them to others
LOOK_SECONDS = 0.02  # how often an ordinary batch looks for urgent rounds, and ends if one waits


class Executor:
    """Solves batches of rounds in one child process."""

    def __init__(self, settings: Settings, status: SharedStatus, events: EventPublisher) -> None:
        # An outage is waited out with the results in hand, so that it costs no attempts.
        ledger = Ledger(settings, retry_seconds=math.inf)
        self._leases = ledger.rounds.leases
        self._status = status
        self._events = events
        self._look_seconds = LOOK_SECONDS
        self._look_at = 0.0
        Kernel.while_compiling = self._compiling

    def work(self) -> None:
        while not self._status.asked_to_stop and self._under_lease() != 0:
            pass

    def _under_lease(self) -> int | None:
        """Runs a batch with a fresh token. Returns None if Redis refused it."""
        token = new_token()
        self._status.publish(token)
        outcome = None
        try:
            outcome = self._batch(token)
        except Unavailable as error:
            log.warning("%s", error)
            self._release(token)
            time.sleep(1)  # a refusal that waiting does not cure must not become a busy loop
        except SystemExit:  # SIGTERM to the whole process group
            self._release(token)
            raise
        self._status.publish()
        return outcome

    def _batch(self, token: str) -> int:
        """Returns the number of rounds that still wait."""
        claims = self._leases.claim(token, self._events.hostname)
        if not claims:
            return 0
        solved = []
        stop_at = time.monotonic() + BATCH_SECONDS
        self._look_at = time.monotonic() + self._look_seconds
        for claim in claims:
            try:
                solved.append(self._solve(token, claim))
            except Unavailable:
                raise
            except Exception as error:
                if isinstance(error, MemoryError) or not isinstance(error, PipelineError):
                    self._fail_attempt(token, claim, error)
                    return len(claims)
                self._status.publish(token)  # a verdict on the round, which would only repeat
                self._leases.fail(token, claim.id, _without_seed(claim, str(error))[:500])
            if time.monotonic() > stop_at or (
                claim is not claims[-1] and self._yields(token, claim)
            ):
                break
        self._status.publish(token)
        done, waiting = self._leases.commit(token, solved)
        self._events.done([each for each in solved if each.claim.id in done])
        return waiting

    @contextlib.contextmanager
    def _compiling(self, kernel: str) -> Iterator[None]:
        """Keeps the wait for a compiler out of a round's time limit."""
        log.info("compiling the kernel %s, which happens once", kernel)
        if threading.current_thread() is not threading.main_thread():  # the pools' has no limit
            yield
            return
        token, round_id, _ = self._status.activity
        self._status.publish(token)
        yield
        self._status.publish(token, round_id)

    def _yields(self, token: str, claim: Claim) -> bool:
        """Returns whether the rest of the batch should make way for an urgent round."""
        if claim.urgent or (start := time.monotonic()) < self._look_at:
            return False
        self._status.publish(token)
        waits = self._leases.urgent_waits()
        # Far from Redis it looks less often, so that looking takes at most a tenth of its time.
        self._look_seconds = min(max(LOOK_SECONDS, 10 * (time.monotonic() - start)), BATCH_SECONDS)
        self._look_at = time.monotonic() + self._look_seconds
        return waits

    def _solve(self, token: str, claim: Claim) -> Solved:
        if not claim.packed:  # large enough for someone to look for it in Flower meanwhile
            self._status.publish(token)  # or a slow fetch would count against the round before it
            self._events.started(claim)
        build = self._leases.fetch(claim)
        self._status.publish(token, claim.id)
        start = time.perf_counter()
        round_ = build()
        solution = solve_as(round_, claim.id, claim.seed, claim.seed_source)
        if len(solution.json) > MAX_BYTES:
            raise TooLarge("its result passes the 512 MB that Redis holds in one value")
        seconds = time.perf_counter() - start
        return Solved(claim, solution, seconds, len(round_.task_ids), len(round_.worker_ids))

    def _fail_attempt(self, token: str, claim: Claim, error: Exception) -> None:
        cause = _without_seed(claim, f"solving it raised {type(error).__name__}: {error}")[:500]
        trace = _without_seed(claim, traceback.format_exc().rstrip())
        log.error("round %s met a fault\n%s", claim.id, trace, extra={"round": claim.id})
        self._status.publish(token)
        self._events.requeued(self._leases.fail_attempt(token, claim.id, cause), cause)

    def _release(self, token: str) -> None:
        self._status.publish(token)
        with contextlib.suppress(Unavailable):  # then the lease expires
            self._events.released(self._leases.release(token))


def _without_seed(claim: Claim, text: str) -> str:
    secret = claim.seed if claim.seed_source != "given" else None
    return text.replace(secret, "<seed>") if secret else text
