"""An explanation's facts as plain sentences."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tam_pipeline.audit.explain.explanation import (
    Batch,
    Bottleneck,
    Explanation,
    FairTurn,
    Got,
    PassedOver,
)
from tam_pipeline.market.catalog import Key
from tam_pipeline.text import counted, figure

_MAX_WORKERS_IN_WORDS = 5
TIE_RULE = {
    "first": "the one listed first goes first",
    "last": "the one listed last goes first",
    "lottery": "a lottery sets the order",
    "fair": "the lowest turn goes first, and then the one listed first",
}
WON_A_TIE = {
    "first": "listed earlier",
    "last": "listed later",
    "lottery": "luckier in the lottery",
    "fair": "ahead in turn",
}


class Setting(NamedTuple):
    """What the wording needs to know of the whole round."""

    key: Key
    equal_tasks: bool
    equal_workers: bool
    batches: bool  # then the sentences count items, not tasks
    rankings: bool


class Sentences:
    """Puts an explanation in words. It names nothing more, so it is just as private."""

    _TAKERS = "ahead of it"
    _OWN = "of its own batch"

    def __init__(self, facts: Explanation, setting: Setting) -> None:
        self._facts, self._setting = facts, setting
        self._noun = "item" if setting.batches or facts.batch else "task"
        self._itself = "item" if facts.batch else "task"
        self._key, self._own_key = "difficulty", facts.difficulty
        if facts.workload and setting.key == "density":
            self._key, self._own_key = "difficulty per workload", facts.difficulty / facts.workload

    def lines(self, *, everything: bool) -> Iterator[str]:
        facts = self._facts
        if facts.batch:
            yield _batch(facts.task, facts.batch)
        yield self._outcome()
        if facts.reason in ("too_few_accepted", "too_large"):
            yield self._unassignable()
        if facts.branch:
            yield f"The round's coin toss chose the rule {facts.branch}."
        if self._setting.batches and not facts.batch:
            yield "Batches stand in line item by item, and this task counts as one item."
        yield from self._place()
        if facts.fair_turn:
            yield self._fair_turn(facts.fair_turn)
        if facts.accepted is None:
            yield (
                "Its rules ask about something that the round's notice does not publish, so the "
                "workers who meet them are not counted or named here."
            )
        else:
            yield from self._missed(everything)
        if facts.aliased:
            yield "Workers are named here by their aliases in the round's notice."

    def _missed(self, everything: bool) -> Iterator[str]:
        facts = self._facts
        told = facts.passed_over[: None if everything else _MAX_WORKERS_IN_WORDS]
        yield from map(self._passed_over, told)
        if rest := facts.passed_over[len(told) :]:
            yield self._the_rest(rest)
        yield from self._conclusion()
        if facts.reason or facts.passed_over:
            return
        if facts.got[0].rank:
            yield "No other worker has a better rank with it, or more effort at the same rank."
        else:
            yield "No worker that it accepts would have been worth more to it."

    def _outcome(self) -> str:
        facts, workers = self._facts, listed(list(map(_got, self._facts.got)))
        who = f"Item {facts.batch.item:,}" if facts.batch else f"Task {facts.task}"
        if not facts.got:
            return f"{who} got no worker."
        if facts.reason:
            return f"{who} wanted {facts.wanted:,} workers, and got only {workers}."
        return f"{who} got {'worker' if facts.wanted == 1 else 'workers'} {workers}."

    def _unassignable(self) -> str:
        facts = self._facts
        if facts.accepted == 0:
            return "It accepts none of the round's workers."
        if facts.reason == "too_large":
            few = "None" if facts.wanted == 1 else "Too few"
            return f"{few} of the workers that it accepts could hold it, even when idle."
        if facts.accepted is None:
            return "It accepts fewer workers than it wants."
        return f"It accepts only {counted(facts.accepted, 'worker')}, and wants {facts.wanted:,}."

    def _place(self) -> Iterator[str]:
        facts, ties = self._facts, TIE_RULE[self._facts.priority]
        place = f"It was number {facts.position:,} of {facts.tasks:,} in line."
        if self._setting.equal_tasks:
            same = f"are equal in {self._key}" if self._setting.rankings else "rank the same"
            yield f"{place} All {self._noun}s {same}, so {ties}."
            return
        own = figure(self._own_key)
        yield f"{place} The highest {self._key} goes first, and its own is {own}."
        if lost_ties := facts.position - 1 - facts.outranked_by:
            level = counted(lost_ties, self._noun)
            yield f"It tied with {level} ahead of it, and in a tie {ties}."

    def _fair_turn(self, fair: FairTurn) -> str:
        served = f" and had been served {fair.served:,} before the round" if fair.served else ""
        return (
            f"Its turn is {figure(fair.turn)}: its requester listed "
            f"{counted(fair.listed_before, 'place')} ahead of it{served}, "
            f"and has a share of {fair.share:,}."
        )

    def _worker(self, missed: PassedOver) -> str:
        level = [f"rank {missed.rank:,}"] if missed.rank else []
        if not self._setting.equal_workers:
            level.append(f"effort {figure(missed.effort)}")
        return f"Worker {missed.worker}" + (f" ({', '.join(level)})" if level else "")

    def _passed_over(self, missed: PassedOver) -> str:
        worker, workload = self._worker(missed), self._facts.workload
        if missed.cause == "too_small" and workload is None:
            return f"{worker} takes no tasks in this round."
        if workload is None:
            return f"{worker} went to {self._takers(missed)}."
        needs = f"and the {self._itself} needs {figure(workload)}"
        if missed.cause == "too_small":
            return f"{worker} has a capacity of {figure(missed.capacity)}, {needs}."
        takers = self._takers(missed)
        if not missed.room_left:
            return f"{worker} had no room left. It had all gone to {takers}."
        left = figure(missed.room_left)
        return f"{worker} had only {left} left, {needs}. The rest had gone to {takers}."

    def _the_rest(self, rest: Sequence[PassedOver]) -> str:
        small, takers = sum(m.cause == "too_small" for m in rest), f"{self._noun}s {self._TAKERS}"
        causes = [(len(rest) - small, f"went to {takers}"), (small, "could never hold it")]
        told = listed([f"{count:,} {cause}" for count, cause in causes if count])
        return f"Of the other workers that it would rather have had, {told}."

    def _takers(self, missed: PassedOver) -> str:
        """Who had the room, and why they came first."""
        counts = missed.outranked_by, missed.lost_ties_to, missed.own_tasks or 0
        takers = counted(sum(counts), self._noun)
        if sum(counts) == 1:
            takers = "a task" if self._noun == "task" else "an item"
        if missed.taken_by:
            takers += f" ({'from ' * (self._noun == 'item')}{listed(missed.taken_by)})"
        kinds = zip(counts, (*self._why_ahead(), self._OWN), strict=True)
        *others, (last_count, last) = [(count, kind) for count, kind in kinds if count]
        if not others:
            return f"{takers} {last}"
        first = ", ".join(f"{count:,} {kind}" for count, kind in others)
        return f"{takers}: {first}, and {last_count:,} {last}"

    def _why_ahead(self) -> tuple[str, str]:
        """Describes the tasks that outranked it, and those that won a tie."""
        tie = WON_A_TIE[self._facts.priority]
        level = tie if self._setting.equal_tasks else f"equal in {self._key} but {tie}"
        return f"with a higher {self._key}", level

    def _conclusion(self) -> Iterator[str]:
        if self._facts.bottleneck:
            yield from self._bottleneck(self._facts.bottleneck)

    def _bottleneck(self, tight: Bottleneck) -> Iterator[str]:
        noun, setting = self._noun, self._setting
        ahead, workers = counted(tight.tasks - 1, noun), counted(tight.workers, "worker")
        these = f"Moving other {noun}s would not help. This {self._itself} and {ahead} ahead of it"
        room = f"{workers}, with room for {counted(tight.room, noun)}"
        if tight.accept_no_others and tight.room < tight.tasks:
            yield f"{these} together accept only {room}, and of these {tight.tasks:,} it came last."
        else:
            level = ["rank"] * setting.rankings + ["effort"] * (not setting.equal_workers)
            alike = f" of the same {listed(level)}" if level else ""
            yield (
                f"{these} compete for {room}. That room is all used, and no {noun} ahead of it "
                f"there has another worker{alike} to move to."
            )
        if tight.task_ids and tight.worker_ids:
            whose = "Those tasks" if noun == "task" else "The tasks of those items"
            yield f"{whose}, in order: {', '.join(tight.task_ids)}."
            yield f"Those workers: {', '.join(tight.worker_ids)}."


def _batch(task: str, batch: Batch) -> str:
    outcomes = (
        (batch.full, "got every worker wanted"),
        (batch.partial, "got only some workers"),
        (batch.empty, "got no worker"),
    )
    told = listed([f"{count:,} {outcome}" for count, outcome in outcomes if count])
    return f"Task {task} is a batch of {counted(batch.count, 'item')}, of which {told}."


def _got(got: Got) -> str:
    rank = f"rank {got.rank:,}, " if got.rank else ""
    return f"{got.worker} ({rank}worth {figure(got.value)})"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
