"""An open round: what is fixed at its opening, what is published, and the round at its close."""

import dataclasses
import json
import secrets
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS, MechanismName, choose
from tam_pipeline.market.limits import UNLIMITED, Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.rounds.open_rounds.requests import Request, RequestChecker, RequestForm
from tam_pipeline.text import nearest, quote
from tam_pipeline.validation.validate import RoundData, check_json, check_round
from tam_pipeline.validation.values.scalars import plain

__all__ = ["Request", "Roster", "make_roster", "opening_warnings"]

_FRAME_AND_WARNINGS = 4096  # bytes


class Roster:
    """All that is fixed when a round opens, except its seed."""

    def __init__(
        self,
        round_: dict[str, Any],
        publish: Sequence[str],
        aliases: Mapping[str, str] | None,
        max_pairs: int | None,
    ) -> None:
        self.id: str | None = round_.get("id")
        self.mechanism: MechanismName = round_["mechanism"]
        self.aliases = aliases  # alias -> real id, in the notice's order
        self._round = round_  # checked, and without `tasks`
        self._publish = publish
        # The limit at the opening, which decides the result's format wherever it is assembled.
        # A roster that was stored without one is for format 1, in which no set counts as shared.
        self._max_pairs = max_pairs

    @property
    def task_fields(self) -> list[str]:
        return self._form.fields

    @cached_property
    def tickets_per_pair(self) -> int:
        """Bounds the tickets that a requester needs for one worker; 1 if nothing is drawn."""
        if not MECHANISMS[self.mechanism].draws:
            return 1
        return int(max([1, *(worker.get("capacity", 1) for worker in self._round["workers"])]))

    def dumps(self) -> bytes:
        parts: dict[str, Any] = {
            "round": self._round,
            "publish": self._publish,
            "aliases": self.aliases,
        }
        return _compact(parts | {"max_pairs": self._max_pairs})

    @classmethod
    def loads(cls, data: bytes) -> Self:
        parts = json.loads(data)
        return cls(parts["round"], parts["publish"], parts["aliases"], parts.get("max_pairs"))

    def same_terms(self, other: "Roster") -> bool:
        return self._terms() == other._terms()

    def notice(self, round_id: str, commitment: str, closes_at: str | None) -> dict[str, Any]:
        by_id = {worker["id"]: worker for worker in self._round["workers"]}
        names = self.aliases or {real: real for real in by_id}
        return {
            "id": round_id,
            "commitment": commitment,
            "mechanism": self.mechanism,
            "priority": self._round["priority"],
            "task_types": self._round.get("task_types"),
            **({"requesters": self._round["requesters"]} if "requesters" in self._round else {}),
            "task_fields": self.task_fields,
            "closes_at": closes_at,
            "workers": [self._published(name, by_id[real]) for name, real in names.items()],
        }

    def check_request(self, task: Any, limits: Limits) -> Request:
        request = self._checker.check(task, limits)
        return request._replace(set_key="") if self._max_pairs is None else request

    def frame_bytes(self) -> int:
        """Returns the bytes to set aside for all of the result but its rows."""
        return _FRAME_AND_WARNINGS + len(_compact(self._round.get("metadata")))

    def assemble(self, requests: Sequence[bytes]) -> ValidRound:
        """The limits held as each request came. Lowering them since must not lose the round."""
        text = b'%b,"tasks":[%b]}' % (_compact(self._round)[:-1], b",".join(requests))
        round_ = check_json(text, UNLIMITED)
        if self._max_pairs is not None and round_.market.pair_count > self._max_pairs:
            round_ = round_.in_format(2)
        # With no requests, nothing in the round itself shows the model.
        return dataclasses.replace(round_, model=self._form.model)

    @cached_property
    def _form(self) -> RequestForm:
        return RequestForm.of(self._round)

    @cached_property
    def _checker(self) -> RequestChecker:
        return RequestChecker(self._round, self.aliases)

    def _terms(self) -> str:
        return json.dumps([self._round, self._publish, self.aliases is None], sort_keys=True)

    def _published(self, name: str, worker: Mapping[str, Any]) -> dict[str, Any]:
        shown = {"id": name} | {key: worker[key] for key in ("effort", "capacity") if key in worker}
        if self._publish:
            held = worker.get("attributes", {})
            shown["attributes"] = {
                key: held[key] for key in self._publish if held.get(key) is not None
            }
        return shown


def make_roster(
    round_: RoundData,
    *,
    pseudonyms: bool,
    publish: Sequence[str],
    limits: Limits,
) -> Roster:
    terms = _checked_terms(plain(round_), limits)
    publish = sorted({publish} if isinstance(publish, str) else set(publish))
    _check_published(publish, terms["workers"])
    aliases = _draw_aliases(terms["workers"]) if pseudonyms else None
    return Roster(terms, publish, aliases, limits.max_pairs)


def opening_warnings(round_: RoundData, roster: Roster) -> tuple[str, ...]:
    """Returns what the operator should hear about a round that opened as this roster."""
    if plain(round_).get("mechanism") not in (None, "auto") or "workload" not in roster.task_fields:
        return ()
    return (
        f"the workers have capacities, so the round runs {roster.mechanism} and every request "
        "must give a workload: if a capacity counts tasks, open it with the mechanism tam-tier",
    )


def _checked_terms(round_: Any, limits: Limits) -> dict[str, Any]:
    if not isinstance(round_, Mapping):
        raise InvalidInput(f'the value is {quote(round_)}: write a round as {{"workers": [...]}}')
    if plain(round_.get("tasks")) not in (None, []):
        raise InvalidInput("a round opens without tasks: remove them, and add them once it is open")
    terms = check_round({**round_, "tasks": []}, limits).document()
    if "seed" in terms:
        raise InvalidInput("an open round draws its own seed and commits to it: remove the seed")
    if round_.get("mechanism") in (None, "auto"):
        terms["mechanism"] = _automatic_mechanism(terms)
    # Some problems show only beside a task. Find them now, and not at the close.
    check_round({**terms, "tasks": [_sample_request(RequestForm.of(terms))]}, limits)
    del terms["tasks"]
    return terms


def _automatic_mechanism(terms: Mapping[str, Any]) -> MechanismName:
    fields = terms["workers"][0] if terms["workers"] else {}
    if "capacity" in fields:
        return choose("NN", one_to_one=False)
    return choose("IN" if "effort" in fields or "task_types" in terms else "II", one_to_one=True)


def _sample_request(form: RequestForm) -> dict[str, Any]:
    return {
        "id": "sample",
        "preferences": [],
        "type": form.types[0] if form.types else None,
        "workload": 1 if form.model == "NN" else None,
    }


def _check_published(publish: Sequence[str], workers: Sequence[Mapping[str, Any]]) -> None:
    held = {name for worker in workers for name in worker.get("attributes", ())}
    for name in publish:
        if workers and name not in held:
            guess = nearest(name, held)
            advice = f"did you mean {quote(guess)}?" if guess else "name a key of their attributes"
            raise InvalidInput(f"no worker has the attribute {quote(name)} to publish: {advice}")


def _draw_aliases(workers: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """Aliases are drawn alike and independently, so sorting by them is a fair shuffle."""
    real_ids = {worker["id"] for worker in workers}
    aliases: dict[str, str] = {}
    for real in real_ids:
        while (alias := f"anon-{secrets.token_hex(6)}") in aliases or alias in real_ids:
            pass
        aliases[alias] = real
    return dict(sorted(aliases.items()))


def _compact(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
