"""What a process does for a pool that is due: choose its round, solve it, and make the offers."""

import math
import time
from collections.abc import Callable

from tam_pipeline.errors import Full, PipelineError, Unreachable
from tam_pipeline.market.catalog import SeedSource
from tam_pipeline.market.seeds import draw_seed
from tam_pipeline.pools.choosing.selection import Chosen, choose_round
from tam_pipeline.pools.choosing.size import MAX_OFFERS, Bounds
from tam_pipeline.pools.store.rounds import ClaimedPool, DuePool, Pair
from tam_pipeline.results.structs import read_result
from tam_pipeline.results.writer import Solution
from tam_pipeline.rounds.store.leases import Claim, Solved
from tam_pipeline.rounds.store.submissions import prepare
from tam_pipeline.settings import Settings
from tam_pipeline.solving import solve_as
from tam_pipeline.stores import Ledger
from tam_workers.events import EventPublisher
from tam_workers.logs import log
from tam_workers.periodic import Periodic
from tam_workers.shared_status import SharedStatus


def serve_pools(settings: Settings, status: SharedStatus, events: EventPublisher) -> None:
    """Starts this process's thread for pools.

    It waits on Redis itself, so that neither Celery nor a long round delays an offer.
    """
    ledger = Ledger(settings, retry_seconds=0)  # the thread backs off, and a claim is only a lease
    runner = PoolRunner(ledger, events.hostname, events.done)

    def step() -> bool:
        if not status.asked_to_stop:
            runner.run_one(wait=True)
        return not status.asked_to_stop

    Periodic("tam-pools", step).start()


class PoolRunner:
    """Nothing is stored before the offers. If the process dies, another chooses afresh."""

    def __init__(
        self, ledger: Ledger, hostname: str, report: Callable[[list[Solved]], None]
    ) -> None:
        self.rounds = ledger.pool_rounds
        self._max_tickets = ledger.limits.max_pairs
        self._hostname = hostname
        self._report = report

    def run_one(self, *, wait: bool = False) -> None:
        if due := self.rounds.claim(wait=wait):
            self.run(due)

    def run(self, due: DuePool) -> None:
        pool, terms, waiting = due
        # A round may have failed for its size, in time or in memory.
        max_offers = max(1, MAX_OFFERS // 10 ** min(pool.failing, 9))
        room, seed = math.inf if pool.room_bytes is None else pool.room_bytes, draw_seed()
        try:
            if room <= 0:
                raise Full()
            bounds = Bounds(max_offers, room, self._max_tickets)
            if chosen := choose_round(pool.name, terms, waiting, seed, bounds):
                return self._finish(pool, chosen, seed)
            cause = ""
        except Unreachable:
            raise
        except PipelineError as error:
            cause = str(error)
            log.warning("pool %s could not make a round: %s", pool.name, cause)
        except Exception as error:
            cause = f"making a round raised {type(error).__name__}: {error}"
            log.exception("pool %s met a fault", pool.name)
        return self.rounds.release(pool, cause[:500])

    def _finish(self, pool: ClaimedPool, chosen: Chosen, drawn: str) -> None:
        round_, stored = chosen.round, prepare(chosen.round)
        seed = drawn if stored.seed_source else None
        stored = stored._replace(
            id=f"{pool.name}.{pool.rounds + 1}.{stored.run[:8]}", seed=seed or ""
        )
        source: SeedSource | None = "drawn" if seed else None
        claim = Claim(
            stored.id, stored.run, "pool", stored.mechanism, source, seed, 1, time.time(), b""
        )
        start = time.perf_counter()
        solution = solve_as(round_, claim.id, seed, claim.seed_source)
        seconds = time.perf_counter() - start
        solved = Solved(claim, solution, seconds, len(round_.task_ids), len(round_.worker_ids))
        if self.rounds.finish(
            pool,
            stored,
            solved,
            _pairs(chosen, solution),
            is_partial=chosen.is_partial,
            outranked=chosen.outranked() if pool.reviews_ranks else [],
            holder=self._hostname,
        ):
            self._report([solved])


def _pairs(chosen: Chosen, solution: Solution) -> list[Pair]:
    """Returns them item by item, so that a batch's items start in order."""
    items = dict(zip(chosen.round.task_ids, chosen.items, strict=True))
    return [
        (item.entry.task, item.entry.task_id, item.number, pair.worker, repr(pair.value))
        for pair in read_result(solution.json).assignments
        for item in [items[pair.task]]
    ]
