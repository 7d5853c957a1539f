"""An explanation's facts as plain sentences."""

from collections.abc import Iterator, Sequence

from tam_pipeline.audit.explain.explanation import Bottleneck, Explanation, PassedOver
from tam_pipeline.rounds.catalog import Key
from tam_pipeline.text import counted, figure

_MAX_WORKERS_IN_WORDS = 5
TIE_RULE = {
    "first": "the one listed first goes first",
    "last": "the one listed last goes first",
    "lottery": "a lottery sets the order",
    "fair": "requesters take turns",
}
WON_A_TIE = {
    "first": "listed earlier",
    "last": "listed later",
    "lottery": "luckier in the lottery",
    "fair": "with an earlier turn",
}


class Sentences:
    """Puts an explanation in words. It names nothing more, so it is just as private."""

    _TAKERS = "tasks ahead of it"

    def __init__(
        self, facts: Explanation, key: Key, *, equal_tasks: bool, equal_workers: bool
    ) -> None:
        self._facts = facts
        self._equal_tasks, self._equal_workers = equal_tasks, equal_workers
        self._key, self._own_key = "difficulty", facts.difficulty
        if facts.workload and key == "density":
            self._key, self._own_key = "difficulty per workload", facts.difficulty / facts.workload

    def lines(self, *, everything: bool) -> Iterator[str]:
        facts = self._facts
        yield self._outcome()
        if facts.reason in ("too_few_accepted", "too_large"):
            yield self._unassignable()
        if facts.branch:
            yield f"The round's coin toss chose the rule {facts.branch}."
        yield from self._place()
        told = facts.passed_over[: None if everything else _MAX_WORKERS_IN_WORDS]
        yield from map(self._passed_over, told)
        if rest := facts.passed_over[len(told) :]:
            yield _the_rest(rest, self._TAKERS)
        yield from self._conclusion()
        if facts.reason is None and not facts.passed_over:
            yield "No worker that it accepts would have been worth more to it."
        if facts.aliased:
            yield "Workers are named here by their aliases in the round's notice."

    def _outcome(self) -> str:
        facts = self._facts
        workers = _listed([f"{got.worker} (worth {figure(got.value)})" for got in facts.got])
        if not facts.got:
            return f"Task {facts.task} got no worker."
        if facts.reason:
            return f"Task {facts.task} wanted {facts.wanted:,} workers, and got only {workers}."
        return f"Task {facts.task} got {'worker' if facts.wanted == 1 else 'workers'} {workers}."

    def _unassignable(self) -> str:
        facts = self._facts
        if not facts.accepted:
            return "It accepts none of the round's workers."
        if facts.reason == "too_few_accepted":
            return (
                f"It accepts only {counted(facts.accepted, 'worker')}, and wants {facts.wanted:,}."
            )
        few = "None" if facts.wanted == 1 else "Too few"
        return f"{few} of the workers that it accepts could hold it, even when idle."

    def _place(self) -> Iterator[str]:
        facts, ties = self._facts, TIE_RULE[self._facts.priority]
        place = f"It was number {facts.position:,} of {facts.tasks:,} in line."
        if self._equal_tasks:
            yield f"{place} All tasks rank the same, so {ties}."
            return
        own = figure(self._own_key)
        yield f"{place} The highest {self._key} goes first, and its own is {own}."
        if lost_ties := facts.position - 1 - facts.outranked_by:
            level = counted(lost_ties, "task")
            yield f"It tied with {level} ahead of it, and in a tie {ties}."

    def _passed_over(self, missed: PassedOver) -> str:
        workload = self._facts.workload
        worker = f"Worker {missed.worker}"
        if not self._equal_workers:
            worker += f" (effort {figure(missed.effort)})"
        if missed.cause == "too_small" and workload is None:
            return f"{worker} takes no tasks in this round."
        takers = self._takers(missed)
        if workload is None:
            return f"{worker} went to {takers}."
        needs = f"and the task needs {figure(workload)}"
        if missed.cause == "too_small":
            return f"{worker} has a capacity of {figure(missed.capacity)}, {needs}."
        if not missed.room_left:
            return f"{worker} had no room left. It had all gone to {takers}."
        left = figure(missed.room_left)
        return f"{worker} had only {left} left, {needs}. The rest had gone to {takers}."

    def _takers(self, missed: PassedOver) -> str:
        """Who had the room, and why they came first."""
        count = missed.outranked_by + missed.lost_ties_to + missed.own_tasks
        takers = "a task" if count == 1 else f"{count:,} tasks"
        if missed.taken_by:
            takers += f" ({_listed(missed.taken_by)})"
        counts = missed.outranked_by, missed.lost_ties_to, missed.own_tasks
        kinds = zip(counts, (*self._why_ahead(), "of its own requester"), strict=True)
        *others, (last_count, last) = [(count, kind) for count, kind in kinds if count]
        if not others:
            return f"{takers} {last}"
        first = ", ".join(f"{count:,} {kind}" for count, kind in others)
        return f"{takers}: {first}, and {last_count:,} {last}"

    def _why_ahead(self) -> tuple[str, str]:
        """Describes the tasks that outranked it, and those that won a tie."""
        tie = WON_A_TIE[self._facts.priority]
        level = tie if self._equal_tasks else f"equal in {self._key} but {tie}"
        return f"with a higher {self._key}", level

    def _conclusion(self) -> Iterator[str]:
        if self._facts.bottleneck:
            yield from self._bottleneck(self._facts.bottleneck)

    def _bottleneck(self, tight: Bottleneck) -> Iterator[str]:
        ahead, workers = counted(tight.tasks - 1, "task"), counted(tight.workers, "worker")
        these = f"Moving other tasks would not help. This task and {ahead} ahead of it"
        room = f"{workers}, with room for {counted(tight.room, 'task')}"
        if tight.accept_no_others and tight.room < tight.tasks:
            yield f"{these} together accept only {room}, and of these {tight.tasks:,} it came last."
        else:
            alike = "" if self._equal_workers else " of the same effort"
            yield (
                f"{these} compete for {room}. That room is all used, and no task ahead of it there "
                f"has another worker{alike} to move to."
            )
        if tight.task_ids and tight.worker_ids:
            yield f"Those tasks, in order: {', '.join(tight.task_ids)}."
            yield f"Those workers: {', '.join(tight.worker_ids)}."


def _the_rest(rest: Sequence[PassedOver], takers: str) -> str:
    small = sum(missed.cause == "too_small" for missed in rest)
    causes = [(len(rest) - small, f"went to {takers}"), (small, "could never hold it")]
    told = _listed([f"{count:,} {cause}" for count, cause in causes if count])
    return f"Of the other workers that it would rather have had, {told}."


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
