"""What a process does for a pool that is due: choose its round, solve it, and make the offers."""

from collections.abc import Callable

from tam_pipeline.errors import PipelineError, Unreachable
from tam_pipeline.market.seeds import draw_seed, needs_seed
from tam_pipeline.pools.choosing.selection import MAX_OFFERS, choose_round
from tam_pipeline.pools.store.rounds import DuePool, Unoffered
from tam_pipeline.rounds.store.leases import Claim, Solved
from tam_pipeline.stores import Ledger
from tam_workers.logs import log

Solve = Callable[[str, list[Claim]], list[Solved]]  # under a token; returns those that are done


class PoolRunner:
    """Takes a round from its choice to its offers in one process.

    If that process dies, another carries on from any point.
    """

    def __init__(self, ledger: Ledger, hostname: str, solve: Solve) -> None:
        self._rounds = ledger.pool_rounds
        self._queries = ledger.rounds.queries
        self._hostname = hostname
        self._solve = solve

    def run_one(self, token: str) -> None:
        match self._rounds.claim():
            case Unoffered(pool, round_id):
                result = next(self._queries.results([round_id]))
                if isinstance(result, bytes):  # or else the next claim finds it gone
                    self._rounds.offer(pool, round_id, result)
            case DuePool() as due if claim := self._start(due, token):
                for solved in self._solve(token, [claim]):
                    self._rounds.offer(due.pool.name, claim.id, solved.solution.json)

    def _start(self, due: DuePool, token: str) -> Claim | None:
        pool, terms, workers, backlog = due
        seed = draw_seed() if needs_seed(terms.mechanism, "first") else None
        # A round may have failed for its size, in time or in memory.
        max_offers = max(1, MAX_OFFERS // 10 ** min(pool.failing, 9))
        try:
            if chosen := choose_round(pool.name, terms, workers, backlog, seed, max_offers):
                round_, partial = chosen
                return self._rounds.start(
                    pool, round_, seed, partial=partial, token=token, holder=self._hostname
                )
            cause = ""
        except Unreachable:
            raise
        except PipelineError as error:
            cause = str(error)
            log.warning("pool %s could not start a round: %s", pool.name, cause)
        except Exception as error:
            cause = f"choosing a round raised {type(error).__name__}: {error}"
            log.exception("pool %s met a fault", pool.name)
        self._rounds.release(pool, cause[:500])
        return None
