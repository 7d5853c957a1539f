"""What `explain` gives: the facts about one task, and the same in sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tam_pipeline.audit.findings import Bottleneck, PassedOver
from tam_pipeline.rounds.catalog import MechanismName, Priority
from tam_pipeline.rounds.faults import counted

_MOST_WORKERS_IN_WORDS = 8
_TIE_RULE = {
    "first": "the one listed first wins",
    "last": "the one listed last wins",
    "lottery": "the lottery decides",
}
_WON_A_TIE = {
    "first": "listed earlier",
    "last": "listed later",
    "lottery": "luckier in the lottery",
}


@dataclass(frozen=True, slots=True)
class Got:
    worker: str
    effort: float
    value: float


@dataclass(frozen=True, slots=True)
class Explanation:
    id: str | None  # of the round
    task: str
    mechanism: MechanismName
    branch: MechanismName | None  # that the coin chose, under tam-nn
    priority: Priority
    difficulty: float
    workload: float | None  # None if the round counts tasks
    wanted: int
    accepted: int  # how many workers
    got: list[Got]
    reason: str | None  # as in the result's `unassigned`
    position: int  # in the order of service, from 1
    tasks: int  # in the round
    outranked_by: int  # earlier tasks with more difficulty (or per workload); the rest won ties
    passed_over: list[PassedOver]
    bottleneck: Bottleneck | None
    aliased: bool  # workers are named as in the notice
    sentences: list[str] = field(default_factory=list)


class Wording:
    """Says nothing that the explanation's fields do not hold, so it is just as private."""

    def __init__(self, facts: Explanation, *, equal_tasks: bool, equal_workers: bool) -> None:
        self._facts = facts
        self._equal_tasks, self._equal_workers = equal_tasks, equal_workers
        by_density = (facts.branch or facts.mechanism) == "greedy-density"
        self._key = "difficulty per workload" if by_density and facts.workload else "difficulty"

    def sentences(self, *, everything: bool) -> Iterator[str]:
        facts = self._facts
        yield self._outcome()
        if facts.reason in ("too_few_accepted", "too_large"):
            yield self._hopeless()
        if facts.branch:
            yield f"The coin of tam-nn chose {facts.branch}."
        yield self._place()
        told = facts.passed_over[: None if everything else _MOST_WORKERS_IN_WORDS]
        yield from map(self._passed_over, told)
        if rest := facts.passed_over[len(told) :]:
            yield _the_rest(rest)
        if facts.bottleneck:
            yield from self._bottleneck(facts.bottleneck)
        if facts.reason is None and not facts.passed_over:
            yield "No worker that it accepts would have been worth more to it."
        if facts.aliased:
            yield "Workers are named here by their aliases in the round's notice."

    def _outcome(self) -> str:
        facts = self._facts
        workers = _listed([f"{got.worker} (worth {_number(got.value)})" for got in facts.got])
        if not facts.got:
            return f"Task {facts.task} got no worker."
        if facts.reason:
            return f"Task {facts.task} wanted {facts.wanted:,} workers, and got only {workers}."
        return f"Task {facts.task} got {'worker' if facts.wanted == 1 else 'workers'} {workers}."

    def _hopeless(self) -> str:
        facts = self._facts
        if not facts.accepted:
            return "It accepts none of the round's workers."
        if facts.reason == "too_few_accepted":
            return (
                f"It accepts only {counted(facts.accepted, 'worker')}, and wants {facts.wanted:,}."
            )
        few = "None" if facts.wanted == 1 else "Too few"
        return f"{few} of the workers that it accepts could hold it, even when idle."

    def _place(self) -> str:
        facts, ties = self._facts, _TIE_RULE[self._facts.priority]
        place = f"It was number {facts.position:,} of {facts.tasks:,} in the order"
        if self._equal_tasks and self._key == "difficulty":
            return f"{place}: all tasks rank the same, and {ties}."
        own = facts.difficulty / (facts.workload or 1 if self._key != "difficulty" else 1)
        lost_ties = facts.position - 1 - facts.outranked_by
        place = f"{place}, which goes by falling {self._key} (its own is {_number(own)})"
        if not lost_ties:
            return f"{place}."
        return f"{place}. It tied with {lost_ties:,} of those before it, and in a tie {ties}."

    def _passed_over(self, missed: PassedOver) -> str:
        workload = self._facts.workload
        worker = f"Worker {missed.worker}"
        if not self._equal_workers:
            worker += f" (effort {_number(missed.effort)})"
        if missed.cause == "too_small":
            below = f", below its workload of {_number(workload)}" if workload else ""
            return f"{worker} has a capacity of {_number(missed.capacity)}{below}."
        count = missed.outranked_by + missed.lost_ties_to
        takers = "an earlier task" if count == 1 else f"{count:,} earlier tasks"
        if missed.taken_by:
            takers += f" ({_listed(missed.taken_by)})"
        why = self._why_first(missed)
        if workload is None:
            return f"{worker} was taken by {takers}, {why}."
        return (
            f"{worker} had room for {_number(missed.room_left)} of the {_number(workload)} that it "
            f"needs. The rest had gone to {takers}, {why}."
        )

    def _why_first(self, missed: PassedOver) -> str:
        higher, tie = f"with a higher {self._key}", _WON_A_TIE[self._facts.priority]
        level = tie if self._equal_tasks else f"equal in {self._key} but {tie}"
        if missed.outranked_by and missed.lost_ties_to:
            return f"{missed.outranked_by:,} {higher} and {missed.lost_ties_to:,} {level}"
        return higher if missed.outranked_by else level

    def _bottleneck(self, tight: Bottleneck) -> Iterator[str]:
        earlier, workers = (
            counted(tight.tasks - 1, "earlier task"),
            counted(tight.workers, "worker"),
        )
        room = counted(tight.room, "task")
        if self._equal_workers and self._facts.wanted == 1 and tight.room == tight.tasks - 1:
            yield (
                f"No chain of moves makes room: it and {earlier} are left with only {workers} "
                f"between them, with room for {room}, and of these tasks it came last."
            )
        else:
            yield (
                f"No chain of moves makes room: it could reach only {workers}, whose room for "
                f"{room} is all used. The {earlier} there could move to no other worker of the "
                "same effort."
            )
        if tight.task_ids and tight.worker_ids:
            yield f"Those tasks, in order: {', '.join(tight.task_ids)}."
            yield f"Those workers: {', '.join(tight.worker_ids)}."


def _the_rest(rest: Sequence[PassedOver]) -> str:
    small = sum(missed.cause == "too_small" for missed in rest)
    causes = [
        (len(rest) - small, "lost their room to earlier tasks"),
        (small, "could never hold it"),
    ]
    told = _listed([f"{count:,} {cause}" for count, cause in causes if count])
    return f"Of the other workers that it would rather have had, {told}."


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
