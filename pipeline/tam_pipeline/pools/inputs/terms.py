"""Checks a pool's terms."""

from functools import partial
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.pools.inputs.checked import StoredTerms
from tam_pipeline.pools.inputs.common import (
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

# The order of the other mechanisms depends on which items are in the round.
TAKES_WORKLOADS: dict[PoolMechanism, bool] = {
    "tam-tier": False,
    "tam-in": False,
    "tam-nn": True,
    "greedy-value": True,
    "greedy-density": True,
}


def check_terms(value: Any) -> StoredTerms:
    given = read_input(_TERMS, value, "terms")
    shares = {name: entry.get("share", 1) for name, entry in given.get("requesters", {}).items()}
    mechanism: PoolMechanism = given.get("mechanism", "tam-tier")
    terms = Terms(
        mechanism=mechanism,
        priority=given.get("priority", "fair"),
        task_types=given.get("task_types", {}),
        requesters={name: {"share": share} for name, share in shares.items()},
        every=given.get("every", 1.0),
        accept_within=given.get("accept_within"),
        complete_within=given.get("complete_within"),
    )
    if shares and terms.priority != "fair":
        raise InvalidInput("terms: requesters have shares only under the priority fair: keep one")
    return StoredTerms(
        text_within(msgspec.json.encode(terms), MAX_TERMS_BYTES, "the terms"),
        TAKES_WORKLOADS[mechanism],
        {name: in_millionths("difficulty", number) for name, number in terms.task_types.items()},
        shares,
        round(terms.every * 1e6),
        in_microseconds(terms.accept_within),
        in_microseconds(terms.complete_within),
    )


def _served(_: Any) -> None:
    raise scalars.InvalidValue("a pool counts that itself, so remove it")


_REQUESTER = record("a requester", {**normalize.REQUESTER_READERS, "served": scalar(_served)})
_TERMS = record(
    "a pool",
    {
        "mechanism": scalar(partial(scalars.choice, options=list(TAKES_WORKLOADS))),
        "priority": scalar(partial(scalars.choice, options=["fair", "first"])),
        "task_types": normalize.ROUND_READERS["task_types"],
        "requesters": named(_REQUESTER, scalars.text, '{"acme": {"share": 2}}'),
        "every": seconds_reader(0),
        "accept_within": seconds_reader(0.001),
        "complete_within": seconds_reader(0.001),
    },
)
