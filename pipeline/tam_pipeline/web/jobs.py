"""The work behind the routes. A job may run in another process, so it takes that process's
service, and returns what is cheap to send: bytes of JSON, never a large structure.
"""

from collections.abc import Sequence

from msgspec.json import encode

from tam_pipeline.errors import PipelineError, RoundClosed, Unavailable
from tam_pipeline.records import Status
from tam_pipeline.service import Service
from tam_pipeline.service.rounds import Submission, prepare
from tam_pipeline.validation.strict_json import as_utf8, load_json
from tam_pipeline.validation.validate import check_json
from tam_pipeline.web.arrays import encode_outcomes, load_each, split_array


def prepare_round(service: Service, body: bytes) -> Submission:
    """It stores nothing, so if its process dies, the round is known not to be in."""
    return prepare(check_json(body, service.limits))


def open_round(
    service: Service,
    body: bytes,
    closes_in: float | None,
    max_tasks: int | None,
    pseudonyms: bool,
    publish: Sequence[str],
) -> tuple[str, bytes, bool]:
    """The round's id, its notice, and whether it had been opened before."""
    notice, duplicate = service.open_rounds.open(
        load_json(body, service.limits),
        closes_in=closes_in,
        max_tasks=max_tasks,
        pseudonyms=pseudonyms,
        publish=publish,
    )
    return notice["id"], encode(notice), duplicate


def add_tasks(service: Service, body: bytes, round_id: str) -> bytes:
    text = as_utf8(body, service.limits)
    items = split_array(text, service.limits, shortest=b'{"id":1,"exclude":[]}')
    if items is None:
        return encode(service.open_rounds.add(round_id, load_json(text, service.limits)))
    outcomes = list(service.open_rounds.add_many(round_id, load_each(items, service.limits)))
    if all(isinstance(outcome, PipelineError) for outcome in outcomes):
        for outcome in outcomes:  # none got in, and the cause is not the tasks' own
            if isinstance(outcome, RoundClosed | Unavailable):
                raise outcome
    return encode_outcomes(outcomes)


def notice(service: Service, status: Status) -> bytes:
    return encode(service.open_rounds.notice(status.id))


def export(service: Service, status: Status) -> bytes:
    return encode(service.rounds.export(status.id, unsolved_too=True))


def part(service: Service, status: Status, task: str | None, worker: str | None) -> bytes:
    return service.rounds.part(status, task, worker)


def leftover(service: Service, status: Status) -> bytes:
    return encode(service.open_rounds.leftover(status.id))


def explanation(service: Service, status: Status, task_id: str, everything: bool) -> bytes:
    return encode(service.audit.explain(status.id, task_id, everything=everything))
