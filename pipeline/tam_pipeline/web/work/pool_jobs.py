"""The work behind the pools' routes. See `jobs.py`."""

from functools import partial
from typing import Any

from msgspec.json import encode

from tam_pipeline.errors import InvalidInput
from tam_pipeline.pools.records import AssignmentState
from tam_pipeline.service import Service
from tam_pipeline.text import quote
from tam_pipeline.validation.json_text.strict_json import as_utf8, load_json, load_request
from tam_pipeline.web.work.jobs import SHORTEST_TASK, add_each

_SAID_WITH = {"completed": "answer", "rejected": "reason"}


def set_terms(service: Service, body: bytes, pool: str) -> tuple[bytes, bool]:
    """The pool's status, and whether it was created. No body means the default terms."""
    status, created = service.pools.set_terms(pool, load_json(body or b"{}", service.limits))
    return encode(status), created


def update_terms(service: Service, body: bytes, pool: str) -> bytes:
    return encode(service.pools.update_terms(pool, _load(service, body)))


def add_workers(service: Service, body: bytes, pool: str) -> bytes:
    return add_each(service, body, partial(service.pools.add_workers, pool), b'{"id":1}')


def update_worker(service: Service, body: bytes, pool: str, worker: str) -> bytes:
    return encode(service.pools.update_worker(pool, worker, _load(service, body)))


def add_tasks(service: Service, body: bytes, pool: str) -> bytes:
    return add_each(service, body, partial(service.pools.add_tasks, pool), SHORTEST_TASK)


def task(service: Service, pool: str, task_id: str) -> bytes:
    return encode(service.pools.task(pool, task_id))


def update_task(service: Service, body: bytes, pool: str, task_id: str, item: int | None) -> bytes:
    if item is None:
        return encode(service.pools.update_task(pool, task_id, _load(service, body)))
    return encode(service.pools.update_item(pool, task_id, item, _only(service, body, "overlap")))


def respond(service: Service, body: bytes, pool: str, id_: str, state: AssignmentState) -> bytes:
    said = _only(service, body, _SAID_WITH.get(state))
    return encode(service.pools.respond(pool, id_, state, said))


def extend(service: Service, body: bytes, pool: str, id_: str) -> bytes:
    return encode(service.pools.extend(pool, id_, _only(service, body, "seconds")))


def _load(service: Service, body: bytes) -> Any:
    return load_request(as_utf8(body, service.limits), service.limits)


def _only(service: Service, body: bytes, field: str | None) -> Any:
    """Returns the one field that the body may have, or None."""
    fields = _load(service, body) if body.strip() else {}
    advice = f'send {{"{field}": ...}}' if field else "send no body"
    if not isinstance(fields, dict):
        raise InvalidInput(f"the body is {quote(fields)}: {advice}")
    if unknown := [name for name in fields if name != field]:
        raise InvalidInput(f"the body has the unknown field {quote(unknown[0])}: {advice}")
    return fields.get(field)
