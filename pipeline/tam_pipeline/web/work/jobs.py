"""The work behind the routes. A job may run in another process, so it takes that process's
service, and returns what is cheap to send: bytes of JSON, never a large structure.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import msgspec
from msgspec.json import encode

from tam_pipeline.audit.records import as_record
from tam_pipeline.errors import InvalidInput, PipelineError, RoundClosed, TooLarge
from tam_pipeline.rounds.records import Status
from tam_pipeline.rounds.service import Party, Submission, prepare
from tam_pipeline.service import Service
from tam_pipeline.sources import unpacked
from tam_pipeline.validation.json_text.strict_json import as_utf8, load_json, load_request
from tam_pipeline.validation.validate import check_json
from tam_pipeline.web.work.arrays import answer_each, load_each, split_array

_MAX_ACKNOWLEDGED = 10_000
SHORTEST_TASK = b'{"id":1,"exclude":[]}'


class _Acknowledgement(msgspec.Struct, forbid_unknown_fields=True):
    """The body that acknowledges entries."""

    entries: list[str]


def read_rounds(service: Service, body: bytes, urgent: bool) -> Submission | bytes:
    """Stores an array of rounds, and returns its answer.

    A single round is only prepared, so if this process dies, it is known not to be in.
    """
    limits = service.limits

    def prepared(item: msgspec.Raw) -> Submission | InvalidInput:
        try:
            return prepare(check_json(bytes(item), limits), urgent=urgent)
        except InvalidInput as refusal:
            return refusal

    text = as_utf8(unpacked(body, limits), limits)
    items = split_array(text, limits, shortest=b'{"workers":[],"tasks":[]}')
    if items is None:
        return prepare(check_json(text, limits), urgent=urgent)
    return answer_each(service.rounds.submit_many(map(prepared, items)), len(items))


def acknowledge(service: Service, body: bytes, group: str, stream: str) -> int:
    if body.count(b",") >= _MAX_ACKNOWLEDGED:
        raise TooLarge(f"the body has more than {_MAX_ACKNOWLEDGED:,} entries: send them in parts")
    try:
        entries = msgspec.convert(load_json(body, service.limits), _Acknowledgement).entries
    except msgspec.ValidationError:
        raise InvalidInput(
            'the body must be {"entries": [...]}, with the `entry_id` of each entry'
        ) from None
    return service.stream.acknowledge(group, stream, entries)


def open_round(
    service: Service,
    body: bytes,
    closes_in: float | None,
    max_tasks: int | None,
    pseudonyms: bool,
    publish: Sequence[str],
) -> tuple[str, bytes, bool, Sequence[str]]:
    """The round's id, its notice, whether it had been opened before, and any warnings."""
    notice, duplicate, warnings = service.open_rounds.open(
        load_json(body, service.limits),
        closes_in=closes_in,
        max_tasks=max_tasks,
        pseudonyms=pseudonyms,
        publish=publish,
    )
    return notice["id"], encode(notice), duplicate, warnings


def add_tasks(service: Service, body: bytes, round_id: str) -> bytes:
    add_many = partial(service.open_rounds.add_many, round_id)
    return add_each(service, body, add_many, SHORTEST_TASK, RoundClosed)


def notice(service: Service, status: Status) -> bytes:
    return encode(service.open_rounds.notice(status.id, status.run))


def export(service: Service, status: Status) -> bytes:
    return encode(service.rounds.export(status.id, status.run, unsolved_too=True))


def part(service: Service, status: Status, party: Party) -> bytes:
    return service.rounds.part(status, party)


def leftover(service: Service, status: Status) -> bytes:
    return encode(service.open_rounds.leftover(status.id, status.run))


def explanation(
    service: Service, status: Status, task_id: str, item: int | None, everything: bool
) -> bytes:
    found = service.audit.explain(
        status.id, task_id, item=item, everything=everything, run=status.run
    )
    return encode(as_record(found))


def add_each(
    service: Service,
    body: bytes,
    add_many: Callable[[Iterable[Any]], Iterable[Any]],
    shortest: bytes,
    *of_the_whole: type[PipelineError],
) -> bytes:
    """Answers one object with its receipt, and an array with a receipt or an error for each."""
    text = as_utf8(body, service.limits)
    items = split_array(text, service.limits, shortest=shortest)
    if items is None:
        (outcome,) = add_many([load_request(text, service.limits)])
        if isinstance(outcome, PipelineError):
            raise outcome
        return encode(outcome)
    return answer_each(add_many(load_each(items, service.limits)), len(items), *of_the_whole)
