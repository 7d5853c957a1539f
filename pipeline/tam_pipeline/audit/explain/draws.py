"""Explanations under a mechanism that draws each place among the requesters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.audit.explain.explanation import Draws, PassedOver
from tam_pipeline.audit.explain.facts import Facts, Missed
from tam_pipeline.audit.explain.sentences import TIE_RULE, Sentences, listed
from tam_pipeline.market.catalog import Rule
from tam_pipeline.market.draws import entrants
from tam_pipeline.market.market import ONE, Pairs
from tam_pipeline.market.seeds import required
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import item_order
from tam_pipeline.mechanisms.tam_share import draws
from tam_pipeline.text import counted, figure

_MAX_PLACES_IN_WORDS = 5


class DrawFacts(Facts):
    """An item stands in line only among its requester's, and meets the others in draws.

    It still wanted a worker when each one whom it missed was drawn, since the best go first.
    """

    def __init__(
        self, round_: ValidRound, pairs: Pairs, rule: Rule, seed: str | None, item: int
    ) -> None:
        super().__init__(round_, pairs, rule, seed, item)
        market = self._market
        self._entrants = entrants(market)
        self._own = self._entrants.of_task == self._entrants.of_task[self._task]
        self.position = int(self._own[self._so_far].sum())
        self.outranked_by = int((self._own & self._outranks)[self._so_far].sum())
        order = item_order(rule, market, round_.priority, seed)
        items, workers = draws(market, order, required(seed))
        tasks = market.pairs(items, workers).tasks
        self._winners: dict[int, list[int]] = defaultdict(list)  # the task that got each place
        for worker, task in zip(workers.tolist(), tasks.tolist(), strict=True):
            self._winners[worker].append(task)

    def draws(self) -> Draws:
        market, task = self._market, self._task
        cap = 0 if market.max_per_worker is None else int(market.max_per_worker[task])
        return Draws(
            requester=self._round.requesters_by_task().get(self._round.task_ids[task]),
            share=int(self._entrants.shares[self._entrants.of_task[task]]),
            own_tasks=int(market.counts[self._own].sum()),
            task_priority=0 if market.priority is None else int(market.priority[task]),
            max_per_worker=cap or None,
        )

    def fair_turn(self) -> None:
        """Turns settle nothing between requesters."""

    def passed_over(self, names: Mapping[int, str] | None, *, everything: bool) -> list[PassedOver]:
        name, cap = names or self._round.worker_ids, self.draws().max_per_worker
        return [
            self._described(one, name[one.worker], cap, everything) for one in self._told(names)
        ]

    def _described(
        self, missed: Missed, name: str, cap: int | None, everything: bool
    ) -> PassedOver:
        capacity = int(self._market.capacity[missed.worker]) / ONE
        winners = self._winners[missed.worker]
        given = [place for place, task in enumerate(winners, 1) if task == self._task]
        # Once its task has had all that it may of a worker, it is in no more of their draws.
        entered = winners[: given[-1]] if (is_capped := len(given) == cap) else winners
        lost = [place for place, task in enumerate(entered, 1) if not self._own[task]]
        return PassedOver(
            worker=name,
            effort=-missed.minus_effort / ONE,
            cause="capped" if is_capped else "taken" if capacity else "too_small",
            capacity=capacity,
            room_left=capacity - len(winners),
            outranked_by=0,
            lost_ties_to=0,
            taken_by=self._task_ids(entered) if everything else None,
            own_tasks=len(entered) - len(lost),
            lost_draws=lost,
        )

    def _outranking(self, rule: Rule) -> NDArray[np.bool_]:
        market, task = self._market, self._task
        harder = market.difficulty > market.difficulty[task]
        if (priority := market.priority) is None:
            return np.asarray(harder)
        return np.asarray(np.where(priority == priority[task], harder, priority > priority[task]))


class DrawSentences(Sentences):
    """Says which draws the task's requester lost, and where the places that it won went."""

    def _place(self) -> Iterator[str]:
        facts, own = self._facts, self._facts.draws
        assert own is not None
        yield (
            "Each place that a worker has was drawn among the requesters who could use it, with "
            f"chances in proportion to their shares. Its requester's share is {own.share:,}."
        )
        if own.requester is None:
            yield "It names no requester, and all such tasks count as one requester's."
        if own.own_tasks > 1:
            yield (
                f"It was number {facts.position:,} of its requester's "
                f"{counted(own.own_tasks, self._noun)}. They go by task priority, of which it has "
                f"{own.task_priority:,}, and then by difficulty, of which it has "
                f"{figure(facts.difficulty)}."
            )
        if lost_ties := facts.position - 1 - facts.outranked_by:
            level = counted(lost_ties, self._noun)
            yield f"It tied with {level} ahead of it, and in a tie {TIE_RULE[facts.priority]}."

    def _passed_over(self, missed: PassedOver) -> str:
        if missed.cause == "too_small":
            return super()._passed_over(missed)
        lost, won, noun = missed.lost_draws or [], missed.own_tasks or 0, self._noun
        own = f"an earlier {noun}" if won == 1 else f"earlier {noun}s"
        if missed.capacity == 1:
            told = "lost the draw" if lost else f"won the draw, and gave it to {own} of its own"
        else:
            parts = [f"lost {_draws_for(lost)}"] if lost else []
            parts += [f"won {counted(won, 'place')}, which went to {own} of its own"] * bool(won)
            told = ", and ".join(parts)
        places = counted(int(missed.capacity), "place")
        sentence = f"{self._worker(missed)} had {places}. Its requester {told}."
        if missed.cause == "capped":
            sentence += " The worker then had as many items of this task as max_per_worker allows."
        if missed.taken_by:
            sentence += f" The winners were {'from ' * (noun == 'item')}{listed(missed.taken_by)}."
        return sentence

    def _the_rest(self, rest: Sequence[PassedOver]) -> str:
        lost = sum(len(missed.lost_draws or ()) for missed in rest)
        won = sum(missed.own_tasks or 0 for missed in rest)
        return (
            f"It would also rather have had {counted(len(rest), 'other worker')}. For their places "
            f"its requester lost {counted(lost, 'draw')}"
            + (f", and won {won:,} for earlier {self._noun}s of its own." if won else ".")
        )


def _draws_for(places: Sequence[int]) -> str:
    if len(places) > _MAX_PLACES_IN_WORDS:
        return counted(len(places), "draw")
    plural = "s" * (len(places) > 1)
    return f"the draw{plural} for place{plural} {listed([f'{place:,}' for place in places])}"
