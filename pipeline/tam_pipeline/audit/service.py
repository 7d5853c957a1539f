"""Auditing a stored round. The imports are late because they load Numba."""

from typing import TYPE_CHECKING

from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.service import RoundService

if TYPE_CHECKING:
    from tam_pipeline.audit.explain.explanation import Explanation
    from tam_pipeline.audit.verify.verify import Verdict


class AuditService:
    """Works on a round's export, as an outside auditor would."""

    def __init__(self, rounds: RoundService, limits: Limits) -> None:
        self._rounds = rounds
        self._limits = limits

    def verify(self, round_id: str, run: str | None = None) -> "Verdict":
        from tam_pipeline.audit.verify.verify import verify

        return verify(self._rounds.export(round_id, run), limits=self._limits)

    def explain(
        self,
        round_id: str,
        task_id: str,
        *,
        item: int | None = None,
        everything: bool,
        run: str | None = None,
    ) -> "Explanation":
        from tam_pipeline.audit.explain.explain import explain

        export = self._rounds.export(round_id, run)
        return explain(export, task_id, item=item, everything=everything, limits=self._limits)
