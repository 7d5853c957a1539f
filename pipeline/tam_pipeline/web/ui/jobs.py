"""The small jobs that only the page asks for."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict

import msgspec

from tam_pipeline.errors import InvalidInput, NotFound, PipelineError, RoundFailed
from tam_pipeline.paging import Page, page_of
from tam_pipeline.pools.records import OPEN_STATES, WorkerStatus
from tam_pipeline.pools.service import Filters
from tam_pipeline.results.csv_rows import RESULT_COLUMNS, csv_line, optional_columns, result_rows
from tam_pipeline.rounds.archived import place_of
from tam_pipeline.rounds.records import State, Status
from tam_pipeline.service import Service

_REQUESTS_SHOWN = 100
_HELD_SHOWN = 3


class Request(msgspec.Struct):
    """What the page shows of a request. Whom it accepts stays unseen while the round is open."""

    id: str
    requester: str | None = None
    count: int = 1
    overlap: int = 1


def verdict(service: Service, status: Status) -> bytes:
    return msgspec.json.encode(service.audit.verify(status.id, status.run))


def requests(service: Service, status: Status) -> bytes:
    sample = service.open_rounds.sample_requests(status, _REQUESTS_SHOWN)
    return msgspec.json.encode([msgspec.json.decode(each, type=Request) for each in sample])


def statuses(service: Service, round_ids: Sequence[str]) -> list[Status]:
    """Leaves out the rounds that are gone."""
    found = []
    for round_id in round_ids:
        with suppress(NotFound):
            found.append(service.rounds.status(round_id))
    return found


def pool_rounds(
    service: Service, pool: str, state: State | None, limit: int, after: str | None
) -> Page[Status]:
    """Their ids are POOL.NUMBER.HEX. Asking by first digit spares `labels` those of `labels.eu`.

    Those of `labels.2` must still be read, and leave the page short.
    """
    pages = (
        service.rounds.page(state, f"{pool}.{digit}", limit + 1, after) for digit in "123456789"
    )
    found = sorted((status for page in pages for status in page.items), key=place_of, reverse=True)
    page = page_of(found, limit, place_of)
    own = re.compile(rf"{re.escape(pool)}\.[0-9]+\.[0-9a-f]{{8}}")
    return Page([status for status in page.items if own.fullmatch(status.id)], page.next)


def pool_workers(
    service: Service, pool: str, prefix: str | None, limit: int, after: str | None
) -> Page[dict[str, object]]:
    """Each has the first few of the assignments that they hold, and whether there are more."""

    def with_holdings(worker: WorkerStatus) -> dict[str, object]:
        filters = (Filters(worker.id, state=state) for state in OPEN_STATES if worker.load)
        pages = (service.pools.assignments(pool, each, limit=_HELD_SHOWN + 1) for each in filters)
        held = [(each.id, each.task, each.item) for page in pages for each in page.items]
        return asdict(worker) | {"holds": held[:_HELD_SHOWN], "holds_more": len(held) > _HELD_SHOWN}

    page = service.pools.workers(pool, after, limit, prefix=prefix)
    return Page(list(map(with_holdings, page.items)), page.next)


def read_ids(body: bytes) -> list[str]:
    try:
        return list(dict.fromkeys(msgspec.json.decode(body, type=list[str])))
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InvalidInput(f"the body is no array of ids ({error}): reload the page") from None


def csv_of_round(service: Service, status: Status) -> bytes:
    return b"".join(_csv([status.id], [service.rounds.result(status.id, run=status.run)]))


def csv_of_rounds(service: Service, body: bytes) -> bytes:
    """Raises `NotReady` until they have all ended."""
    round_ids, outcomes = read_ids(body), []
    for outcome in service.rounds.results(round_ids, 0):
        if not isinstance(outcome, bytes | RoundFailed | NotFound):
            raise outcome
        outcomes.append(outcome)
    return b"".join(_csv(round_ids, outcomes))


def _csv(round_ids: Sequence[str], outcomes: Sequence[bytes | PipelineError]) -> Iterator[bytes]:
    """A round with no result gets one row, with its state as the reason."""
    further: list[str] = []
    for outcome in outcomes:
        if isinstance(outcome, bytes):
            further = optional_columns(msgspec.json.decode(outcome)["assignments"], further)
    columns = (*RESULT_COLUMNS, *further)
    yield codecs.BOM_UTF8  # without it, Excel reads the file in the system's own code page
    yield f"{csv_line(columns)}\n".encode()
    for round_id, outcome in zip(round_ids, outcomes, strict=True):
        if isinstance(outcome, bytes):
            rows = result_rows(msgspec.json.decode(outcome), further)
            yield "".join(f"{csv_line(row)}\n" for row in rows).encode()
        else:
            fields = {"round": round_id, "reason": getattr(outcome, "state", "unknown")}
            yield f"{csv_line(map(fields.get, columns))}\n".encode()
