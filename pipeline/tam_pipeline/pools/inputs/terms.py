"""Checks a pool's terms."""

from dataclasses import asdict
from functools import partial
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.pools.inputs.checked import StoredTerms
from tam_pipeline.pools.inputs.common import (
    FLAG,
    in_microseconds,
    in_millionths,
    read_input,
    seconds_reader,
    text_within,
)
from tam_pipeline.pools.records import PoolMechanism, Terms
from tam_pipeline.validation import normalize
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import named, record, scalar

MAX_TERMS_BYTES = 256 * 2**10

# What a task may have under each. The others' order depends on which items are in a round.
TAKES: dict[PoolMechanism, tuple[str, ...]] = {
    "tam-share": ("no workload", "priority", "max_per_worker"),
    "tam-tier": ("no workload", "ranking"),
    "tam-in": ("no workload", "ranking"),
    "tam-nn": ("workload", "ranking"),
    "greedy-value": ("workload", "ranking"),
    "greedy-density": ("workload", "ranking"),
}
_KEPT = ("mechanism", "paused")  # so that a back-end's restart changes neither


def replace_terms(value: Any, former: Terms | None) -> StoredTerms:
    """A term that is left out takes its default, apart from those that an existing pool keeps."""
    kept = {name: getattr(former, name) for name in _KEPT} if former else {}
    return _stored(kept | read_input(_TERMS, value, "terms"))


def change_terms(changes: Any, former: Terms) -> StoredTerms:
    """None restores a term's default."""
    given = read_input(_TERMS, changes, "terms")
    return _stored({k: v for k, v in asdict(former).items() if k not in changes} | given)


def _stored(given: dict[str, Any]) -> StoredTerms:
    shares = {name: entry.get("share", 1) for name, entry in given.get("requesters", {}).items()}
    priority = given.get("priority", "fair")
    terms = Terms(
        mechanism=given.get("mechanism", "tam-share" if priority == "fair" else "tam-tier"),
        priority=priority,
        task_types=given.get("task_types", {}),
        requesters={name: {"share": share} for name, share in shares.items()},
        every=given.get("every", 0.0),
        accept_within=given.get("accept_within"),
        complete_within=given.get("complete_within"),
        approve_after=given.get("approve_after"),
        paused=given.get("paused", False),
    )
    if shares and priority != "fair" and not draws_places(terms):
        raise InvalidInput(
            "terms: requesters have shares only under the priority fair or the mechanism "
            "tam-share: remove them, or use one of those"
        )
    return StoredTerms(
        text_within(msgspec.json.encode(terms), MAX_TERMS_BYTES, "the terms"),
        dict.fromkeys(TAKES[terms.mechanism], True),
        {name: in_millionths("difficulty", number) for name, number in terms.task_types.items()},
        round(terms.every * 1e6),
        terms.paused,
        in_microseconds(terms.accept_within),
        in_microseconds(terms.complete_within),
        in_microseconds(terms.approve_after),
    )


def draws_places(terms: Terms) -> bool:
    """Returns whether a round goes through the workers' places, and not through the items."""
    return MECHANISMS[terms.mechanism].draws


def has_workloads(terms: Terms) -> bool:
    return "workload" in TAKES[terms.mechanism]


def _served(_: Any) -> None:
    raise scalars.InvalidValue("a pool counts that itself, so remove it")


_REQUESTER = record("a requester", {**normalize.REQUESTER_READERS, "served": scalar(_served)})
READERS = {
    "mechanism": scalar(partial(scalars.choice, options=list(TAKES))),
    "priority": scalar(partial(scalars.choice, options=["fair", "first"])),
    "task_types": normalize.ROUND_READERS["task_types"],
    "requesters": named(_REQUESTER, scalars.text, '{"acme": {"share": 2}}'),
    "every": seconds_reader(0),
    "accept_within": seconds_reader(0.001),
    "complete_within": seconds_reader(0.001),
    "approve_after": seconds_reader(0),
    "paused": FLAG,
}
_TERMS = record("a pool", READERS)
