"""One request to an open round: what it must give, and its check apart from all the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import msgspec

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.rounds.catalog import MECHANISMS, MechanismName, Model
from tam_pipeline.rounds.limits import UNLIMITED, Limits
from tam_pipeline.text import quote, quote_some
from tam_pipeline.validation.problems import InvalidRound, Problem, past_limit
from tam_pipeline.validation.scalars import plain
from tam_pipeline.validation.validate import check_task, check_workers


class Request(NamedTuple):
    """One valid request, as the ledger stores it."""

    task_id: str
    json: bytes  # in real worker ids; the same bytes however the request was written
    pairs: int  # for the pair limit only: it tells how many workers meet a rule, so never show it
    warnings: tuple[str, ...] = ()  # fit to show to the requester


@dataclass(frozen=True, slots=True)
class RequestForm:
    """What every request gives. It follows from the roster, so no request can change the model."""

    mechanism: MechanismName
    model: Model
    types: Sequence[str]

    @classmethod
    def of(cls, round_: Mapping[str, Any]) -> Self:
        """The widest model that the round's named mechanism takes and its workers allow."""
        models = MECHANISMS[round_["mechanism"]].models
        model: Model = "IN" if "IN" in models else "II"
        if "NN" in models and all("capacity" in worker for worker in round_["workers"]):
            model = "NN"
        return cls(round_["mechanism"], model, list(round_.get("task_types", ())))

    @property
    def fields(self) -> list[str]:
        return ["type"] * bool(self.types) + ["workload"] * (self.model == "NN")

    def breaches(self, task: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        """Each field that is given but must not be, or the reverse, and what to do about it."""
        given = {name for name, value in task.items() if value is not None}
        if self.types and "type" not in given:
            yield "type", f"type is missing: this round needs one of {quote_some(self.types, 20)}"
        if not self.types and "type" in given:
            yield "type", "this round has no task_types: remove the type"
        if "difficulty" in given and self.types:
            yield "difficulty", "in this round the type sets the difficulty: remove the difficulty"
        if "difficulty" in given and self.model == "II":
            yield "difficulty", f"{self.mechanism} takes no difficulty: remove it"
        if "workload" in given and self.model != "NN":
            yield "workload", "this round takes no workloads: remove it"
        if "workload" not in given and self.model == "NN":
            yield "workload", "workload is missing: every task in this round needs one"


class RequestChecker:
    """Checks requests against the workers as requesters know them.

    With aliases, the check never sees a real id, so no message can hold one. Rules see all of a
    worker's attributes and its location, published or not, but nothing said to a requester
    depends on them: a rule that nobody meets is accepted like any other.
    """

    def __init__(self, round_: Mapping[str, Any], aliases: Mapping[str, str] | None) -> None:
        self._form = RequestForm.of(round_)
        self._aliases = aliases
        workers = round_["workers"]
        if aliases is not None:
            alias_of = {real: alias for alias, real in aliases.items()}
            workers = [{**worker, "id": alias_of[worker["id"]]} for worker in workers]
        # The workers have passed the limits once, which may have been higher then.
        self._workers = check_workers({**round_, "workers": workers}, UNLIMITED)

    def check(self, task: Any, limits: Limits) -> Request:
        task = plain(task)
        breaches = dict(self._form.breaches(task)) if isinstance(task, Mapping) else {}
        try:
            normalized, pairs = check_task(task, self._workers, limits)
        except InvalidRound as error:
            problems = [_own(each) for each in error.by_path]
            others = [str(each) for each in problems if not breaches.keys() & each.path[:1]]
            raise _refusal(task, [*breaches.values(), *others]) from None
        except TooLarge:  # its message counts the workers who meet the rule
            what = "the task accepts too many workers"
            raise TooLarge(past_limit(what, "max_pairs", limits.max_pairs)) from None
        if normalized.get("overlap", 1) > 1 and MECHANISMS[self._form.mechanism].one_to_one:
            breaches["overlap"] = f"{self._form.mechanism} takes no overlap above 1: remove it"
        if breaches:
            raise _refusal(task, list(breaches.values()))
        stored = msgspec.json.encode(self._stored(normalized), order="sorted")
        return Request(normalized["id"], stored, pairs, tuple(self._warnings(normalized)))

    def _stored(self, task: Mapping[str, Any]) -> dict[str, Any]:
        stored = dict(task)
        if stored.get("overlap") == 1:
            del stored["overlap"]
        if self._form.model != "II" and not self._form.types:
            stored.setdefault("difficulty", 1.0)
        for field, names in _lists_of_workers(task):
            if self._aliases is not None:  # what is no alias is dropped, never taken as a real id
                names = [self._aliases[name] for name in names if name in self._aliases]
            stored[field] = sorted(set(names))
        return stored

    def _warnings(self, task: Mapping[str, Any]) -> Iterator[str]:
        for field, names in _lists_of_workers(task):
            unknown = sorted({name for name in names if name not in self._workers.number_of})
            if unknown and self._aliases is not None:
                yield f"{field}: ignored {quote_some(unknown)}: use the aliases in the notice"


def _lists_of_workers(task: Mapping[str, Any]) -> Iterator[tuple[str, list[str]]]:
    for field in ("preferences", "exclude"):
        if isinstance(names := task.get(field), list):
            yield field, names


def _own(problem: Problem) -> Problem:
    """The problem with its path from the task, which is in no list yet."""
    return Problem(problem.path[2:], problem.message)


def _refusal(task: Any, problems: Sequence[str]) -> InvalidInput:
    name = task.get("id") if isinstance(task, Mapping) else None
    owner = f"task {quote(name)}" if isinstance(name, str | int) else "task"
    return InvalidInput(*(f"{owner}: {problem}" for problem in problems))
