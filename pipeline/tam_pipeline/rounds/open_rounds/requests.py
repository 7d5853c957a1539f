"""One request to an open round: what it must give, and its check apart from all the others."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Model
from tam_pipeline.market.fields import DRAW_FIELDS
from tam_pipeline.market.limits import UNLIMITED, Limits
from tam_pipeline.rounds.open_rounds.result_size import RowBytes, RowSizer
from tam_pipeline.text import quote, quote_some
from tam_pipeline.validation.build import needs_draws
from tam_pipeline.validation.validate import check_task, check_workers
from tam_pipeline.validation.values.problems import InvalidRound, Problem
from tam_pipeline.validation.values.scalars import plain

_encode = msgspec.json.Encoder(order="sorted").encode


class Request(NamedTuple):
    """One valid request, as the ledger stores it."""

    task_id: str
    json: bytes  # in real worker ids; the same bytes however the request was written
    items: int
    # The rest tells how many workers meet a rule, so it is for the limits only and never shown.
    pairs: int  # the size of its accepted set
    set_key: str  # the same for requests that share that set; empty if it counts for each
    row_bytes: RowBytes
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
        self._sizer = RowSizer(round_)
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
            canonical, pairs = check_task(task, self._workers, limits)
        except InvalidRound as error:
            problems = [_own(each) for each in error.by_path]
            others = [str(each) for each in problems if not breaches.keys() & each.path[:1]]
            raise _refusal(task, [*breaches.values(), *others]) from None
        name, mechanism = self._form.mechanism, MECHANISMS[self._form.mechanism]
        if canonical.get("overlap", 1) > 1 and mechanism.one_to_one:
            breaches["overlap"] = f"{name} takes no overlap above 1: remove it"
        if "ranking" in canonical and not mechanism.rankings:
            breaches["ranking"] = f"{name} takes no ranking: list the workers in preferences"
        if not mechanism.draws:
            breaches |= {key: needs_draws(key, name) for key in DRAW_FIELDS if canonical.get(key)}
        if breaches:
            raise _refusal(task, list(breaches.values()))
        stored = self._stored(canonical)
        return Request(
            task_id=canonical["id"],
            json=_encode(stored),
            items=canonical.get("count", 1),
            pairs=pairs,
            set_key=_set_key(stored, by_requester=mechanism.draws),
            row_bytes=self._sizer.bound(canonical, pairs),
            warnings=tuple(self._warnings(canonical)),
        )

    def _stored(self, task: Mapping[str, Any]) -> dict[str, Any]:
        stored = dict(task)
        if stored.get("overlap") == 1:
            del stored["overlap"]
        if stored.get("priority") == 0:
            del stored["priority"]
        if self._form.model != "II" and not self._form.types:
            stored.setdefault("difficulty", 1.0)
        for field in ("preferences", "exclude"):
            if isinstance(task.get(field), list):
                stored[field] = self._real_ids(task[field])
        if "ranking" in task:
            stored["ranking"] = [self._real_ids(tied) for tied in ranks_in(task["ranking"])]
        return stored

    def _real_ids(self, names: Sequence[str]) -> list[str]:
        if self._aliases is not None:  # what is no alias is dropped, never taken as a real id
            names = [self._aliases[name] for name in names if name in self._aliases]
        return sorted(set(names))

    def _warnings(self, task: Mapping[str, Any]) -> Iterator[str]:
        for field in ("preferences", "ranking", "exclude"):
            if self._aliases is not None and isinstance(task.get(field), list):
                names = {name for tied in ranks_in(task[field]) for name in tied}
                if unknown := sorted(names.difference(self._aliases)):
                    yield f"{field}: ignored {quote_some(unknown)}: use the aliases in the notice"


def ranks_in(ranking: Sequence[str | list[str]]) -> Iterator[list[str]]:
    """Yields the workers of each rank, as a list even if there is one."""
    return (entry if isinstance(entry, list) else [entry] for entry in ranking)


def _set_key(task: Mapping[str, Any], *, by_requester: bool) -> str:
    """In draws each requester needs tickets of its own, so a set counts once for each."""
    source = task.get("preferences", "*"), *map(task.get, ("ranking", "requires", "near"))
    if by_requester:
        source = (*source, task.get("requester"))
    return hashlib.blake2b(_encode(source), digest_size=12).hexdigest()


def _own(problem: Problem) -> Problem:
    """The problem with its path from the task, which is in no list yet."""
    return Problem(problem.path[2:], problem.message)


def _refusal(task: Any, problems: Sequence[str]) -> InvalidInput:
    name = task.get("id") if isinstance(task, Mapping) else None
    owner = f"task {quote(name)}" if isinstance(name, str | int) else "task"
    return InvalidInput(*(f"{owner}: {problem}" for problem in problems))
