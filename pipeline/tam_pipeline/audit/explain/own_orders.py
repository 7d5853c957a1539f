"""The sentences of the mechanisms whose order is not that of one key of each task."""

from collections.abc import Iterator

from tam_pipeline.audit.explain.explanation import FairTurn
from tam_pipeline.audit.explain.sentences import TIE_RULE, WON_A_TIE, Sentences
from tam_pipeline.text import counted, figure


class PlanSentences(Sentences):
    """For tam-plan on a round with unequal workloads. Only tasks that are alike tie."""

    def _place(self) -> Iterator[str]:
        facts = self._facts
        yield (
            f"It was number {facts.position:,} of {facts.tasks:,} in line. The order was planned "
            "to make good use of the workers' capacities, without looking at whom any task accepts."
        )
        if lost_ties := facts.position - 1 - facts.outranked_by:
            yield (
                f"It tied with {counted(lost_ties, self._noun)} ahead of it in difficulty and "
                f"workload, and in a tie {TIE_RULE[facts.priority]}."
            )

    def _why_ahead(self) -> tuple[str, str]:
        tie = WON_A_TIE[self._facts.priority]
        return "that the plan put ahead of it", f"equal in difficulty and workload but {tie}"


class RequesterSentences(Sentences):
    """For tam-requester, under which a task competes with its own requester's other tasks too."""

    _TAKERS = "of its own requester or of earlier ones"
    _OWN = "of its own requester"

    def _place(self) -> Iterator[str]:
        place, ties = self._facts.requester_place, TIE_RULE[self._facts.priority]
        assert place is not None
        yield (
            f"Its requester was number {place.position:,} of {place.requesters:,} in line. The "
            f"highest mean difficulty goes first, and its own is {figure(place.mean_difficulty)}."
        )
        if lost_ties := place.position - 1 - place.outranked_by:
            level = counted(lost_ties, "requester")
            yield f"It tied with {level} ahead of it, and in a tie {ties}."

    def _fair_turn(self, fair: FairTurn) -> str:
        return (
            f"Its requester's turn is {figure(fair.turn)}: it had been served "
            f"{counted(fair.served, 'place')} before the round, and has a share of {fair.share:,}."
        )

    def _why_ahead(self) -> tuple[str, str]:
        tie = WON_A_TIE[self._facts.priority]
        return (
            "whose requester had a higher mean difficulty",
            f"whose requester was equal in mean difficulty but {tie}",
        )

    def _conclusion(self) -> Iterator[str]:
        if any(missed.cause == "taken" for missed in self._facts.passed_over):
            yield (
                "No other choice would have given its requester more value in all, without "
                "changing the efforts that earlier requesters got."
            )
