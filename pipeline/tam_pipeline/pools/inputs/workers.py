"""Checks a pool's workers, and changes to them."""

import secrets
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import msgspec

from tam_pipeline.pools.inputs.checked import Changes, NewWorker
from tam_pipeline.pools.inputs.common import FLAG, in_millionths, owner_of, read_input, text_within
from tam_pipeline.validation import normalize
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import record, scalar

MAX_WORKER_BYTES = 16 * 2**10

READERS = {
    **normalize.WORKER_READERS,
    "available": FLAG,
    "quota": scalar(partial(scalars.whole, low=0)),
    "blocked": FLAG,
}
CHANGEABLE = tuple(name for name in READERS if name != "id")

_PROFILE = ("id", "attributes", "location")
_WORKER = record("a worker", READERS, ("id",))
_CHANGES = record("a change to a worker", {name: READERS[name] for name in CHANGEABLE})


class WorkerChanges(NamedTuple):
    """Valid changes to a worker. Those to the profile are merged with the stored one."""

    fields: Changes
    profile: dict[str, Any]  # with None for whatever is removed

    def merged_with(self, stored: str) -> Changes:
        former = msgspec.json.decode(stored)
        profile = former | self.profile
        if self.profile.get("attributes") is not None:
            profile["attributes"] = _present(former.get("attributes", {}) | profile["attributes"])
        return self.fields | {"profile": _profile_of(_present(profile))}


def check_worker(value: Any) -> NewWorker:
    worker = read_input(_WORKER, value, "worker")
    return NewWorker(
        worker["id"], secrets.token_hex(6), profile=_profile_of(worker), **_as_stored(worker)
    )


def check_worker_changes(worker_id: str, changes: Any) -> WorkerChanges:
    given = read_input(_CHANGES, changes, owner_of({"id": worker_id}, "worker"), named=False)
    stored = _as_stored(given)
    fields = {name: stored[name] for name in changes if name not in _PROFILE}
    profile = {name: given.get(name) for name in changes if name in _PROFILE}
    if "attributes" in given:
        removed = (str(name) for name, value in changes["attributes"].items() if value is None)
        profile["attributes"] = given["attributes"] | dict.fromkeys(removed)
    return WorkerChanges({k: False if v is None else v for k, v in fields.items()}, profile)


def _as_stored(worker: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "effort": in_millionths("effort", worker.get("effort", 1)),
        "capacity": in_millionths("capacity", worker["capacity"]) if "capacity" in worker else None,
        "available": worker.get("available", True),
        "quota": worker.get("quota"),
        "blocked": worker.get("blocked"),
    }


def _profile_of(worker: Mapping[str, Any]) -> str:
    profile = {name: worker[name] for name in _PROFILE if name in worker}
    text = msgspec.json.encode(profile, order="sorted")
    return text_within(text, MAX_WORKER_BYTES, f"{owner_of(worker, 'worker')}: the attributes")


def _present(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
