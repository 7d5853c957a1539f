"""The work behind the routes. A job may run in another process, so it takes that process's ledger,
and gives back what is cheap to send: bytes of JSON, never a large structure.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from msgspec.json import encode

from tam_pipeline.errors import InvalidInput, PipelineError, RoundClosed, Unavailable
from tam_pipeline.ledger import Ledger
from tam_pipeline.ledger.submissions import Submission, prepare
from tam_pipeline.open_rounds.leftover import leftover
from tam_pipeline.open_rounds.roster import make_roster
from tam_pipeline.records import Status
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.validation.strict_json import as_utf8, load_json
from tam_pipeline.validation.validate import check_json
from tam_pipeline.web.problems import problem_of


def prepare_round(ledger: Ledger, body: bytes) -> Submission:
    """It stores nothing, so if its process dies, the round is known not to be in."""
    return prepare(check_json(body, ledger.limits))


def open_round(
    ledger: Ledger,
    body: bytes,
    closes_in: float | None,
    max_tasks: int | None,
    pseudonyms: bool,
    publish: Sequence[str],
) -> tuple[str, bytes, bool]:
    """The round's id, its notice, and whether it had been opened before."""
    round_ = load_json(body, ledger.limits)
    roster = make_roster(round_, pseudonyms=pseudonyms, publish=publish, limits=ledger.limits)
    notice, duplicate = ledger.open_rounds.open(roster, closes_in=closes_in, max_tasks=max_tasks)
    return notice["id"], encode(notice), duplicate


def add_tasks(ledger: Ledger, body: bytes, round_id: str) -> bytes:
    text = as_utf8(body, ledger.limits)
    try:
        items = msgspec.json.decode(text, type=list[msgspec.Raw])
    except (msgspec.MsgspecError, RecursionError):  # one task, or `load_json` says what is wrong
        return encode(ledger.open_rounds.add(round_id, load_json(text, ledger.limits)))
    outcomes = list(ledger.open_rounds.add_many(round_id, _each_alone(items, ledger.limits)))
    if all(isinstance(outcome, PipelineError) for outcome in outcomes):
        for outcome in outcomes:  # none got in, and the cause is not the tasks' own
            if isinstance(outcome, RoundClosed | Unavailable):
                raise outcome
    return encode(
        [{"error": problem_of(o)} if isinstance(o, PipelineError) else o for o in outcomes]
    )


def notice(ledger: Ledger, status: Status) -> bytes:
    return encode(ledger.open_rounds.notice(status.id))


def export(ledger: Ledger, status: Status) -> bytes:
    return encode(ledger.queries.export(status.id, unsolved_too=True))


def left_over(ledger: Ledger, status: Status) -> bytes:
    return encode(leftover(ledger.queries.export(status.id)))


def explanation(ledger: Ledger, status: Status, task_id: str, everything: bool) -> bytes:
    from tam_pipeline.audit.explain.explain import (
        explain,  # loads Numba, which the server never does
    )

    exported = ledger.queries.export(status.id)
    return encode(explain(exported, task_id, everything=everything, limits=ledger.limits))


def _each_alone(items: Sequence[msgspec.Raw], limits: Limits) -> Iterator[Any]:
    """So that a repeated key spoils only the task that has it."""
    for item in items:
        try:
            yield load_json(bytes(item), limits)
        except InvalidInput as refusal:
            yield refusal
